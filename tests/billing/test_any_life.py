"""Whatever a site's life, and however it is entered, the net billed is what its days add up to."""

import random
from collections import Counter
from datetime import date
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import pytest

from gateway.store import bill_lines, bills
from rating.periods import add_months
from tests.billing.day_by_day import DAY, DEFAULT_SUPPLY, Day, Period, Read, Reckoner, days_of
from tests.support import A, B, run


class World(NamedTuple):
    first: date
    months: int
    rates: tuple
    facts: dict
    most_a_day: int
    peak: str = ""
    prices: tuple = ()


GAS_FACTS = {"contract_demand": (150, 260), "franchise_fee_percent": (10, 22)}
WORLDS = {
    "equs": World(
        date(2025, 2, 1),
        4,
        ("1137", "4167", "2657"),
        {"contract_demand": (20, 60), "meters": (2, 3), "regulated_energy": (True,)},
        400,
        "peak_kva",
        ("regulated_energy_rate",),
    ),
    "apex": World(
        date(2025, 2, 1), 4, ("2", "3", "4"), GAS_FACTS, 300, "peak_gj", ("rider_d", "rider_g", "rider_c")
    ),
    "altagas": World(date(2025, 2, 1), 4, ("2", "3", "4"), GAS_FACTS, 300, "peak_gj", ("rider_d", "rider_g")),
    "gazifere": World(
        date(2024, 5, 1), 4, ("1", "2"), {"service": ("dawn-t", "western-t"), "emitter": (True,)}, 60
    ),
    "enbridge": World(date(2026, 4, 1), 3, ("1",), {}, 12),
}


def text(value):
    return "yes" if value is True else str(float(value) if isinstance(value, Fraction) else value)


class SiteLife:
    """The truth, by day and by period. Each of `steps` is a list of commands that keep their order."""

    def __init__(self, life, world, chance, site):
        self.life = life
        self.world = world
        self.chance = chance
        self.site = site
        self.steps = []
        self.by_calendar_month = chance.random() < 0.6
        first = world.first + DAY * (0 if self.by_calendar_month else chance.randint(3, 25))
        edges = [add_months(first, n) for n in range(world.months + self.by_calendar_month)]
        self.first = first
        self.end = edges[-1]
        self.rate = chance.choice(world.rates)
        self.days = {day: Day(A, self.rate, {}) for day in days_of(first, self.end)}
        self.add_changes()
        self.meter = 1
        self.periods = [self.period(start, end) for start, end in pairwise(edges)]

    def spell(self):
        start, end = sorted(self.chance.sample(list(self.days), 2))
        return start, end

    def amend(self, start, end, *what):
        last = ("--to", end - DAY) if end else ()
        return partial(
            self.life.run, "site", "amend", self.site, "--from", start, *last, *what, "--reason", "Test"
        )

    def add_changes(self):
        chance = self.chance
        start, end = self.spell()
        retailer = chance.choice((B, DEFAULT_SUPPLY))
        self.steps.append([self.amend(start, end, "--retailer", retailer)])
        for day in days_of(start, end):
            self.days[day].retailer = retailer
        if others := [rate for rate in self.world.rates if rate != self.rate]:
            start, end = self.spell()
            rates = chance.sample(others, len(others))
            self.steps.append([self.amend(start, end, "--rate", rate) for rate in rates])
            for day in days_of(start, end):
                self.days[day].rate = rates[-1]
        for name in chance.sample(list(self.world.facts), min(2, len(self.world.facts))):
            start, end = self.spell()
            value = chance.choice(self.world.facts[name])
            self.steps.append([self.amend(start, end, "--fact", f"{name}={text(value)}")])
            for day in days_of(start, end):
                self.days[day].facts[name] = value
        start, end = self.spell()
        end = min(end, start + DAY * 35)
        if chance.random() < 0.25:
            start = self.end - DAY * chance.randint(1, 12)
            self.steps.append([self.amend(start, None, "--retired", "yes")])
            for day in days_of(start, self.end):
                self.days[day].energized = False
                self.days[day].retired = True
        else:
            self.steps.append([self.amend(start, end, "--energized", "no")])
            for day in days_of(start, end):
                self.days[day].energized = False

    def period(self, start, end):
        chance = self.chance
        style = chance.choice(("one", "estimate", "fast meter", "two", "exchange", "daily"))
        middle = start + DAY * chance.randint(2, (end - start).days - 2)
        if style == "daily" and self.by_calendar_month:
            reads = [self.read(day, day + DAY, peak=False) for day in days_of(start, end)]
            self.steps += [[self.enter(reads[:12])], [self.enter(reads[12:])]]
            return Period(start, end, reads, daily=True)
        if style in ("two", "exchange"):
            # A price change within an exchange's one bill shares its usage by days.
            a_day = chance.randint(1, self.world.most_a_day) if style == "exchange" else None
            reads = [self.read(start, middle, a_day)]
            self.meter += style == "exchange"
            reads.append(self.read(middle, end, a_day))
            self.steps += [[self.enter([read])] for read in reads]
            return Period(start, end, reads)
        read = self.read(start, end)
        read.estimated = style == "estimate"
        mistaken = self.read(start, end)
        mistaken.estimated = True
        step = [self.enter([mistaken]), self.enter([read])]
        if style == "fast meter":
            days = "--from", start, "--to", end - DAY
            step.append(partial(self.life.run, "bill", "adjust", self.site, *days, "--meter-error", 25))
            read.usage *= Fraction(4, 5)
            read.peak = read.peak and read.peak * Fraction(4, 5)
        self.steps.append(step)
        return Period(start, end, [read])

    def read(self, start, end, a_day=None, peak=True):
        a_day = a_day or self.chance.randint(1, self.world.most_a_day)
        usable = sum(self.days[day].could_use(day) for day in days_of(start, end))
        read = Read(start, end, Fraction(a_day * usable), meter=f"M{self.meter}")
        if peak and self.world.peak and usable and self.chance.random() < 0.7:
            read.peak = Fraction(self.chance.randint(20, 80) if self.world.peak == "peak_kva" else a_day * 2)
        return read

    def enter(self, reads):
        rows = [
            "site_id,meter,start,end,usage,estimated" + (f",{self.world.peak}" if self.world.peak else "")
        ]
        for read in reads:
            row = [self.site, read.meter, read.start, read.end - DAY, read.usage, read.estimated or "no"]
            rows.append(",".join(map(text, row + [read.peak or ""] * bool(self.world.peak))))
        return partial(self.life.load, "reads", "\n".join(rows) + "\n", "--replace")


def import_prices(life, world, chance):
    imported = {name: {} for name in world.prices}
    rows = ["name,start,end,price"]
    for name in world.prices:
        for start, end in pairwise(add_months(world.first, n) for n in range(world.months + 1)):
            imported[name][start.month] = Fraction(chance.randint(5, 40), 100)
            rows.append(f"{name},{start},{end - DAY},{text(imported[name][start.month])}")
    if world.prices:
        life.load("prices", "\n".join(rows) + "\n")
    return imported


def standing(life, site):
    """Each retailer's net dollars, and how many rounded lines are in them."""
    dollars = Counter()
    lines = Counter()
    with life.instance.database.read() as db:
        for bill in bills.periods(db, [site], date.min).get(site, ()):
            dollars[bill.retailer_id] += Fraction(bill.subtotal, 100)
            lines[bill.retailer_id] += len(bill_lines.of_bills(db, [bill.id])[bill.id])
    return dollars, lines


def live(start, distributor, seed):
    world = WORLDS[distributor]
    chance = random.Random(f"{distributor} {seed}")
    end = add_months(world.first, world.months)
    life = start(distributor, f"{end + DAY * 2}T12:00")
    imported = import_prices(life, world, chance)
    site = SiteLife(life, world, chance, life.site(1))
    life.load(
        "sites", f"site_id,rate,retailer_id,since,residential\n{site.site},{site.rate},{A},{site.first},no\n"
    )
    invoiced = Counter()

    def bill(through):
        result = life.bill(through)
        invoiced.update({each["retailer_id"]: Fraction(each["subtotal"]) for each in result["invoices"]})
        return result

    while site.steps:
        step = chance.choice(site.steps)
        step.pop(0)()
        site.steps = [each for each in site.steps if each]
        if chance.random() < 0.3:
            bill(chance.choice(list(site.days)))
    if bill(site.end - DAY)["set_aside"]:
        life.run("bill", "release", site.site)
        assert bill(site.end - DAY)["set_aside"] == {}
    owed = Reckoner(distributor, imported).owed(site.days, site.periods)
    dollars, lines = standing(life, site.site)
    for retailer in (A, B, DEFAULT_SUPPLY):
        assert invoiced[retailer] == dollars[retailer]
        assert float(dollars[retailer]) == pytest.approx(float(owed[retailer]), abs=lines[retailer] * 0.005)
    assert life.bill(site.end - DAY, "--recheck")["invoices"] == []
    for retailer in (A, B):
        for content in life.collect(retailer, "TBF").values():
            run("bill", "check", life.file(content))
    life.run("audit")


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("distributor", WORLDS)
def test_the_net_billed_is_the_sum_of_the_days(start, distributor, seed):
    live(start, distributor, seed)
