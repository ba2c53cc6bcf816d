"""A year of one pooled T-service contract, from its reads to its charges."""

from datetime import date, timedelta

from gateway.gas.direct_purchase.run import run_contracts
from gateway.instance.home import Instance
from rating.periods import add_months
from tests.support import A

FIRST = date(2024, 4, 1)


def charge(home):
    return run_contracts(Instance.open(home), None, "bench")[0].through


def run(bench):
    market = bench.market("contracts", distributor="gazifere", time="2025-04-02T12:00")
    sites = [market.site(n) for n in range(1, bench.sites // 50 + 1)]
    months = [f"{add_months(FIRST, n)},{add_months(FIRST, n + 1) - timedelta(1)}" for n in range(12)]
    files = {
        "sites": ("site_id,rate,retailer_id,since,service", [f"{s},2,{A},{FIRST},dawn-t" for s in sites]),
        "contracts": (
            "contract_id,site_id,retailer_id,start,end,mean_daily_volume",
            [f"C,{s},{A},{FIRST},2025-03-31,5000" for s in sites],
        ),
        "deliveries": ("contract_id,date,end,volume", [f"C,{FIRST},2025-03-31,5000"]),
        "reads": ("site_id,start,end,usage", [f"{s},{month},150" for s in sites for month in months]),
    }
    for what, (header, rows) in files.items():
        market.load(what, "\n".join([header, *rows]))
    timing = bench.timed(charge, market.home)
    assert timing.result == date(2025, 3, 31)
    figure = f"{timing.seconds:.1f} s, {timing.megabytes:.0f} MB"
    bench.report(f"A contract's year, {len(sites):,} sites", figure, "under 10 s", timing.seconds < 10)
