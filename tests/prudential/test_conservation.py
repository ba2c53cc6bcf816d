"""Whatever happens in whatever order, no cent is made or lost, and only an operator draws."""

import random
from contextlib import suppress
from datetime import datetime, timedelta
from decimal import Decimal

import pytest
import sqlalchemy as sa

from gateway.billing import ledger
from gateway.billing.invoices import issue_invoices
from gateway.errors import Refused
from gateway.operations.audit import findings
from gateway.prudential import check, decisions, records, views
from gateway.prudential import steps as s
from gateway.runtime.capabilities import CAPABILITIES
from gateway.store import books, instruments
from gateway.tariffs.charges import raise_charge
from rating.money import as_integer, from_integer
from tests.support import A, B


class Play:
    """Keeps its own count of the money that crossed the distributor's door."""

    def __init__(self, desk, seed):
        self.desk, self.instance, self.random = desk, desk.instance, random.Random(seed)
        self.time, self.serial = datetime(2024, 11, 20, 9), 0
        self.received = self.returned = self.drawn = 0

    def amount(self, most):
        return from_integer(self.random.randint(1, most * 100))

    def retailer(self):
        return self.random.choice((A, B))

    def wait(self):
        self.time += timedelta(self.random.randint(1, 14))
        self.desk.clock(self.time.isoformat())
        check.run_due(self.instance)

    def post(self):
        kind, amount = self.random.choice(instruments.KINDS[:3]), self.amount(300)
        expires = None if kind == "cash" else self.time.date() + timedelta(self.random.randint(20, 200))
        records.post(
            self.instance,
            self.retailer(),
            kind,
            amount,
            f"R{self.serial}",
            "test",
            issuer="Bank",
            expires=expires,
        )
        self.received += as_integer(amount)

    def pay(self):
        amount = self.amount(100)
        with self.instance.database.write() as db:
            ledger.record_payment(
                self.instance, db, self.retailer(), self.time.date(), amount, f"P{self.serial}", "test"
            )
        self.received += as_integer(amount)

    def invoice(self):
        fee = next(iter(self.instance.tariff.fees))
        with self.instance.database.write() as db:
            raise_charge(
                self.instance,
                db,
                self.retailer(),
                "",
                fee,
                self.time.date(),
                f"F{self.serial}",
                amount=self.amount(400),
            )
        issue_invoices(self.instance, self.time.date(), "test")

    def rate(self):
        records.rate(self.instance, self.retailer(), self.random.choice(("sp:A", "sp:BB")), None, "test")

    def refuse_renewal(self):
        records.amend(self.instance, self.random.randint(1, 6), "test", non_renewal_on=self.time.date())

    def release(self):
        amount = self.random.choice((None, self.amount(50)))
        released = records.release(self.instance, self.random.randint(1, 6), amount, "test", force=True)
        self.returned += as_integer(released)

    def confirm(self):
        with self.instance.database.read() as db:
            proposed = [step for step in views.steps(self.instance, db) if step["kind"] == s.DRAW]
        for step in proposed[:1]:
            decisions.confirm(self.instance, step["number"], "test")
            self.drawn += as_integer(step["amount"])

    def verify(self):
        with self.instance.database.read() as db:
            held, moves, entries = instruments.held(db, None), instruments.movements(db), books.entries(db)
        earned = sum(move.amount for move in moves if move.kind == instruments.INTEREST)
        invoiced = sum(entry.amount for entry in entries if entry.kind == "invoice")
        settled = invoiced - sum(entry.amount for entry in entries)
        assert self.received + earned == sum(row.balance for row in held) + settled + self.returned
        assert -sum(move.amount for move in moves if move.kind == instruments.DRAWN) == self.drawn
        assert all(row.balance >= 0 for row in held)


@pytest.mark.parametrize("seed", range(4))
def test_money_is_conserved(desk, seed):
    apex = desk("apex", "2024-11-20T09:00")
    apex.rider_g()
    apex.add_sites(1, rate="11", since="2024-11-01")
    if seed % 2:
        apex.security("group", A, B, "--name", "Both", "--business-function", "RE")
    play = Play(apex, seed)
    acts = [play.wait, play.confirm, play.post] * 3 + [play.invoice] * 2
    for play.serial in range(70):
        with suppress(Refused):
            play.random.choice([*acts, play.pay, play.rate, play.refuse_renewal, play.release])()
        play.verify()
    assert play.drawn > 0
    assert findings(apex.instance, CAPABILITIES) == []


def test_the_audit_finds_an_altered_movement(desk):
    equs = desk()
    equs.post(Decimal(100))
    with equs.instance.database.write() as db:
        db.execute(sa.text("UPDATE instrument_movements SET amount = -1, reference = 'draw 9'"))
    said = "".join(equs.run("audit", expect=1)[1:])
    assert all(text in said for text in ("overdrawn", "control total", "draw 9 took and applied different"))
