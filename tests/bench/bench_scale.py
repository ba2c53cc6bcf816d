"""Ten times the sites should cost about ten times the time, and no more memory. Slow: run it by name."""

from datetime import date

from gateway.billing.run import bill
from gateway.instance.home import Instance
from gateway.sites.site_import import import_sites
from tests.bench import bench_enrolment, bench_reads
from tests.support import A


def load_sites(home, path):
    return import_sites(Instance.open(home), path, "bench").added


def bill_january(home):
    return bill(Instance.open(home), date(2025, 1, 31), "bench").bills


def timings(bench, count):
    market = bench.market(f"scale{count}", time="2025-02-01T09:00")
    sites = [market.site(n) for n in range(1, count + 1)]
    catalogue = market.file(
        "site_id,rate,retailer_id,since\n" + "".join(f"{s},1137,{A},2025-01-01\n" for s in sites)
    )
    found = {
        "Site import": bench.timed(load_sites, market.home, catalogue),
        "Enrolments": bench.timed(
            bench_enrolment.enrol, market.home, bench_enrolment.srr_file(market, sites)
        ),
        "Reads": bench.timed(bench_reads.load, market.home, bench_reads.reads_file(market, sites)),
        "Bill run": bench.timed(bill_january, market.home),
    }
    assert {timing.result for timing in found.values()} == {count}
    size = (market.home / "gateway.db").stat().st_size
    print(f"{f'Database after all four, {count:,} sites':44} {size / count:,.0f} bytes a site", flush=True)
    return found


def run(bench):
    small, large = timings(bench, bench.sites), timings(bench, 10 * bench.sites)
    for name, timing in large.items():
        ratio = timing.seconds / small[name].seconds
        bench.report(
            f"{name}, {10 * bench.sites:,} against {bench.sites:,}",
            f"{timing.seconds:.1f} s, {ratio:.1f} times, {timing.megabytes:.0f} MB",
            "12 times or less, under 400 MB",
            ratio <= 12 and timing.megabytes < 400,
        )
