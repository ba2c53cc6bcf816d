"""PostgreSQL: the three bulk paths, and how soon a survivor takes over a file from a node that is killed."""

import io
import signal
import time

from gateway.store import journal
from tests.bench import bench_billing, bench_enrolment, bench_reads
from tests.postgresql import Cluster, server_programs
from tests.support import B, wait_for


def bulk(bench, cluster):
    count = bench.sites * 3 // 10
    workload = bench.workload(count)
    sandbox = workload.before_reads(bench.gateway, bench.folder / "postgresql", cluster.new_database())
    for name, work, records in (
        ("Reads", bench_reads.import_reads, count),
        ("Bills", bench_billing.bill, count),
        ("Enrolments", bench_enrolment.enrol, workload.enrolments.records),
    ):
        timing = work(sandbox, workload)
        label = f"{name} on PostgreSQL, {count:,} sites"
        print(f"{label:44} {records / timing.seconds:,.0f}/s, {timing.megabytes:.0f} MB", flush=True)


def takeover(bench, cluster):
    market = bench.market("nodes", database=cluster.new_database())
    content = "".join(market.srr(B, site) for site in market.add_sites(bench.sites)).encode()

    def entry():
        with market.instance.database.read() as db:
            return journal.get(db, 1)

    with market.serving() as doomed:
        doomed.paramiko(B).putfo(io.BytesIO(content), f"/upload/{market.name('SRR', B)}", confirm=False)
        wait_for(lambda: entry().line)
        doomed.signal_all(signal.SIGSTOP)
        try:
            with market.serving():
                time.sleep(3)
                reached, began = entry().line, time.perf_counter()
                doomed.signal_all(signal.SIGKILL)
                wait_for(lambda: entry().line > reached)
                seconds = time.perf_counter() - began
        finally:
            doomed.signal_all(signal.SIGKILL)
    bench.report("A survivor resumes a killed node's file", f"{seconds:.1f} s", "10 s or less", seconds <= 10)


def run(bench):
    if not server_programs():
        print("The benchmarks of PostgreSQL need its server programs")
        return
    cluster = Cluster(server_programs())
    try:
        bulk(bench, cluster)
        takeover(bench, cluster)
    finally:
        cluster.remove()
