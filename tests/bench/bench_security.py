"""The daily security check over sites with 13 monthly reads each, one in a hundred with a demand meter."""

import random
from datetime import date

from gateway.instance.home import Instance
from gateway.prudential.check import check
from gateway.store import reads
from rating.periods import add_months
from tests.support import A, B


def check_today(home):
    checked = check(Instance.open(home))
    assert not any(found.errors for found, _ in checked)
    return sum(part.sites for found, _ in checked for part in found.projection.parts)


def run(bench):
    market, chance = bench.market("security", time="2026-02-10T09:00"), random.Random(1)
    sites = [market.site(n) for n in range(1, bench.sites + 1)]
    rows = (f"{s},{1137 if n % 100 else 4167},{A if n % 3 else B},2026-01-01\n" for n, s in enumerate(sites))
    market.load("sites", "site_id,rate,retailer_id,since\n" + "".join(rows))
    at = market.instance.calendar.start_of
    for month in range(13):
        cycles = [[at(add_months(date(2025, 1, day), month + n)) for n in (0, 1)] for day in range(1, 10)]
        peaks = (f'{{"peak_kva":{chance.randint(5, 70)}}}' if n % 100 == 0 else "" for n in range(len(sites)))
        batch = (
            reads.Read(site, *cycles[n % 9], str(chance.randint(200, 3000)), False, peak)
            for n, (site, peak) in enumerate(zip(sites, peaks, strict=True))
        )
        with market.instance.database.write() as db:
            reads.add(db, batch, month)
    timing = bench.timed(check_today, market.home)
    assert timing.result == bench.sites
    a_million = timing.seconds * 10**6 / bench.sites
    bench.report(
        f"Security check, {bench.sites:,} sites",
        f"{timing.seconds:.1f} s ({timing.cpu_seconds:.1f} of CPU), {timing.megabytes:.0f} MB",
        "120 s a million or less, under 300 MB",
        a_million <= 120 and timing.megabytes < 300,
    )
