"""One monthly read a site, from the file to the reads and their DCM committed."""

from gateway.instance.home import Instance
from gateway.meter.read_import import import_reads


def reads_file(market, sites):
    lines = (
        f"{site},2025-01-01,2025-01-31,{400 + n % 900}.{n % 997 + 1:03}\n" for n, site in enumerate(sites)
    )
    return market.file("site_id,start,end,usage\n" + "".join(lines))


def load(home, path):
    return import_reads(Instance.open(home), path, "bench").added


def run(bench):
    market = bench.market("reads", time="2025-02-01T09:00")
    timing = bench.timed(load, market.home, reads_file(market, market.add_sites(bench.sites)), repeats=3)
    assert timing.result == bench.sites
    bench.against_floor("Reads, file to committed", bench.sites, timing, 0.6)
