"""After any switches, corrections and runs, the books equal a fresh rating of the final facts."""

import json
import random
from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal
from itertools import groupby

import pytest
import sqlalchemy as sa

from tests.support import A, B, run

DAY = timedelta(1)


class History:
    """The facts are kept here, day by day, apart from the gateway's own."""

    def __init__(self, life, seed):
        self.life, self.random, self.today = life, random.Random(seed), date(2025, 1, 15)
        self.rates = {life.add(rate=rate): rate for rate in ("1137", "4167", "4167")}
        self.switches = {site: [(date.min, A)] for site in self.rates}
        self.reads = {site: {} for site in self.rates}

    def wait(self, _):
        self.today += DAY * self.random.randint(1, 40)
        self.life.go(f"{self.today}T09:00")

    def switch(self, site):
        since, holder = self.switches[site][-1]
        if since <= self.today:
            other = B if holder == A else A
            assert "Accepted: 1" in self.life.send(other, "SRR", self.life.srr(other, site))
            self.switches[site].append((self.today + DAY, other))

    def undo_switch(self, site):
        if len(self.switches[site]) > 1:
            self.life.run("site", "correct", site, "--reason", "In error")
            self.switches[site].pop()

    def read(self, site):
        first = max((last for _, last in self.reads[site]), default=date(2024, 12, 31)) + DAY
        # Shorter reads would share a billing period, which test_any_life.py covers.
        if first + DAY * 24 <= self.today:
            self._put(site, first, self.today - DAY)

    def correct_read(self, site):
        if self.reads[site]:
            self._put(site, *self.random.choice(list(self.reads[site])))

    def bill(self, _):
        self.life.bill(self.today - DAY * self.random.randint(0, 20))

    def _put(self, site, first, last):
        daily, peak = self.reads[site][first, last] = self.random.randint(0, 90), self.random.randint(5, 70)
        self.life.read(site, first, last, daily * ((last - first).days + 1), peak_kva=peak)

    def fresh_rating(self):
        rows = ["id,tariff,rate,start,end,usage,peak_kva,prior_peak_kva"]
        for site, reads in self.reads.items():
            for (first, last), (daily, peak) in reads.items():
                year_before = first.replace(year=first.year - 1)
                prior = max(
                    (p for (a, b), (_, p) in reads.items() if a < first and b >= year_before), default=""
                )
                days = [first + DAY * n for n in range((last - first).days + 1)]
                for (_, retailer), own in groupby(
                    days, lambda d, s=site: max(x for x in self.switches[s] if x[0] <= d)
                ):
                    own = list(own)
                    row = retailer, "equs", self.rates[site], own[0], own[-1], daily * len(own), peak, prior
                    rows.append(",".join(map(str, row)))
        owed = defaultdict(Decimal)
        for line in run("rate", self.life.file("\n".join(rows))).out.splitlines():
            owed[json.loads(line)["id"]] += Decimal(json.loads(line)["subtotal"])
        return owed


@pytest.mark.parametrize("seed", range(2))
def test_the_ledger_equals_a_fresh_rating(each, seed):
    history = History(each, seed)
    steps = [
        history.wait,
        history.switch,
        history.undo_switch,
        history.read,
        history.correct_read,
        history.bill,
    ]
    for step in history.random.choices(steps, [4, 3, 1, 4, 2, 3], k=45):
        step(history.random.choice(list(history.rates)))
    history.wait(None)
    history.today += DAY * 24
    history.wait(None)
    for site in history.rates:
        history.read(site)
    each.bill(history.today)
    assert each.bill(history.today)["invoices"] == []
    owed = history.fresh_rating()
    for retailer in (A, B):
        totals = [Decimal(r["total"]) for r in each.records(retailer, "TBF") if r["type"] == "FT"]
        assert sum(totals) == owed[retailer]
        taxed = sum(total + (total / 20).quantize(Decimal("0.01"), "ROUND_HALF_UP") for total in totals)
        statement = each.run("ledger", "statement", retailer, "--json").json
        assert sum(Decimal(entry["amount"]) for entry in statement) == taxed
    each.run("audit")


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE bills SET subtotal = subtotal + 1",
        "UPDATE bill_lines SET amount = 1314 WHERE amount = 1312",
        "DELETE FROM bill_lines WHERE position = 2",
        "UPDATE charge_lines SET amount = amount - 1",
        "DELETE FROM wordings WHERE charge = 'ami'",
        "UPDATE one_time_charges SET amount = amount - 1",
        "UPDATE invoices SET total = total + 1",
        "UPDATE invoices SET subtotal = subtotal + 1",
        "UPDATE ledger SET amount = amount + 1 WHERE kind = 'invoice'",
        "UPDATE ledger SET amount = amount + 1 WHERE kind = 'payment'",
        "DELETE FROM ledger WHERE kind = 'payment'",
        f"UPDATE ledger SET retailer_id = '{B}' WHERE kind = 'payment'",
        "DELETE FROM bills",
    ],
)
def test_an_altered_amount_fails_the_audit(equs, change):
    site = equs.add()
    equs.read(site, "2025-01-01", "2025-01-14", 280)
    equs.run("bill", "charge", "meter_test", "--site", site)
    equs.bill("2025-01-15")
    equs.run("ledger", "pay", A, "--amount", "10", "--reference", "R")
    equs.run("audit")
    with equs.instance.database.write() as db:
        assert db.execute(sa.text(change)).rowcount
    equs.run("audit", expect=1)
