import json
from datetime import date, timedelta
from decimal import Decimal

import pytest
import sqlalchemy as sa

from gateway.billing import ledger
from gateway.billing.books import corrections, late
from gateway.errors import Refused
from gateway.imports.importing import ImportRefused
from gateway.imports.source import Source
from gateway.store import bills, books
from rating.accounts import Entry
from tests.support import A, B

TODAY = date(2025, 1, 15)


def ago(days):
    return TODAY - timedelta(days)


def owe(market, cents, days_late, retailer=A, number=None):
    with market.instance.database.write() as db:
        books.post(db, retailer, ago(days_late + 25), "invoice", number or str(cents), cents, ago(days_late))


def pay(market, amount, reference, day=TODAY):
    with market.instance.database.write() as db:
        return ledger.record_payment(market.instance, db, A, day, Decimal(amount), reference, "pat")


def ask(market, question, *more):
    with market.instance.database.read() as db:
        return question(db, *more)


def logged(market):
    query = sa.text("SELECT action, subject, detail FROM audit_log WHERE actor = 'pat' ORDER BY rowid")
    rows = ask(market, lambda db: db.execute(query).all())
    return [(row.action, row.subject, json.loads(row.detail)) for row in rows]


def test_debts_are_aged_from_their_due_dates(market):
    for power, days_late in enumerate((0, 1, 30, 31, 60, 61, 90, 91, -25, -26)):
        owe(market, 100 * 2**power, days_late)
    owe(market, 7, 5, B)
    ages = {"current": 257, "1-30": 6, "31-60": 24, "61-90": 96, "over 90": 128, "balance": 511}
    assert ask(market, ledger.aging, A, TODAY) == {"retailer_id": A, **ages}
    assert ask(market, ledger.overdue, A, TODAY) == 254
    with pytest.raises(Refused):
        ask(market, ledger.account, "100000009")


def test_a_payment_is_recorded_once_and_shown_on_the_statement(market):
    owe(market, 5_000, 0)
    assert pay(market, "20.25", " EFT   1 ") is True
    assert pay(market, "20.25", "EFT 1") is False
    assert pay(market, "1", "5000") is True
    assert ask(market, ledger.statement, A) == [
        (A, ago(25), "invoice", "5000", 50, TODAY, 50),
        (A, TODAY, "payment", "EFT 1", Decimal("-20.25"), TODAY, Decimal("29.75")),
        (A, TODAY, "payment", "5000", -1, TODAY, Decimal("28.75")),
    ]
    assert logged(market)[0] == ("payment recorded", A, {"amount": "20.25", "reference": "EFT 1"})
    name = ledger.send_statement(market.instance, A, "pat")
    heading, *_, last = market.collect(A, "STATEMENT")[name].decode("utf-8-sig").splitlines()
    assert heading == "retailer_id,date,kind,reference,amount,due,balance" and last.endswith(",28.75")


def test_a_wrong_payment_is_refused(market):
    pay(market, "5", "R")
    for wrong, why in [
        (("6", "R"), "belongs to a payment of 5.00 on 2025-01-15"),
        (("5.001", "S"), "whole cents"),
        (("5", " "), "printable"),
        (("5", "S\0"), "printable"),
        (("5", "S", ago(-1)), "in the future"),
    ]:
        with pytest.raises(Refused, match=why):
            pay(market, *wrong)
    assert len(ask(market, ledger.account, A)) == 1


def test_a_file_of_payments_is_taken_whole_or_not_at_all(market):
    def load(*rows):
        text = "retailer_id,date,amount,reference\n" + "".join(f"{A},2025-01-14,{row}\n" for row in rows)
        return ledger.import_payments(market.instance, Source(market.file(text)), "pat")

    load("5,R", "6,S")
    report = load("5,R", "6,S", "7,T")
    assert (report.added, report.unchanged) == (1, 2) and len(logged(market)) == 3
    with pytest.raises(ImportRefused) as refusal:
        load("8,U", "9,R")
    assert [line for line, _ in refusal.value.problems] == [3]
    assert ask(market, ledger.aging, A, ago(1))["balance"] == -18


def test_a_payment_is_dishonoured_once_and_draws_the_fee(market):
    pay(market, "5", "R", ago(3))
    pay(market, "6", "S", ago(3))
    corrections.dishonour(market.instance, A, "R", "pat")
    for reference in ("R", "T"):
        with pytest.raises(Refused, match="no standing payment"):
            corrections.dishonour(market.instance, A, reference, "pat")
    assert ask(market, ledger.account, A)[-1] == Entry(TODAY, "dishonoured", "R", 500, TODAY)
    [fee] = ask(market, bills.charges_due, TODAY)
    assert (fee.source, fee.retailer_id, fee.site_id, fee.day) == (f"payment {A} R", A, "", TODAY)
    assert logged(market)[-1] == ("payment dishonoured", A, {"reference": "R"})


def test_late_charges_are_posted_once_and_never_on_default_supply(market):
    for retailer in (A, B, market.instance.settings.default_supplier):
        owe(market, 10_000, 1, retailer, "1")
    charge = Entry(TODAY, "late charge", "1/1", 200, TODAY)
    assert late.charge_late(market.instance, "pat", dry_run=True) == [(A, charge), (B, charge)]
    assert late.charge_late(market.instance, "pat") == [(A, charge), (B, charge)]
    assert late.charge_late(market.instance, "pat") == []
    assert ask(market, ledger.account, B)[-1] == charge
    assert logged(market) == [("late charges posted", "", {"charges": 2})]
