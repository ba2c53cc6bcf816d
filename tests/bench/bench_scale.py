"""Ten times the sites should cost about ten times the time, and no more memory. Slow: run it by name."""

import shutil

from tests.bench.bench_billing import bill
from tests.bench.bench_enrolment import enrol
from tests.bench.bench_reads import import_reads
from tests.bench.processes import timed_command


def timings(bench, count):
    workload, folder = bench.workload(count), bench.folder / f"scale{count}"
    sandbox = workload.new_sandbox(bench.gateway, folder)
    found = {"Site import": timed_command(sandbox.command("import", "sites", workload.catalogue))}
    workload.bill_the_past(sandbox)
    found["Reads"] = import_reads(sandbox, workload)
    found["Bill run"] = bill(sandbox, workload)
    found["Enrolments"] = enrol(sandbox, workload)
    size = (sandbox.home / "gateway.db").stat().st_size
    print(f"{f'Database after 3 months, {count:,} sites':44} {size / count:,.0f} bytes a site", flush=True)
    shutil.rmtree(folder)
    return found


def run(bench):
    small, large = timings(bench, bench.sites), timings(bench, 10 * bench.sites)
    for name, timing in large.items():
        ratio = timing.seconds / small[name].seconds
        bench.report(
            f"{name}, {10 * bench.sites:,} against {bench.sites:,}",
            f"{timing.seconds:.1f} s, {ratio:.1f} times, {timing.megabytes:.0f} MB with its workers",
            "12 times or less, under 400 MB",
            ratio <= 12 and timing.megabytes < 400,
        )
