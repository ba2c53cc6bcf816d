"""Random transactions, field work and days. The checks use what the retailers receive, not the tables."""

import os
from collections import defaultdict
from contextlib import suppress
from datetime import date, datetime, timedelta
from itertools import count
from tempfile import mkdtemp

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from gateway.errors import Refused
from gateway.imports.source import Source
from gateway.instance.clock import set_clock
from gateway.market.daily import begin_day
from gateway.market.enrolment import correction, discontinuance
from gateway.market.orders import book, field_work, own_orders
from gateway.market.site_view import site_view
from gateway.meter.read_import import import_reads
from tests.life import CUSTOMER, Life, line
from tests.support import A, B, Market, rows

C = "100000003"
TAGS = {A: "aspen", B: "birch", C: "cedar"}
SHOP = 2
# Notices of one moment are applied in this order.
KINDS = ("DSN", "SRN", "SRO", "ENC", "ENF", "DEC", "DEF", "ROC", "ROF", "DCM")

sites = st.integers(0, 2)
retailers = st.sampled_from([A, B, C])
# Mostly the retailer of record, or few requests would be accepted.
senders = st.sampled_from([None, None, None, None, A, B, C])
ahead = st.sampled_from([None, 1, 2, 9])


def day_of(text):
    return datetime.strptime(text[:8], "%Y%m%d").date()


class Machine(RuleBasedStateMachine):
    def __init__(self, market, seen):
        super().__init__()
        self.life, self.instance, self.seen = Life(market), market.instance, seen
        market.add_retailer(C, "Cedar Gas", "--qualified")
        self.sites = [self.life.add(residential) for residential in ("yes", "", "no")]
        self.parties = [A, B, C, self.life.default]
        self.numbers = count(1)
        self.asked, self.answers = {}, defaultdict(set)
        self.last_line = None
        self.read_to = dict.fromkeys(self.sites, self.today - timedelta(1))
        # What each party has been told: for each site, from which days it does and does not serve.
        self.belief = {p: {s: {date.min: p == A} for s in self.sites} for p in self.parties}

    @property
    def now(self):
        with self.instance.database.read() as db:
            return self.instance.now(db)

    @property
    def today(self):
        return self.instance.calendar.day_of(self.now)

    def view(self, site):
        with self.instance.database.read() as db:
            return site_view(self.instance, db, site)

    def open_orders(self):
        with self.instance.database.read() as db:
            return book.list_orders(self.instance, db)

    def request(self, kind, sender, site, rest):
        sender = sender or self.view(self.sites[site])["retailer_id"]
        if sender in TAGS:
            number = f"{TAGS[sender]}{next(self.numbers)}"
            self.last_line = line(kind, sender, self.sites[site], rest.replace("TAG", TAGS[sender]), number)
            if kind != "UCI":
                self.asked[number] = rest
            self.life.ask(self.last_line)

    def dated(self, days):
        return f"{self.today + timedelta(days):%Y%m%d}" if days else ""

    @rule(sender=retailers, site=sites)
    def enrol(self, sender, site):
        self.request("SRR", sender, site, ",TAG account,TAG reference")

    @rule(
        sender=senders, site=sites, reason=st.sampled_from(["DROP", "NONPAY", "REVOKE", "ERROR"]), days=ahead
    )
    def de_enrol(self, sender, site, reason, days):
        self.request("DSR", sender, site, f"{self.dated(days)},{reason}")

    @rule(
        sender=senders, site=sites, reason=st.sampled_from(["NONPAY", "VACANT", "IDLE", "OWNER"]), days=ahead
    )
    def disconnect(self, sender, site, reason, days):
        self.request("DER", sender, site, f",{self.dated(days)},TAG contact,,TAG message,{reason}")

    @rule(kind=st.sampled_from(["ENR", "ENR", "ROR"]), sender=senders, site=sites)
    def energize_or_read(self, kind, sender, site):
        self.request(kind, sender, site, ",,TAG contact,,")

    @rule(sender=senders, site=sites)
    def inform(self, sender, site):
        self.request("UCI", sender, site, CUSTOMER)

    @precondition(lambda self: self.last_line)
    @rule()
    def send_again(self):
        self.life.ask(self.last_line)

    @rule(site=sites)
    def raise_for_theft(self, site):
        with suppress(Refused):
            own_orders.raise_order(self.instance, self.sites[site], "disconnect", "theft", "", "test")

    @rule(low=st.sampled_from([5, 5, -1, None]), failure=st.sampled_from(["", "", "", "no_access"]))
    def work(self, low, failure):
        for order in self.open_orders():
            was_on = self.view(order["site_id"])["energized"]
            with suppress(Refused):
                outcome = field_work.Outcome(forecast_low=low, failure=failure)
                field_work.complete(self.instance, order["order_id"], "test", outcome)
            if (
                was_on
                and not self.view(order["site_id"])["energized"]
                and order["site_id"] != self.sites[SHOP]
            ):
                day = f"{self.instance.calendar.local(self.now):%m%d}"
                assert low == 5 and self.summer[0] <= day <= self.summer[1]

    @rule(site=sites)
    def correct(self, site):
        with suppress(Refused):
            correction.correct_enrolment(self.instance, self.sites[site], "Wrong site", "test")

    @rule(retailer=st.sampled_from([A, B]), immediate=st.booleans())
    def discontinue_or_reinstate(self, retailer, immediate):
        try:
            discontinuance.reinstate(self.instance, retailer, "test")
        except Refused:
            discontinuance.discontinue(self.instance, retailer, "Licence", "test", immediate=immediate)

    @rule(site=sites)
    def read(self, site):
        site, last = self.sites[site], self.today - timedelta(1)
        if (days := (last - self.read_to[site]).days) > 0:
            first, self.read_to[site] = self.read_to[site] + timedelta(1), last
            import_reads(
                self.instance,
                Source(self.life.file(f"site_id,start,end,usage\n{site},{first},{last},{days}\n")),
                "test",
            )

    @rule(hours=st.sampled_from([7, 24, 24, 24, 72, 240]))
    def wait(self, hours):
        set_clock(self.instance, self.now + hours * 3600, "test")
        self.life.run_jobs()

    @invariant()
    def each_site_has_one_retailer_and_each_request_one_answer(self):
        begin_day(self.instance)
        for party in self.parties:
            files = self.life.collect(party)
            for kind in KINDS:
                names = [field.name for field in self.instance.profile.layout(kind).records[kind].fields]
                for row in (
                    row for name in sorted(files) if name.startswith(kind) for row in rows(files[name])
                ):
                    self.receive(party, kind, dict(zip(names, row, strict=True)))
        today = self.today
        for site in self.sites:
            serving = [party for party in self.parties if self.serves(party, site, today)]
            assert serving == [self.view(site)["retailer_id"]]
        waiting = {order["request_id"] for order in self.open_orders()}
        assert {n: len(self.answers[n]) for n in self.asked} == {n: int(n not in waiting) for n in self.asked}

    def serves(self, party, site, day):
        told = self.belief[party][site]
        return told[max(start for start in told if start <= day)]

    def receive(self, party, kind, record):
        text = str(record)
        assert record["retailer_id"] == party and "Sample" not in text
        assert not any(tag in text or other in text for other, tag in TAGS.items() if other != party)
        self.seen.add((kind, record.get("status", "")))
        site, request_id = record["site_id"], record.get("request_id")
        if request_id in self.asked:
            repeated = text in self.answers[request_id]
            self.answers[request_id].add(text)
            if repeated:
                return
        if kind == "DCM":
            if not record["cancelled"]:
                assert self.serves(party, site, day_of(record["read_from"]))
                assert self.serves(party, site, day_of(record["read_to"]) - timedelta(1))
        elif kind in ("SRN", "SRO", "DSN") and record.get("status", "0000") == "0000":
            start = record.get("switch_date") or record["effective_date"]
            told = self.belief[party][site]
            if start:
                kept = {day: serves for day, serves in told.items() if day < day_of(start)}
                self.belief[party][site] = kept | {day_of(start): kind == "SRN"}
            elif self.asked[request_id].endswith("REVOKE"):
                del told[max(told)]

    def teardown(self):
        self.life.run("audit")
        self.instance.database.close()


@pytest.mark.parametrize(
    ("distributor", "time", "summer"),
    [("equs", "2025-10-01T09:00", ("0416", "1014")), ("apex", "2025-04-08T09:00", ("0415", "1031"))],
)
def test_any_sequence(tmp_path, distributor, time, summer):
    seen = set()

    def machine():
        made = Machine(Market(tmp_path / mkdtemp(dir=tmp_path), distributor=distributor, time=time), seen)
        made.summer = summer
        return made

    examples = int(os.environ.get("SEQUENCES", 8))
    run_state_machine_as_test(
        machine, settings=settings(max_examples=examples, stateful_step_count=60, phases=[Phase.generate])
    )
    assert {("SRN", "0000"), ("SRO", ""), ("DSN", "0000"), ("DEC", ""), ("DCM", "")} <= seen
