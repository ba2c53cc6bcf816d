"""The workload's third bill run, as a whole command."""

import json

from tests.bench.baseline import COMMIT
from tests.bench.processes import timed_command
from tests.bench.workload import TIMED_MONTH, last_day


def import_reads(sandbox, workload):
    sandbox.run("import", "reads", workload.reads[TIMED_MONTH])


def bill(sandbox, workload):
    """The result is each retailer's total."""
    timing = timed_command(sandbox.command("bill", "--through", last_day(TIMED_MONTH), "--json"))
    run = json.loads(timing.result)
    assert (run["bills"], run["cancels"], run["set_aside"]) == (len(workload.sites), 0, {})
    return timing._replace(result={invoice["retailer_id"]: invoice["total"] for invoice in run["invoices"]})


def run(bench):
    count = bench.sites * 3 // 10
    ours, theirs = bench.side_by_side(bill, count, prepare=import_reads)
    assert ours.result == theirs.result, "the two releases billed different totals"
    ratio = theirs.seconds / ours.seconds
    bench.report(
        f"Bills, {count:,} mixed sites",
        f"{count / ours.seconds:,.0f}/s, {ours.megabytes:.0f} MB; {ratio:.2f} times {COMMIT}'s "
        f"{count / theirs.seconds:,.0f}/s ({theirs.cpu_seconds / ours.cpu_seconds:.2f} by CPU time)",
        "1.5 times or more",
        ratio >= 1.5,
    )
