"""Random towns, against the method worked site by site and day by day in fractions."""

import random
from collections import Counter
from datetime import date, timedelta
from fractions import Fraction
from typing import NamedTuple

import pytest

from rating.periods import add_months, next_month
from tests.meter.weather.climate import days, mean_on
from tests.settlement.gas.town import SettlingTown
from tests.support import A, B

DAY = timedelta(1)
# The clocks go forward on the 9th.
MARCH = days("2025-03-01", "2025-03-31")
CLOSE = Fraction(1, 100_000)


class Home(NamedTuple):
    switch: date
    off: list[date]
    reads: list[tuple[list[date], Fraction]]


def cold(period):
    return sum(max(0, 18 - mean_on(day)) for day in period)


def some_home(dice, first):
    off = days(start := dice.choice(MARCH), start + DAY * dice.randint(0, 9)) if dice.random() < 0.5 else []
    base, slope, reads = dice.choice([0, 50, 400]), dice.choice([-1, 10, 30]), []
    last = date(2025, dice.choice([3, 4]), dice.randint(10, 25))
    while first < last:
        period = days(first, first + DAY * dice.randint(20, 40))
        used = [day for day in period if day not in off]
        usage = max(0, base * len(used) + slope * cold(used) + dice.randint(-900, 900))
        if dice.random() < 0.9:
            reads.append((period, Fraction(usage, 1000)))
        first = period[-1] + DAY
    return Home(dice.choice(MARCH), off, reads)


def points(home, as_of):
    """Each read's days, degree days and usage."""
    since = add_months(as_of.replace(day=1), -24)
    found = [
        ([d for d in period if d not in home.off], u)
        for period, u in home.reads
        if since <= period[-1] < as_of
    ]
    return [(len(used), cold(used), usage) for used, usage in found]


def own_fit(found):
    """The least squared error among the lines that have no negative figure. None with too few reads."""
    n = sum(d for d, _, _ in found)
    if len(found) < 3 or n < 60:
        return None
    x, y = Fraction(sum(h for _, h, _ in found), n), sum(u for _, _, u in found) / n
    spread = sum(d * (Fraction(h, d) - x) ** 2 for d, h, _ in found)
    if spread / n < 4:
        return None
    slope = sum(d * (Fraction(h, d) - x) * (u / d - y) for d, h, u in found) / spread
    through_zero = sum(h * u / d for d, h, u in found) / sum(Fraction(h * h, d) for d, h, _ in found)
    lines = [line for line in ((y - slope * x, slope), (y, 0), (0, through_zero)) if min(line) >= 0]
    return min(lines, key=lambda line: sum((u - line[0] * d - line[1] * h) ** 2 / d for d, h, u in found))


def model(homes, home, as_of, day):
    if own := own_fit(found := points(home, as_of)):
        return own
    fits = [fit for other in homes if (fit := own_fit(points(other, next_month(day))))]
    base, slope = (sum(each) / len(fits) for each in zip(*fits, strict=True))
    size = sum(u for _, _, u in found) / sum(base * d + slope * h for d, h, _ in found) if found else 1
    return base * size, slope * size


def load(homes, home, day, stage):
    read = next((read for read in home.reads if day in read[0]), None)
    if stage == "daily" or not read:
        base, slope = model(homes, home, day if stage == "daily" else next_month(day), day)
        return base + slope * cold([day])
    period, usage = read
    used = [each for each in period if each not in home.off]
    base, slope = model(homes, home, period[-1] + DAY, used[-1])
    whole = base * len(used) + slope * cold(used)
    return usage * (base + slope * cold([day])) / whole if whole else usage / len(used)


def enter(folder, homes, dice):
    """In a random order, with a wrong read and a wrong temperature that are then corrected."""
    folder.mkdir()
    town = SettlingTown(folder, time="2025-06-10T13:00")
    sites = {town.site(n): home for n, home in enumerate(homes, 1)}
    town.load(
        "sites", "site_id,rate,retailer_id,since\n" + "".join(f"{s},11,{A},2022-01-01\n" for s in sites)
    )
    lines = [f"{s},{p[0]},{p[-1]},{float(u)}\n" for s, home in sites.items() for p, u in home.reads]
    dice.shuffle(lines)
    town.load("reads", "site_id,start,end,usage\n" + lines[0].rpartition(",")[0] + ",77\n")
    town.mean(dice.choice(MARCH), 30)
    steps = [(town.weather, "2022-06-01", "2025-06-09")]
    steps += [(town.load, "reads", "site_id,start,end,usage\n" + "".join(lines[n::2])) for n in (0, 1)]
    steps += [(town.switch, site, home.switch, B) for site, home in sites.items()]
    steps += [(town.disconnect, site, home.off[0], home.off[-1]) for site, home in sites.items() if home.off]
    dice.shuffle(steps)
    for step, *arguments in steps:
        step(*arguments)
    return town


@pytest.mark.parametrize("seed", range(3))
def test_a_town_is_settled_as_the_method_says_in_any_order_of_entry(tmp_path, seed):
    dice = random.Random(seed)
    firsts = (
        "2022-06-01",
        "2023-09-10",
        "2024-05-20",
        "2024-10-01",
        "2025-01-25",
        "2025-03-05",
        "2025-05-01",
    )
    homes = [some_home(dice, date.fromisoformat(first)) for first in firsts]
    town, other = enter(tmp_path / "one", homes, dice), enter(tmp_path / "other", homes, dice)
    for stage in ("daily", "S1"):
        wanted = Counter()
        for home in homes:
            for day in set(MARCH) - set(home.off):
                wanted[A if day < home.switch else B, str(day)] += load(homes, home, day, stage)
        town.settle(MARCH[0], MARCH[-1], stage)
        found = town.shown(MARCH[0], MARCH[-1], "--stage", stage)
        assert {(row["retailer_id"], row["start"][:10]) for row in found} == set(wanted)
        for row in found:
            right = wanted[row["retailer_id"], row["start"][:10]]
            assert abs(Fraction(row["load"]) - right) < CLOSE, (stage, row, float(right))
            assert abs(Fraction(row["ufe"]) - right * Fraction("0.0109")) < CLOSE
        cut = dice.randint(1, 30)
        other.settle(MARCH[cut], MARCH[-1], stage)
        other.settle(MARCH[0], MARCH[cut - 1], stage)
        assert other.shown(MARCH[0], MARCH[-1], "--stage", stage) == found
    town.run("audit")
    for each in (town, other):
        each.instance.database.close()
