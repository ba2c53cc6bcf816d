"""Each slip is put right by a new entry. An invoice of January 15 is due on February 9 at EQUS, 5 at Apex."""

import random
from datetime import date, timedelta
from decimal import Decimal

import pytest

from gateway.billing import ledger
from gateway.billing.books import corrections
from gateway.billing.books.late import charge_late
from gateway.errors import Refused
from gateway.prudential import assessment, groups
from gateway.store import books
from tests.billing.books.clerk import aging, correct, edit, invoice, late, owed, pay, told
from tests.support import A, B


def test_a_voided_payment_draws_no_fee_and_frees_its_reference(each):
    invoice(each, 1000)
    pay(each, 105, "EFT-1")
    assert "ledger void" in pay(each, 1050, "eft-1", expect=1).err
    correct(each, "void", "eft-1")
    assert "A slip" in told(each) and each.bill("2099-01-01")["invoices"] == []
    correct(each, "void", "EFT-1", expect=1)
    pay(each, 1050, "EFT-1")
    assert "already" in pay(each, 1050, "Eft-1").out
    assert late(each, "2025-04-01") == [] and aging(each) == {}
    rows = each.run("ledger", "statement", A, "--reasons", "--json").json
    assert [(row["kind"], row["amount"], row["reason"]) for row in rows[1:]] == [
        ("payment", "-105.00", ""),
        ("void", "105.00", "A slip"),
        ("payment", "-1050.00", ""),
    ]
    each.run("audit")


def test_importing_a_file_again_does_not_bring_back_a_voided_payment(equs):
    payments = f"retailer_id,date,amount,reference\n{A},2025-01-14,50,R\n"
    equs.load("payments", payments)
    correct(equs, "void", "R")
    again = equs.load("payments", payments)
    assert "was voided" in again.out + again.err and owed(equs) == "0.00"
    pay(equs, 50, "R", "--on", "2025-01-14")
    assert owed(equs) == "-50.00"


def test_stored_references_that_differ_only_in_case_can_each_be_named(equs):
    day = date(2025, 1, 15)
    with equs.instance.database.write() as db:
        books.post(db, A, day, "payment", "EFT-1", -100, day)
        books.post(db, A, day, "payment", "eft-1", -200, day)
    assert "already" in pay(equs, 2, "Eft-1").out
    assert "'EFT-1' of 2025-01-15 and 'eft-1'" in correct(equs, "void", "Eft-1", expect=1).err
    correct(equs, "void", "eft-1")
    assert owed(equs) == "-1.00"
    equs.run("ledger", "dishonour", A, "Eft-1")
    assert owed(equs) == "0.00" and aging(equs) == {}


def test_late_charges_shrink_at_once_and_grow_when_next_posted(apex):
    invoice(apex, 1000)
    assert late(apex, "2025-03-20") == [("1/1", "15.75"), ("1/2", "15.99")]
    assert "$15.99" in told(apex)
    pay(apex, 1050, "R", "--on", "2025-02-05")
    assert owed(apex) == "0.00" and aging(apex) == {} and "1/2 is reduced by $15.99" in told(apex)
    assert late(apex) == []
    correct(apex, "void", "R")
    assert aging(apex) == {"31-60": "1050.00", "balance": "1050.00"}
    assert late(apex) == [("1/1", "15.75"), ("1/2", "15.99")]
    assert aging(apex) == {"1-30": "15.99", "31-60": "1065.75", "balance": "1081.74"}
    apex.run("audit")


def test_a_waiver_sticks_until_it_is_voided(apex):
    invoice(apex, 1000)
    pay(apex, 50, "R")
    assert late(apex, "2025-03-20") == [("1/1", "15.00"), ("1/2", "15.23")]
    correct(apex, "waive", "1/1")
    assert owed(apex) == "1015.00"
    assert "it has 1/2" in correct(apex, "waive", "1/1", expect=1).err
    correct(apex, "void", "R")
    assert late(apex) == [("1/2", "0.75")]
    correct(apex, "void", "1/1")
    assert late(apex) == [("1/1", "0.75"), ("1/2", "0.24")] and owed(apex) == "1081.74"
    apex.run("audit")


def test_a_new_percentage_leaves_earlier_late_charges_at_theirs(equs):
    invoice(equs, "330.79")
    assert late(equs, "2025-02-20") == [("1/1", "6.95")]
    edit(equs, "distributors/equs/billing.toml", "late_percent = 2", "late_percent = 3")
    assert late(equs, "2025-03-20") == [("1/2", "10.42")]
    pay(equs, "247.33", "R", "--on", "2025-02-01")
    assert owed(equs) == "105.00"


def test_only_a_credit_balance_is_refunded(equs):
    invoice(equs, 100)
    assert "is nil" in correct(equs, "refund", "--reference", "C1", expect=1).err
    pay(equs, 205, "C1")
    assert "only $100.00" in correct(equs, "refund", "--reference", "C1", "--amount", 101, expect=1).err
    correct(equs, "refund", "--reference", "C1", "--on", "2025-01-14", expect=1)
    correct(equs, "refund", "--reference", "C1", "--amount", 60)
    assert "belongs to a refund" in correct(equs, "refund", "--reference", "c1", expect=1).err
    assert "--kind payment or --kind refund" in correct(equs, "void", "C1", expect=1).err
    correct(equs, "void", "C1", "--kind", "refund")
    correct(equs, "refund", "--reference", "C1")
    assert late(equs, "2025-04-01") == [] and aging(equs) == {} and "$100.00 of your credit" in told(equs)


def test_a_debt_written_off_is_no_longer_in_arrears_and_is_never_refunded(equs):
    invoice(equs, 1000)
    late(equs, "2025-02-20")
    assert "only $1,071.00" in correct(equs, "write-off", "--amount", 2000, expect=1).err
    correct(equs, "write-off")
    assert late(equs, "2025-06-01") == [] and aging(equs) == {} and "overdue" not in equs.attention()
    pay(equs, 500, "Trustee")
    assert "void the write-off" in correct(equs, "refund", "--reference", "C", expect=1).err
    correct(equs, "void", "wo-1")
    assert aging(equs) == {"over 90": "571.00", "balance": "571.00"}
    equs.run("audit")


def test_voiding_a_dishonour_restores_the_payment_and_withdraws_the_fee(equs):
    invoice(equs, 100)
    pay(equs, 105, "R")
    equs.run("ledger", "dishonour", A, "r")
    equs.bill("2099-01-01")
    assert "--kind dishonoured" in correct(equs, "void", "R", expect=1).err
    correct(equs, "void", "R", "--kind", "dishonoured")
    equs.bill("2099-01-01")
    assert owed(equs) == "0.00" and aging(equs) == {}
    equs.run("ledger", "dishonour", A, "R")
    equs.bill("2099-01-01")
    assert owed(equs) == "135.00"
    equs.run("audit")


def test_a_charge_withdrawn_before_its_invoice_is_on_none_until_it_is_put_back(each):
    each.run("bill", "charge", "meter_test", "--retailer", A)
    correct(each, "withdraw", 1)
    assert each.bill("2099-01-01")["invoices"] == [] and "carries nothing" in told(each)
    assert [row["invoice_number"] for row in each.run("ledger", "charges", A, "--json").json] == [None, None]
    correct(each, "withdraw", 2)
    assert each.charges() == [("meter_test", "150.00")] and owed(each) == "157.50"
    each.run("audit")


def test_a_one_time_charge_is_withdrawn_with_its_tax_and_can_be_put_back(each):
    each.run("bill", "charge", "meter_test", "--retailer", A)
    assert each.charges() == [("meter_test", "150.00")]
    correct(each, "withdraw", 1)
    assert each.charges() == [("meter_test", "-150.00")] and owed(each) == "0.00"
    assert "by charge 2" in correct(each, "withdraw", 1, expect=1).err
    each.run("ledger", "withdraw", B, 2, "--reason", "Not theirs", expect=1)
    correct(each, "withdraw", 2)
    assert each.charges() == [("meter_test", "150.00")] and owed(each) == "157.50"
    correct(each, "withdraw", 3)
    each.bill("2099-01-01")
    [content] = each.collect(A, "TBF").values()
    each.run("bill", "check", each.file(content))
    assert owed(each) == "0.00" and "is put back" in told(each)
    listed = each.run("ledger", "charges", A, "--json").json
    assert [row["withdrawn_by"] for row in listed] == [2, 3, 4, None]
    each.run("audit")


def test_a_correction_needs_a_reason_and_an_entry_that_an_operator_made(equs):
    invoice(equs, 100)
    pay(equs, 5, "R")
    assert "give a reason" in equs.run("ledger", "void", A, "R", "--reason", " ", expect=1).err
    correct(equs, "void", "1", expect=1)
    correct(equs, "void", "1", "--kind", "invoice", expect=1)
    assert owed(equs) == "100.00"


def test_the_security_check_sees_the_account_as_corrected(equs):
    def seen():
        with equs.instance.database.read() as db:
            found = assessment.afresh(equs.instance, db, groups.find(equs.instance, db, A))
        return str(found.exposure), str(sum(debt.amount for debt in found.overdue))

    invoice(equs, 1000)
    late(equs, "2025-02-20")
    assert seen() == ("1071.00", "1071.00")
    pay(equs, 1050, "R", "--on", "2025-02-09")
    assert seen() == ("0.00", "0")
    correct(equs, "void", "R")
    correct(equs, "write-off", "--amount", 50)
    assert seen() == ("1000.00", "1000.00")


FIRST = date(2024, 6, 1)
TODAY = date(2025, 1, 15)


def enter(instance, retailer, payments, waived, chance=None):
    """With `chance`, in any order, among slips that are voided and late charges that are posted too soon."""

    def record(day, cents, reference):
        with instance.database.write() as db:
            ledger.record_payment(instance, db, retailer, day, Decimal(cents) / 100, reference, "pat")

    corrections.waive(instance, retailer, waived, "Goodwill", "pat")
    for day, cents, reference in chance.sample(payments, len(payments)) if chance else payments:
        if chance and chance.random() < 0.5:
            record(FIRST + timedelta(chance.randrange(200)), chance.randrange(1, 300_000), reference.lower())
            charge_late(instance, "pat")
            corrections.void(instance, retailer, reference, "Mistyped", "pat")
        record(day, cents, reference)
        if chance and chance.random() < 0.5:
            charge_late(instance, "pat")


@pytest.mark.parametrize("seed", range(6))
def test_the_account_does_not_depend_on_the_order_of_entry(start, seed):
    chance = random.Random(seed)
    life = start(("apex", "equs")[seed % 2])
    instance = life.instance
    with instance.database.write() as db:
        for number in range(1, 6):
            day, cents = FIRST + timedelta(22 * (number - 1)), chance.randrange(50_000, 150_000)
            for retailer in (A, B):
                books.post(db, retailer, day, "invoice", str(number), cents, day + timedelta(21))
    days = sorted(FIRST + timedelta(chance.randrange(220)) for _ in range(6))
    payments = [(day, chance.randrange(1, 150_000), f"R{n}") for n, day in enumerate(days)]
    charge_late(instance, "pat")
    enter(instance, A, payments, "2/1")
    enter(instance, B, payments, "2/1", chance)
    charge_late(instance, "pat")
    assert charge_late(instance, "pat") == []
    with instance.database.read() as db:
        tidy, untidy = (sorted(e for e in ledger.account(db, each) if e.cents) for each in (A, B))
        assert tidy == untidy and any(entry.kind == "late charge" for entry in tidy)
        assert ledger.aging(db, A, TODAY) | {"retailer_id": B} == ledger.aging(db, B, TODAY)
        assert ledger.aging(db, B, TODAY)["balance"] == ledger.statement(db, B)[-1].balance
    with pytest.raises(Refused, match="no late charge"):
        corrections.waive(instance, B, "2/1", "Again", "pat")
