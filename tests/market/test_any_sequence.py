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

from gateway.deadlines import obligations
from gateway.errors import Refused
from gateway.imports.source import Source
from gateway.instance.clock import set_clock
from gateway.market import exports
from gateway.market.daily import begin_day
from gateway.market.enrolment import correction, discontinuance
from gateway.market.orders import attention, book, confirmations, field_import, field_work, own_orders
from gateway.market.site_view import site_view
from gateway.meter.read_import import import_reads
from tests.life import CUSTOMER, Life, line
from tests.support import A, B, Market, rows

C = "100000003"
TAGS = {A: "aspen", B: "birch", C: "cedar"}
SHOP = 2
# Notices of one moment are applied in this order.
KINDS = ("DSN", "SRN", "SRO", "ENC", "ENF", "DEC", "DEF", "ROC", "ROF", "DCM")
OWN_WORK = [
    *(("disconnect", reason) for reason in ("theft", "breach", "permanent")),
    *((work, "") for work in ("limiter", "energize")),
]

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
        self.life.run("order", "raise", self.sites[1], "--work", "disconnect", "--reason", "safety")
        self.life.complete()
        self.parties = [A, B, C, self.life.default]
        self.numbers = count(1)
        self.asked, self.answers = {}, defaultdict(set)
        self.last_line = None
        self.critical, self.reached, self.warm_nights = set(), set(), set()
        # As they stood after the last step, and what each party has heard of in this one.
        self.orders, self.deadlines, self.heard = {}, {}, set()
        self.knows_of_limiter = set()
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
            return self.life.ask(self.last_line)
        return ""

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
        sender=senders,
        site=sites,
        reason=st.sampled_from(["NONPAY", "NONPAY", "VACANT", "IDLE", "PERMANENT"]),
        days=ahead,
    )
    def disconnect(self, sender, site, reason, days):
        self.request("DER", sender, site, f",{self.dated(days)},TAG contact,,TAG message,{reason}")

    @rule(kind=st.sampled_from(["ENR", "ENR", "ROR"]), sender=senders, site=sites, days=ahead)
    def energize_or_read(self, kind, sender, site, days):
        self.request(kind, sender, site, f",{self.dated(days)},TAG contact,,")

    @rule(sender=senders, site=sites, critical=st.sampled_from(["Y", "Y", "N", ""]))
    def inform(self, sender, site, critical):
        if "Accepted: 1" in self.request("UCI", sender, site, CUSTOMER + critical) and critical:
            (self.critical.add if critical == "Y" else self.critical.discard)(self.sites[site])

    @rule()
    def confirm(self):
        for order in self.open_orders():
            for step in order["awaits"]:
                confirmations.confirm(self.instance, order["order_id"], step, "By phone", "test")
                if step == "reached":
                    self.reached.add(order["order_id"])

    @rule(low=st.sampled_from([5, 5, -1]))
    def forecast(self, low):
        night = self.instance.calendar.local(self.now).date()
        field_import.import_forecasts(
            self.instance, Source(self.life.file(f"date,low\n{night},{low}\n")), "test"
        )
        (self.warm_nights.add if low >= 0 else self.warm_nights.discard)(night)

    @precondition(lambda self: self.last_line)
    @rule()
    def send_again(self):
        self.life.ask(self.last_line)

    @rule(site=sites, what=st.sampled_from(OWN_WORK))
    def raise_our_own(self, site, what):
        with suppress(Refused):
            own_orders.raise_order(self.instance, self.sites[site], *what, "", "test")

    @rule(low=st.sampled_from([5, 5, -1, None]), failure=st.sampled_from(["", "", "", "no_access"]))
    def work(self, low, failure):
        for order in self.open_orders():
            was_on = self.view(order["site_id"])["energized"]
            with suppress(Refused):
                outcome = field_work.Outcome(forecast_low=low, failure=failure, cleared=True)
                field_work.complete(self.instance, order["order_id"], "test", outcome)
            if (
                was_on
                and not self.view(order["site_id"])["energized"]
                and order["site_id"] != self.sites[SHOP]
            ):
                night = self.instance.calendar.local(self.now).date()
                assert self.in_summer(night) and (low == 5 or (low is None and night in self.warm_nights))

    def in_summer(self, day):
        return self.summer[0] <= f"{day:%m%d}" <= self.summer[1]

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
    def every_promise_holds(self):
        begin_day(self.instance)
        self.collect()
        orders = {order["order_id"]: order for order in self.open_orders()}
        views = {site: self.view(site) for site in self.sites}
        self.each_site_day_has_one_retailer(views)
        self.each_request_has_one_answer(orders)
        self.no_protected_home_is_ready(views)
        self.no_order_vanishes(orders)
        self.no_deadline_vanishes()
        self.a_limiter_is_known(views)

    def collect(self):
        self.heard = set()
        for party in self.parties:
            files = self.life.collect(party)
            letters = "".join(text.decode() for name, text in files.items() if name.startswith("NOTICE"))
            assert not any(other in letters for other in TAGS if other != party)
            self.heard |= {(party, site) for site in self.sites if site in letters}
            for kind in KINDS:
                names = [field.name for field in self.instance.profile.layout(kind).records[kind].fields]
                for row in (
                    row for name in sorted(files) if name.startswith(kind) for row in rows(files[name])
                ):
                    self.receive(party, kind, dict(zip(names, row, strict=True)))

    def each_site_day_has_one_retailer(self, views):
        today = self.today
        for site, view in views.items():
            for day in (today - timedelta(back) for back in range(12)):
                spans = [s for s in view["service"] if s["from"] <= day <= (s["to"] or day)]
                serving = [party for party in self.parties if self.serves(party, site, day)]
                assert serving == [span["retailer_id"] for span in spans] and len(serving) == 1

    def each_request_has_one_answer(self, orders):
        waiting = {order["request_id"] for order in orders.values()}
        assert {n: len(self.answers[n]) for n in self.asked} == {n: int(n not in waiting) for n in self.asked}

    def no_protected_home_is_ready(self, views):
        night = self.instance.calendar.local(self.now).date()
        header, exported = exports.open_orders(self.instance, "test")
        for order in (dict(zip(header, row, strict=True)) for row in exported):
            site = order["site_id"]
            assert order["hold"] or order["not_before"] <= night
            if order["work"] not in ("disconnect", "limiter") or not views[site]["energized"]:
                continue
            if site in self.critical and order["order_id"] not in self.reached:
                self.seen.add("held for health")
                assert order["hold"]
            if not order["hold"]:
                self.seen.add("ready")
                if order["work"] == "disconnect" and site != self.sites[SHOP]:
                    assert self.in_summer(night) and night in self.warm_nights

    def no_order_vanishes(self, orders):
        """Its retailer hears. A home that is still wanted on has a new order, or a deadline for staff."""
        with self.instance.database.read() as db:
            latest = {each["order_id"]: each for each in book.list_orders(self.instance, db, closed=True)}
            alerts = [*attention.open_orders(self.instance, db, self.now)]
            owed = {
                each["subject"]
                for each in obligations.listing(self.instance, db)
                if "energiz" in each["kind"]
            }
        for number, was in self.orders.items():
            site, now = was["site_id"], latest[number]
            if now["retailer_id"] != was["retailer_id"]:
                assert {(was["retailer_id"], site), (now["retailer_id"], site)} <= self.heard
            if number in orders:
                continue
            self.seen.add("order ended")
            assert not was["retailer_id"] or (was["retailer_id"], site) in self.heard
            if now["state"] == "withdrawn" and now["work"] == "disconnect":
                assert "orders withdrawn" in [alert.key for alert in alerts]
            if now["work"] == "energize" and site != self.sites[SHOP] and now["state"] != "done":
                again = any((o["site_id"], o["work"]) == (site, "energize") for o in orders.values())
                unwanted = now["status"] in ("order_crossed", "permanently_disconnected")
                assert again or site in owed or unwanted
        self.orders = orders

    def no_deadline_vanishes(self):
        with self.instance.database.read() as db:
            latest = {each["number"]: each for each in obligations.listing(self.instance, db, closed=True)}
        for number, was in self.deadlines.items():
            if latest[number]["state"] == "withdrawn" and was["retailer_id"]:
                self.seen.add("deadline withdrawn")
                assert (was["retailer_id"], was["subject"]) in self.heard
        self.deadlines = {number: each for number, each in latest.items() if not each["closed"]}

    def a_limiter_is_known(self, views):
        for site, view in views.items():
            if view["limiter"]:
                assert (view["retailer_id"], site) in self.knows_of_limiter
            else:
                self.knows_of_limiter -= {(party, site) for party in self.parties}

    def serves(self, party, site, day):
        told = self.belief[party][site]
        return told[max(start for start in told if start <= day)]

    def receive(self, party, kind, record):
        text = str(record)
        assert record["retailer_id"] == party and "Sample" not in text
        assert not any(tag in text or other in text for other, tag in TAGS.items() if other != party)
        self.seen.add((kind, record.get("status", "")))
        site, request_id = record["site_id"], record.get("request_id")
        self.heard.add((party, site))
        if record.get("status") == self.life.code("limiter_fitted"):
            self.knows_of_limiter.add((party, site))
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
    assert {"ready", "held for health", "order ended", "deadline withdrawn"} <= seen
