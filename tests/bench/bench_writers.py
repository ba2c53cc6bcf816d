"""The longest single hold of the turn to write, for each kind of large import."""

import time
from contextlib import contextmanager
from datetime import date, timedelta
from unittest import mock

from gateway.store.database import Database
from tests.life import der
from tests.support import A, B
from tests.support import run as gateway

MOST_SECONDS = 0.5
FIRST = date(2024, 4, 1)


def longest_hold(home, *args):
    """In seconds of CPU, which on SQLite is all of the work but the commit's wait for the disk."""
    write, holds = Database.write, []

    @contextmanager
    def timed(database, **how):
        with write(database, **how) as db:
            began = time.process_time()
            yield db
        holds.append(time.process_time() - began)

    with mock.patch.object(Database, "write", timed):
        gateway("--home", home, *args)
    return max(holds)


def days(count):
    return [FIRST + timedelta(n) for n in range(count)]


def measure(bench, market, label, what, header, rows, *more):
    file = market.file("\n".join([header, *rows]))
    timing = bench.timed(longest_hold, market.home, "import", what, file, *more)
    figure = f"holds {timing.result:.2f} s of {timing.cpu_seconds:.1f} s"
    bench.report(f"{len(rows):,} {label}", figure, f"under {MOST_SECONDS} s", timing.result < MOST_SECONDS)


def field_work(bench):
    market = bench.market("field", time="2025-06-10T09:00")
    sites = [market.site(n) for n in range(1, bench.sites // 50 + 1)]
    listed = [f"{site},1137,{A},2025-01-01,no" for site in sites]
    market.load("sites", "\n".join(["site_id,rate,retailer_id,since,residential", *listed]))
    market.send(A, "DER", "".join(der(A, site) for site in sites))
    market.clock("2025-06-10T15:00")
    results = [f"{n},done,2025-06-10 14:00" for n in range(1, len(sites) + 1)]
    measure(bench, market, "orders", "orders", "order_id,result,completed_at", results)
    measure(bench, market, "visits", "visits", "site_id,date,access", [f"{s},2025-06-09,no" for s in sites])
    paid = [f"{(A, B)[n % 2]},2025-06-09,10.00,EFT {n}" for n in range(len(sites))]
    measure(bench, market, "payments", "payments", "retailer_id,date,amount,reference", paid)
    lows = [f"2025-06-{day},5,{site}" for day in range(10, 20) for site in sites]
    measure(bench, market, "overnight lows", "forecasts", "date,low,site_id", lows)


def gas_meters(bench):
    market = bench.market("meters", distributor="apex", time="2025-04-02T12:00")
    sites = [market.site(n) for n in range(1, bench.sites // 5 + 1)]
    listed = [f"{site},11,{A},2025-01-01" for site in sites]
    measure(bench, market, "sites", "sites", "site_id,rate,retailer_id,since", listed)
    heat = "start,end,heating_value"
    market.load("heating-values", f"{heat}\n2025-01-01,2025-03-31,38")
    for month, label in enumerate(("first", "second", "third"), 1):
        readings = [f"{site},M{site},2025-0{month}-01,{100 * month}" for site in sites]
        measure(bench, market, f"{label} dial readings", "dials", "site_id,meter,date,reading", readings)
    measure(bench, market, "corrected heating value", "heating-values", heat, ["2025-02-01,2025-02-28,39"])
    for usage, label in ((5, "reads"), (6, "replaced reads")):
        reads = [f"{site},2025-03-01,2025-03-31,{usage},M{site}" for site in sites]
        measure(bench, market, label, "reads", "site_id,start,end,usage,meter", reads)
    nominated = [f"{retailer},{day},100" for retailer in (A, B) for day in days(3650)]
    measure(bench, market, "nominations", "nominations", "retailer_id,date,quantity", nominated)


def gas_contracts(bench):
    market = bench.market("pools", distributor="gazifere", time="2025-04-02T12:00")
    sites = [market.site(n) for n in range(1, bench.sites // 500 + 1)]
    listed = [f"{site},2,{A},{FIRST},dawn-t" for site in sites]
    market.load("sites", "\n".join(["site_id,rate,retailer_id,since,service", *listed]))
    contracts = [f"C{site},{site},{A},{FIRST},2025-03-31,5000" for site in sites]
    header = "contract_id,site_id,retailer_id,start,end,mean_daily_volume"
    measure(bench, market, "contracts", "contracts", header, contracts)
    delivered = [f"C{site},{day},5000" for site in sites for day in days(365)]
    measure(bench, market, "deliveries", "deliveries", "contract_id,date,volume", delivered)


def run(bench):
    field_work(bench)
    gas_meters(bench)
    gas_contracts(bench)
