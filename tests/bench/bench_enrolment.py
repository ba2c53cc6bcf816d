"""One SRR for every site, from the file to its SRN and SRO committed."""

from gateway.exchange.folders import Folders
from gateway.instance.home import Instance
from gateway.runtime import capabilities
from gateway.store import journal
from tests.support import B

# Loads every capability before the clock starts, as a running worker has.


def srr_file(market, sites):
    lines = (market.srr(B, site, account=f"ACCT{n}", reference=f"REF{n}") for n, site in enumerate(sites))
    return market.file("".join(lines), market.name("SRR", B))


def enrol(home, path):
    instance = Instance.open(home)
    with path.open("rb") as stream:
        Folders(instance, B, "live", "bench").accept(path.name, stream)
    capabilities.processor(instance).drain()
    with instance.database.read() as db:
        return journal.totals(db)["accepted"]


def run(bench):
    market = bench.market("enrolment")
    timing = bench.timed(enrol, market.home, srr_file(market, market.add_sites(bench.sites)), repeats=3)
    assert timing.result == bench.sites
    bench.against_floor("Enrolments, file to SRN and SRO committed", bench.sites, timing, 0.3)
