"""Random transactions, field work and days. The checks use what the retailers receive, not the tables."""

import os
from collections import defaultdict
from contextlib import suppress
from datetime import date, datetime, timedelta
from itertools import count
from random import Random

import pytest

from gateway.deadlines import obligations
from gateway.errors import Refused
from gateway.imports.source import Source
from gateway.instance.clock import set_clock
from gateway.market.daily import begin_day
from gateway.market.enrolment import correction, discontinuance
from gateway.market.orders import attention, book, confirmations, field_import, field_work, own_orders
from gateway.market.orders.premises import premises_of
from gateway.meter.file_import import import_reads
from tests.life import CUSTOMER, Life, enr, line
from tests.support import A, B, rows

C = "100000003"
TAGS = {A: "aspen", B: "birch", C: "cedar"}
SHOP = 2
# Notices of one moment are applied in this order.
KINDS = ("DSN", "SRN", "SRO", "ENC", "ENF", "DEC", "DEF", "ROC", "ROF", "DCM")
OWN_WORK = [
    *(("disconnect", reason) for reason in ("theft", "breach", "permanent")),
    *((work, "") for work in ("limiter", "energize")),
]

# Mostly the retailer of record, or few requests would be accepted.
SENDERS = [None] * 12 + [A, B, C]
AHEAD = [None, None, None, 1, 2, 9]
# How often each step is taken.
STEPS = {
    "enrol": 5, "de_enrol": 3, "disconnect": 6, "energize": 5, "ask_for_read": 2, "inform": 3, "confirm": 2,
    "forecast": 2, "send_again": 1, "raise_our_own": 2, "work": 7, "correct": 1,
    "discontinue_or_reinstate": 1, "read": 1, "wait": 7,
}  # fmt: skip


def day_of(text):
    return datetime.strptime(text[:8], "%Y%m%d").date()


class Machine:
    def __init__(self, market, summer, seed):
        self.life, self.instance, self.summer = Life(market), market.instance, summer
        self.random, self.seen = Random(seed), set()
        self.pick = self.random.choice
        market.add_retailer(C, "Cedar Gas", "--qualified")
        self.sites = [self.life.add("yes", energized="no"), self.life.add(""), self.life.add("no")]
        self.life.run("order", "raise", self.sites[1], "--work", "disconnect", "--reason", "safety")
        self.life.complete()
        self.life.ask(enr(A, self.sites[0], f"{self.today + timedelta(20):%Y%m%d}"))
        self.parties = [A, B, C, self.life.default]
        self.numbers = count(1)
        self.asked, self.answers = {}, defaultdict(set)
        self.last_line = None
        self.critical, self.reached, self.warm_nights = set(), set(), set()
        # As they stood after the last step, and what each party has heard of in this one.
        self.open_orders = []
        self.owed = []
        self.heard = set()
        self.look()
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

    def look(self):
        with self.instance.database.read() as db:
            self.premises = premises_of(self.instance, db, self.sites)

    def retailer(self, site):
        return self.premises[site].timeline.retailer_on(self.today)

    def step(self):
        [name] = self.random.choices(list(STEPS), STEPS.values())
        # Mostly a site where the step has something to do.
        likely = {
            "enrol": lambda site: (
                self.retailer(site) not in TAGS or self.premises[site].open_orders("energize")
            ),
            "de_enrol": lambda site: self.premises[site].open_orders("disconnect", "energize"),
            "disconnect": lambda site: self.premises[site].energized and self.retailer(site) in TAGS,
            "energize": lambda site: self.premises[site].limited or not self.premises[site].energized,
        }.get(name, bool)
        site = self.pick(self.sites + list(filter(likely, self.sites)) * 6)
        print(name, site)
        with suppress(Refused):
            getattr(self, name)(site)

    def request(self, kind, site, rest, sender=None):
        sender = sender or self.pick(SENDERS) or self.retailer(site)
        if sender not in TAGS:
            return ""
        number = f"{TAGS[sender]}{next(self.numbers)}"
        self.last_line = line(kind, sender, site, rest.replace("TAG", TAGS[sender]), number)
        print(self.today, self.last_line.strip())
        if kind != "UCI":
            self.asked[number] = rest
        return self.life.ask(self.last_line)

    def dated(self):
        days = self.pick(AHEAD)
        return f"{self.today + timedelta(days):%Y%m%d}" if days else ""

    def enrol(self, site):
        self.request("SRR", site, ",TAG account,TAG reference", self.pick([A, B, C]))

    def de_enrol(self, site):
        self.request("DSR", site, f"{self.dated()},{self.pick(['DROP', 'NONPAY', 'REVOKE', 'ERROR'])}")

    def disconnect(self, site):
        reason = self.pick(["NONPAY"] * 6 + ["VACANT", "IDLE", "OWNER", "PERMANENT"])
        self.request("DER", site, f",{self.dated()},TAG contact,,TAG message,{reason}")

    def energize(self, site):
        self.request("ENR", site, f",{self.dated()},TAG contact,,")

    def ask_for_read(self, site):
        self.request("ROR", site, f",{self.dated()},TAG contact,,")

    def inform(self, site):
        critical = self.pick(["Y", "Y", "N", "N", ""])
        if "Accepted: 1" in self.request("UCI", site, CUSTOMER + critical) and critical:
            (self.critical.add if critical == "Y" else self.critical.discard)(site)

    def confirm(self, _):
        for order in self.open_orders:
            for step in order["awaits"]:
                confirmations.confirm(self.instance, order["order_id"], step, "By phone", "test")
                if step == "reached":
                    self.reached.add(order["order_id"])

    def forecast(self, _):
        night, low = self.instance.calendar.local(self.now).date(), self.pick([5, 5, -1])
        file = Source(self.life.file(f"date,low\n{night},{low}\n"))
        field_import.import_forecasts(self.instance, file, "test")
        (self.warm_nights.add if low >= 0 else self.warm_nights.discard)(night)

    def send_again(self, _):
        if self.last_line:
            self.life.ask(self.last_line)

    def raise_our_own(self, site):
        # A retired site takes no requests, so it soon has a new service.
        what = ("energize", "") if self.premises[site].timeline.retired else self.pick(OWN_WORK)
        own_orders.raise_order(self.instance, site, *what, "", "test")

    def work(self, _):
        low, failure = self.pick([5, 5, -1, None]), self.pick(["", "", "", "no_access"])
        outcome = field_work.Outcome(forecast_low=low, failure=failure, cleared=True)
        for order in self.open_orders:
            site = order["site_id"]
            was_on = self.premises[site].energized
            with suppress(Refused):
                field_work.complete(self.instance, order["order_id"], "test", outcome)
            self.look()
            if was_on and not self.premises[site].energized:
                assert site not in self.critical or order["order_id"] in self.reached
                night = self.instance.calendar.local(self.now).date()
                warm = low == 5 or (low is None and night in self.warm_nights)
                assert site == self.sites[SHOP] or (self.in_summer(night) and warm)

    def in_summer(self, day):
        return self.summer[0] <= f"{day:%m%d}" <= self.summer[1]

    def correct(self, site):
        correction.correct_enrolment(self.instance, site, "Wrong site", "test")

    def discontinue_or_reinstate(self, _):
        retailer, immediate = self.pick([A, B]), self.pick([True, False])
        try:
            discontinuance.reinstate(self.instance, retailer, "test")
        except Refused:
            discontinuance.discontinue(self.instance, retailer, "Licence", "test", immediate=immediate)

    def read(self, site):
        last = self.today - timedelta(1)
        if (days := (last - self.read_to[site]).days) > 0:
            first, self.read_to[site] = self.read_to[site] + timedelta(1), last
            import_reads(
                self.instance,
                Source(self.life.file(f"site_id,start,end,usage\n{site},{first},{last},{days}\n")),
                "test",
            )

    def wait(self, _):
        set_clock(self.instance, self.now + self.pick([7, 24, 24, 24, 72]) * 3600, "test")
        self.life.run_jobs()

    def every_promise_holds(self):
        begin_day(self.instance)
        self.collect()
        self.look()
        with self.instance.database.read() as db:
            orders = {each["order_id"]: each for each in book.list_orders(self.instance, db, closed=True)}
            deadlines = {each["number"]: each for each in obligations.listing(self.instance, db, closed=True)}
        were_open, were_owed = self.open_orders, self.owed
        self.open_orders = [order for order in reversed(orders.values()) if order["state"] == "open"]
        self.owed = [deadline for deadline in deadlines.values() if not deadline["closed"]]
        self.each_site_day_has_one_retailer()
        self.each_request_has_one_answer()
        self.no_protected_home_is_ready()
        for was in were_open:
            self.no_order_vanishes(was, orders[was["order_id"]])
        for was in were_owed:
            self.no_deadline_vanishes(deadlines[was["number"]])
        self.a_limiter_is_known()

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

    def each_site_day_has_one_retailer(self):
        today = self.today
        for site, premises in self.premises.items():
            for day in (today - timedelta(back) for back in range(12)):
                serving = [party for party in self.parties if self.serves(party, site, day)]
                assert serving == [premises.timeline.retailer_on(day)]

    def each_request_has_one_answer(self):
        waiting = {order["request_id"] for order in self.open_orders}
        assert {n: len(self.answers[n]) for n in self.asked} == {n: int(n not in waiting) for n in self.asked}

    def no_protected_home_is_ready(self):
        night = self.instance.calendar.local(self.now).date()
        for order in self.open_orders:
            site = order["site_id"]
            assert order["hold"] or order["not_before"] <= night
            if order["work"] not in ("disconnect", "limiter") or not self.premises[site].energized:
                continue
            if site in self.critical and order["order_id"] not in self.reached:
                self.seen.add("held for health")
                assert order["hold"]
            if not order["hold"]:
                self.seen.add("ready")
                if order["work"] == "disconnect" and site != self.sites[SHOP]:
                    assert self.in_summer(night) and night in self.warm_nights

    def no_order_vanishes(self, was, order):
        """Its retailer hears. A home that is still wanted on has a new order, or a deadline for staff."""
        site = order["site_id"]
        if order["retailer_id"] != was["retailer_id"]:
            self.seen.add("order passed on")
            assert {(was["retailer_id"], site), (order["retailer_id"], site)} <= self.heard
        if order["state"] == "open":
            return
        assert not was["retailer_id"] or (was["retailer_id"], site) in self.heard
        if (order["state"], order["work"]) == ("withdrawn", "disconnect"):
            self.seen.add("disconnect withdrawn")
            with self.instance.database.read() as db:
                assert "orders withdrawn" in [
                    item.key for item in attention.open_orders(self.instance, db, self.now)
                ]
        unwanted = order["status"] in ("order_crossed", "permanently_disconnected")
        if (
            order["work"] == "energize"
            and site != self.sites[SHOP]
            and order["state"] != "done"
            and not unwanted
        ):
            followed = [each for each in self.owed if each["subject"] == site and "energiz" in each["kind"]]
            assert followed or self.premises[site].open_orders("energize")

    def no_deadline_vanishes(self, deadline):
        if deadline["closed"] and deadline["retailer_id"]:
            self.seen.add("deadline closed")
            party, site = deadline["retailer_id"], deadline["subject"]
            met = deadline["state"].startswith("met") and f"{party},,0990,{site}" in self.last_line
            assert met or (party, site) in self.heard

    def a_limiter_is_known(self):
        for site, premises in self.premises.items():
            if premises.limited:
                assert (self.retailer(site), site) in self.knows_of_limiter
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


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEQUENCES", 1))))
@pytest.mark.parametrize(
    ("distributor", "time", "summer", "reaches"),
    [
        ("equs", "2025-09-20T09:00", ("0416", "1014"), "disconnect withdrawn"),
        ("apex", "2025-04-01T09:00", ("0415", "1031"), "deadline closed"),
    ],
)
def test_any_sequence(start, distributor, time, summer, reaches, seed):
    machine = Machine(start(distributor, time).market, summer, f"{distributor} {seed}")
    for _ in range(150):
        machine.step()
        machine.every_promise_holds()
    machine.life.run("audit")
    print(machine.seen)
    # The default sequences must reach what the promises are about.
    if seed == 0:
        assert {("SRN", "0000"), ("SRO", ""), ("DSN", "0000"), ("DEC", ""), ("DCM", "")} <= machine.seen
        assert {"ready", "held for health", "order passed on", reaches} <= machine.seen
