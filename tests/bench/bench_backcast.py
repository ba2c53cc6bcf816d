"""A day's gas backcast, against a month's bill run of the same sites. Each has two years of monthly reads."""

import json
import random
from datetime import date, timedelta
from itertools import pairwise

from rating.periods import add_months
from tests.bench.processes import timed_command
from tests.bench.support import REPEATS, median
from tests.meter.weather.climate import days, mean_on, use
from tests.support import A, B

CYCLES = 21
GAS_DAY = "2025-01-30"


def periods(cycle):
    starts = [add_months(date(2023, 1, 1 + cycle), n) for n in range(25)]
    return [days(start, end - timedelta(1)) for start, end in pairwise(starts)]


def prepare(bench):
    """One site in 50 has a single read. Service begins with the last read, so only that is billed."""
    market = bench.market("backcast", distributor="apex", time="2025-01-31T13:00")
    dice = random.Random(1)
    cycles = [[(p[0], p[-1], float(use(p))) for p in periods(cycle)] for cycle in range(CYCLES)]
    sites = {market.site(n): (cycles[n % CYCLES], dice.uniform(0.5, 2)) for n in range(1, bench.sites + 1)}
    new = set(list(sites)[::50])

    def load(what, header, lines):
        path = market.file(f"{header}\n{''.join(lines)}")
        timed_command([bench.gateway, "--home", market.home, "import", what, path])

    listed = (f"{site},11,{dice.choice((A, B))},{own[-1][0]}\n" for site, (own, _) in sites.items())
    load("sites", "site_id,rate,retailer_id,since", listed)
    load("prices", "name,start,end,price", ["rider_g,2024-12-01,2025-01-31,0.3\n"])
    load("temperatures", "date,mean", (f"{day},{mean_on(day)}\n" for day in days("2023-01-01", GAS_DAY)))
    for month in range(24):
        reads = (
            f"{site},{own[month][0]},{own[month][1]},{own[month][2] * size * dice.uniform(0.9, 1.1):.3f}\n"
            for site, (own, size) in sites.items()
            if month == 23 or site not in new
        )
        load("reads", "site_id,start,end,usage", reads)
    market.instance.database.close()
    return market.home


def timed(bench, home, *command):
    timings = []
    for _ in range(REPEATS):
        with bench.copy_of(home) as copy:
            timings.append(timed_command([bench.gateway, "--home", copy, *command, "--json"]))
    return median(timings)


def run(bench):
    home = prepare(bench)
    bills = timed(bench, home, "bill", "--through", "2025-01-21")
    assert json.loads(bills.result)["bills"] == bench.sites
    backcast = timed(bench, home, "settle", "run", "--from", GAS_DAY, "--to", GAS_DAY, "--stage", "daily")
    load = sum(float(each["load"]) for each in json.loads(backcast.result)["retailers"])
    assert abs(load / bench.sites / 1.25 / float(use(days(GAS_DAY, GAS_DAY))) - 1) < 0.05
    ratio = backcast.seconds / bills.seconds
    bench.report(
        f"Gas backcast, {bench.sites:,} sites",
        f"{backcast.seconds:.1f} s, {backcast.megabytes:.0f} MB; {ratio:.2f} of their bill run's "
        f"{bills.seconds:.1f} s ({backcast.cpu_seconds / bills.cpu_seconds:.2f} by CPU time)",
        "0.5 or less",
        ratio <= 0.5,
    )
