"""January's settlement with its files, against January's bill run of the same sites.

The profiled sites are read on 21 cycles, so their reads reach into December and February, and those months'
system load and intervals are read too. One in 50 switches in mid-month.
"""

import json
import random
import subprocess
import time
from datetime import date, datetime, timedelta, timezone
from itertools import pairwise

from rating.periods import add_months
from tests.bench.processes import timed_command
from tests.bench.support import REPEATS, median
from tests.support import A, B

CYCLES = 21
RETAILERS = [A, B, *(f"2000000{n:02}" for n in range(8))]
FIRST_HOUR = datetime(2024, 12, 1, tzinfo=timezone(timedelta(hours=-7)))
HOURS = [
    f"{start.isoformat()},{end.isoformat()}"
    for start, end in pairwise(FIRST_HOUR + timedelta(hours=n) for n in range(24 * 83 + 1))
]
SETTLE = ("settle", "run", "--from", "2025-01-01", "--to", "2025-01-31", "--stage", "initial", "--json")


def prepare(bench, profiled, hourly):
    market = bench.market(f"settlement{profiled}", time="2025-01-15T09:00")
    dice = random.Random(1)
    for retailer in RETAILERS[2:]:
        market.add_retailer(retailer, f"Retailer {retailer}", "--qualified")

    def load(what, header, lines):
        path = market.folder / "table.csv"
        with path.open("w") as file:
            file.write(f"{header}\n")
            file.writelines(f"{line}\n" for line in lines)
        timed_command([bench.gateway, "--home", market.home, "import", what, path])
        path.unlink()

    sites = [market.site(n) for n in range(1, profiled + hourly + 1)]
    dice.shuffle(sites)
    homes = {site: date(2024, 12, 1 + n % CYCLES) for n, site in enumerate(sites[:profiled])}
    serving = dict(
        zip(sites, dice.choices(RETAILERS, [1 / n for n in range(1, 11)], k=len(sites)), strict=True)
    )
    listed = (f"{site},1137,{serving[site]},{homes.get(site, '2024-12-01')},SEC" for site in sites)
    load("sites", "site_id,rate,retailer_id,since,loss_class", listed)
    market.send(B, "SRR", "".join(market.srr(B, site) for site in sites[::50] if serving[site] != B))
    market.clock("2025-02-25T09:00")
    for month in range(2):
        reads = (
            f"{site},{add_months(first, month)},{add_months(first, month + 1) - timedelta(1)},"
            f"{dice.randint(300, 1200)}"
            for site, first in homes.items()
        )
        load("reads", "site_id,start,end,usage", reads)
    intervals = (
        f"{site},{hour},{dice.randint(1000, 9000) / 1000}" for site in sites[profiled:] for hour in HOURS
    )
    load("reads", "site_id,start,end,usage", intervals)
    usual = 1.03 * (profiled + 5 * hourly)
    load(
        "system-load", "start,end,energy", (f"{hour},{usual * dice.uniform(0.7, 1.4):.3f}" for hour in HOURS)
    )
    load("loss-factors", "loss_class,start,end,percent", ["SEC,2024-01-01,2025-12-31,3"])
    settings = market.home / "config/distributors/equs/settlement.toml"
    settings.parent.mkdir(parents=True)
    settings.write_text("[calendar]\nautomatic = false\n")
    return market, sites


def timed(bench, home, *command, repeats=REPEATS):
    timings = []
    for _ in range(repeats):
        with bench.copy_of(home) as copy:
            timings.append(timed_command([bench.gateway, "--home", copy, *command]))
    return median(timings)


def settled(bench, market, repeats):
    timing = timed(bench, market.home, *SETTLE, repeats=repeats)
    run = json.loads(timing.result)
    load, ufe = (sum(float(each[name]) for each in run["retailers"]) for name in ("load", "ufe"))
    assert len(run["files"]) == 4 * len(RETAILERS) and abs(ufe) < load / 10 and not run["warnings"]
    return timing


def enrolment_times(bench, market, sites):
    """How long each small SRR takes to be decided, while a run goes on in another process."""
    times = []
    with subprocess.Popen([bench.gateway, "--home", market.home, *SETTLE], stdout=subprocess.DEVNULL) as run:
        while run.poll() is None:
            began = time.perf_counter()
            market.send(A, "SRR", market.srr(A, sites.pop()))
            times.append(time.perf_counter() - began)
            time.sleep(0.1)
    assert run.returncode == 0
    return times


def run(bench):
    profiled, hourly = bench.sites, bench.sites // 20
    market, sites = prepare(bench, profiled, hourly)
    timed_command([bench.gateway, "--home", market.home, "bill", "--through", "2024-12-31"])
    market.instance.database.close()
    bills = timed(bench, market.home, "bill", "--through", "2025-01-31", "--json")
    assert json.loads(bills.result)["bills"] >= profiled
    month = settled(bench, market, REPEATS)
    ratio = month.seconds / bills.seconds
    bench.report(
        f"Settlement, {profiled:,} + {hourly:,} hourly sites",
        f"{month.seconds:.1f} s, {month.megabytes:.0f} MB; {ratio:.2f} times their bill run's "
        f"{bills.seconds:.1f} s ({month.cpu_seconds / bills.cpu_seconds:.2f} by CPU time)",
        "2 times or less",
        ratio <= 2,
    )
    times = enrolment_times(bench, market, sites)
    figure = f"slowest of {len(times)}, {max(times):.2f} s"
    bench.report("An SRR decided during a settlement", figure, "1 s or less", max(times) <= 1)
    market, _ = prepare(bench, 10 * profiled, hourly)
    market.instance.database.close()
    large = settled(bench, market, repeats=1)
    ratio = large.seconds / month.seconds
    bench.report(
        f"Settlement, {10 * profiled:,} + {hourly:,} hourly sites",
        f"{large.seconds:.1f} s, {large.megabytes:.0f} MB; {ratio:.1f} times as long "
        f"({large.cpu_seconds / month.cpu_seconds:.1f} by CPU time)",
        "12 times or less, under 1,000 MB",
        ratio <= 12 and large.megabytes < 1000,
    )
