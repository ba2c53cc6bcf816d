"""The backcast's error on days that its fit has not seen, beside that of a flat daily average.

`python -m tests.bench.backcast_error [Utilities.csv]`. The file is the data set of that name in the R package
mosaicData: one home's bills, from Daniel T. Kaplan, Statistical Modeling: A Fresh Approach (2009).
"""

import csv
import math
import random
import sys
import tempfile
from contextlib import suppress
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from rating.periods import add_months
from tests.meter.weather.climate import days
from tests.settlement.gas.town import SettlingTown
from tests.support import A

DAY = timedelta(1)


class Read(NamedTuple):
    period: list[date]
    usage: float


def backcasts(homes, means, unit, held_out):
    """For all the homes together. A day's backcast uses only reads that ended before it."""
    with tempfile.TemporaryDirectory() as folder:
        town = SettlingTown(Path(folder), time="2025-06-01T13:00", distributor="altagas")
        town.set_terms("weather", "backcast_by_site_up_to = 0\n")
        sites = {town.site(n): reads for n, reads in enumerate(homes, 1)}
        town.load(
            "sites", "site_id,rate,retailer_id,since\n" + "".join(f"{s},11,{A},1999-01-01\n" for s in sites)
        )
        lines = (f"{s},{r.period[0]},{r.period[-1]},{r.usage:.3f}\n" for s, own in sites.items() for r in own)
        town.load("reads", "site_id,start,end,usage\n" + "".join(lines))
        town.load(
            "temperatures", f"date,mean ({unit})\n" + "".join(f"{d},{t:.1f}\n" for d, t in means.items())
        )
        for period in held_out:
            town.settle(period[0], period[-1], "daily")
        found = town.loads(held_out[0][0], held_out[-1][-1])
        town.instance.database.close()
    return {date.fromisoformat(day): float(load) for day, load in found.items()}


def flat(reads, day):
    """The daily average of the same reads that the fit has."""
    known = [read for read in reads if add_months(day.replace(day=1), -24) <= read.period[-1] < day]
    return sum(read.usage for read in known) / sum(len(read.period) for read in known)


def report(label, actual, **guesses):
    print(label)
    for name, guessed in guesses.items():
        error = sum(abs(guess - right) for guess, right in zip(guessed, actual, strict=True)) / sum(actual)
        print(f"  {name:10} absolute error {error:.1%} of use; total {sum(guessed) / sum(actual) - 1:+.1%}")


def real_home(path):
    """The bills give only a period's mean temperature, so each of its days has that. Ccf are taken as GJ."""
    reads, means, free = [], {}, date.min
    with path.open(newline="") as stream:
        for bill in csv.DictReader(stream):
            # One bill is dated May 36.
            with suppress(ValueError):
                end = date(int(bill["year"]), int(bill["month"]), int(bill["day"]))
                period = days(max(free, end - DAY * int(bill["billingDays"])), end - DAY)
                reads.append(Read(period, float(bill["ccf"])))
                means |= dict.fromkeys(period, float(bill["temp"]))
                free = end
    held_out = reads[12:]
    found = backcasts([reads], means, "°F", [read.period for read in held_out])
    report(
        f"One real home, {len(held_out)} bills, each from the bills before it",
        [read.usage for read in held_out],
        backcast=[sum(found[day] for day in read.period) for read in held_out],
        flat=[sum(flat(reads, day) for day in read.period) for read in held_out],
    )


def made_up_weather(dice, period):
    """Each day's mean, with cold snaps, and its wind, which the gateway never sees."""
    means, winds, swing = {}, {}, 0
    for day in period:
        winter = math.cos((day.timetuple().tm_yday - 15) / 365 * 2 * math.pi)
        swing = 0.75 * swing + dice.gauss(0, 3.5 + 1.5 * winter)
        means[day], winds[day] = 3 - 14.5 * winter + swing, dice.lognormvariate(0, 0.06)
    return means, winds


def made_up_use(dice, means, winds):
    """A home's own balance point, slow walls, weekends, holidays, noise and perhaps a new furnace."""
    base, slope, balance = dice.uniform(0.03, 0.12), dice.lognormvariate(-4, 0.35), dice.uniform(12, 19)
    lag, felt, away, use = dice.uniform(0.1, 0.5), 0, 0, {}
    refit = dice.choice(list(means)) if dice.random() < 0.15 else date.max
    for day, mean in means.items():
        felt = lag * felt + (1 - lag) * mean
        away = dice.randint(4, 16) if dice.random() < 0.005 else max(away - 1, 0)
        heat = slope * max(0, balance - 6 * bool(away) - felt) * winds[day] * (0.8 if day >= refit else 1)
        water = 0 if away else base * (1.15 if day.weekday() >= 5 else 1)
        use[day] = (heat + water) * dice.lognormvariate(0, 0.15)
    return use


def made_up_town(count=300):
    dice = random.Random(1)
    means, winds = made_up_weather(dice, days("2022-01-01", "2025-01-31"))
    uses, homes = [made_up_use(dice, means, winds) for _ in range(count)], []
    for n, use in enumerate(uses):
        starts = [add_months(date(2022, 1, 1 + n % 21), month) for month in range(37)]
        periods = [days(start, end - DAY) for start, end in pairwise(starts)]
        homes.append([Read(period, sum(use[day] for day in period)) for period in periods])
    year = days("2024-01-01", "2024-12-31")
    found = backcasts(homes, means, "°C", [year])
    report(
        f"{count} simulated homes together, each day of a year",
        [sum(use[day] for use in uses) for day in year],
        backcast=[found[day] for day in year],
        flat=[sum(flat(reads, day) for reads in homes) for day in year],
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        real_home(Path(sys.argv[1]))
    made_up_town()
