"""The workload's third month of reads, as a whole command."""

import json

from tests.bench.processes import timed_command
from tests.bench.workload import TIMED_MONTH


def import_reads(sandbox, workload):
    timing = timed_command(sandbox.command("import", "reads", workload.reads[TIMED_MONTH], "--json"))
    assert json.loads(timing.result)["added"] == len(workload.sites)
    return timing


def run(bench):
    ours, theirs = bench.side_by_side(import_reads, bench.sites)
    bench.against_floor(f"Reads, {bench.sites:,} shuffled", bench.sites, ours, theirs, 0.5)
    print("  timed as the whole command, start-up included", flush=True)
