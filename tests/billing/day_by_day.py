"""What a site owes, a day at a time. It shares only the tariff files' prices with the gateway."""

import calendar
import tomllib
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from fractions import Fraction

from tests.support import ROOT

DAY = timedelta(1)
DEFAULT_SUPPLY = "000000000"
IRRIGATION = ("2657", "4", "14")
DEFAULT_FACTS = {
    "meters": 1,
    "service": "sales",
    "emitter": False,
    "regulated_energy": False,
    "interval_meter": False,
    "investment_default": False,
    "investment_rider": 0,
    "renewable_percent": 0,
    "revenue_2007": 0,
}


def days_of(start, end):
    return [start + DAY * n for n in range((end - start).days)]


@dataclass
class Day:
    retailer: str
    rate: str
    facts: dict
    energized: bool = True
    retired: bool = False

    def could_use(self, day):
        return self.energized and (self.rate not in IRRIGATION or 4 <= day.month <= 10)


@dataclass
class Read:
    start: date
    end: date
    usage: Fraction
    peak: Fraction | None = None
    meter: str = ""
    estimated: bool = False


@dataclass
class Period:
    start: date
    end: date
    reads: list = field(default_factory=list)
    daily: bool = False


class Reckoner:
    """`imported` gives each supplied price by month."""

    def __init__(self, distributor, imported):
        self.distributor = distributor
        self.imported = imported
        text = (ROOT / f"config/tariffs/{distributor}.toml").read_text()
        self.tariff = tomllib.loads(text, parse_float=Fraction)

    def owed(self, days, periods):
        """By retailer."""
        owed = defaultdict(Fraction)
        for period in periods:
            used = {day: Fraction(0) for day in days_of(period.start, period.end)}
            for read in period.reads:
                usable = self.usable(days, read)
                for day in usable:
                    used[day] += read.usage / len(usable)
            for day in used:
                if self.is_billed(days, day):
                    owed[days[day].retailer] += self.cost(days, periods, period, day, used)
        return owed

    def usable(self, days, read):
        return [day for day in days_of(read.start, read.end) if days[day].could_use(day)]

    def is_billed(self, days, day):
        if self.distributor == "enbridge":
            return any(later.energized for on, later in days.items() if on >= day)
        return not days[day].retired

    def cost(self, days, periods, period, day, used):
        today = days[day]
        facts = DEFAULT_FACTS | today.facts
        code = today.rate
        if today.retailer != DEFAULT_SUPPLY:
            facts["regulated_energy"] = False
            if self.distributor in ("apex", "altagas"):
                code = f"1{code}"
        rate = self.tariff["rates"][code]
        charges = [
            *rate["charges"].values(),
            *(self.tariff["riders"][name] for name in rate.get("riders", ())),
        ]
        costs = defaultdict(Fraction)
        for charge in charges:
            price = self.price(charge, facts, day)
            if not price or not all(
                meets(facts[name], wanted) for name, wanted in charge.get("when", {}).items()
            ):
                continue
            if charge["kind"] == "percent":
                base = sum(costs[component] for component in charge["of"])
                amount = (base + used[day] * self.supplied(charge.get("deemed"), day)) / 100
            elif charge["kind"] == "usage":
                amount = used[day] * in_block(charge, sum(used.values()))
                amount *= Fraction("0.0577") if charge.get("quantity") == "energy_loss" else 1
            elif today.energized or charge.get("idle"):
                amount = self.size(charge.get("quantity"), facts, days, periods, period)
                amount *= self.accrued(charge, code, period, day)
            else:
                continue
            costs[charge["component"]] += amount * price
        return sum(costs.values())

    def supplied(self, name, day):
        return self.imported.get(name, {}).get(day.month, 0)

    def price(self, charge, facts, day):
        stated = [each["price"] for each in charge.get("prices", ()) if each["from"] <= day]
        return (
            stated[-1]
            if stated
            else facts.get(charge["supplied"][0]) or self.supplied(charge["supplied"][0], day)
        )

    def accrued(self, charge, rate, period, day):
        if charge["kind"] == "daily":
            return int(rate not in IRRIGATION or 4 <= day.month <= 10)
        if self.distributor in ("gazifere", "enbridge"):
            return Fraction(1, (period.end - period.start).days)
        return Fraction(1, calendar.monthrange(day.year, day.month)[1])

    def size(self, quantity, facts, days, periods, period):
        if quantity in (None, "meters"):
            return facts.get(quantity, 1)
        own = [(read, period) for read in period.reads]
        earlier = [(r, p) for p in periods if p.start < period.start for r in p.reads if not r.estimated]
        contract = facts.get("contract_demand", 0)
        if quantity == "billing_demand":
            return max(
                100,
                contract,
                *(self.peak(days, r) * winter_weight(r if p.daily else p) for r, p in own + earlier),
            )
        peak = max(self.peak(days, read) for read, _ in own)
        if quantity == "metered_kva":
            return peak
        floor = {"capacity_4167": 5, "capacity_2657": Fraction("3.3333")}[quantity]
        return max(peak, contract, floor, *(self.peak(days, read) * Fraction("0.85") for read, _ in earlier))

    def peak(self, days, read):
        if read.peak is not None:
            return read.peak
        a_day = read.usage / (len(self.usable(days, read)) or 1)
        if self.distributor != "equs":
            return a_day
        # Daily reads see the clock go forward.
        hours = 23 if (read.start, read.end) == (date(2025, 3, 9), date(2025, 3, 10)) else 24
        return a_day / hours / Fraction("0.9")


def meets(value, wanted):
    if isinstance(wanted, dict):
        return wanted.get("above", -1) < value < wanted.get("below", 10**9)
    return value in wanted if isinstance(wanted, list) else value == wanted


def in_block(charge, total):
    """The share of a period's usage that falls in a charge's block."""
    return total and max(min(total, charge.get("up_to", total)) - charge.get("above", 0), 0) / total


def winter_weight(span):
    """A summer peak counts half."""
    days = days_of(span.start, span.end)
    return 1 if 2 * sum(not 4 <= day.month <= 10 for day in days) >= len(days) else Fraction(1, 2)
