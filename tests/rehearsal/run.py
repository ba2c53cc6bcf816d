"""Rehearse a year of a market: python -m tests.rehearsal.run --distributor equs --sites 300

Exits 1 if the tally disagrees with the gateway, or the last month takes over 1.5 times the second.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import pyarrow

from tests.rehearsal.costs import MOST_GROWTH, Cost, growth, stored_bytes
from tests.rehearsal.scenario import DISTRIBUTORS, MOST_MONTHS
from tests.rehearsal.year import Rehearsal

# January's final stage falls due in May, so that is the first month to run all four.
_EVERY_STAGE_FROM = 5


def rehearse(folder, distributor, options):
    """Whether all was well."""
    sites = options.sites or distributor.full_size

    def say(text):
        print(f"{distributor.name}: {text}", flush=True)

    say(f"{sites:,} sites for {options.months} months, seed {options.seed}")
    costs = {}
    with Rehearsal(folder, distributor, sites, options.months, options.seed).serving() as rehearsal:
        for month in range(1, options.months + 1):
            with Cost(rehearsal.daemon.process.pid) as cost:
                rehearsal.play(month)
            costs[month] = cost
            began = time.perf_counter()
            faults = rehearsal.disagreements(month)
            is_audited = month % options.audit_every == 0 or month == options.months
            if is_audited:
                faults += rehearsal.staff.audit()
            say(
                f"month {month:2}: {cost.seconds:6.1f} s, {cost.cpu_seconds:6.1f} s of CPU, "
                f"{cost.megabytes:4.0f} MB; {stored_bytes(rehearsal.market.home) / 1e6:,.0f} MB stored; "
                f"{'tally and audit' if is_audited else 'tally'} {'FAILED' if faults else 'passed'} "
                f"in {time.perf_counter() - began:.1f} s"
            )
            if faults:
                say("\n  ".join(["the disagreements:", *faults]))
                return False
    say(", ".join(f"{count:,} {what}" for what, count in sorted(rehearsal.tally.happened.items())))
    site_years = sites * options.months / 12
    say(f"{stored_bytes(rehearsal.market.home) / site_years:,.0f} bytes stored for a site-year")
    return has_kept_pace(costs, options.months, say)


def has_kept_pace(costs, last, say):
    for earlier in (2, _EVERY_STAGE_FROM):
        if earlier < last:
            ratios = (
                f"{ratio:.2f} times the {what}" for what, ratio in growth(costs[earlier], costs[last]).items()
            )
            say(f"month {last} against month {earlier}: {', '.join(ratios)}")
    if last <= 2:
        return True
    is_met = max(growth(costs[2], costs[last]).values()) <= MOST_GROWTH
    say(f"the target of {MOST_GROWTH} times month 2 is {'met' if is_met else 'MISSED'}")
    return is_met


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--distributor", choices=DISTRIBUTORS, help="default: each in turn")
    parser.add_argument("--sites", type=int, help="default: 12,000 at EQUS and 80,000 at Apex")
    parser.add_argument("--months", type=int, choices=range(1, MOST_MONTHS + 1), default=MOST_MONTHS)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--audit-every", type=int, choices=range(1, MOST_MONTHS + 1), default=1, help="months"
    )
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the homes and logs")
    options = parser.parse_args()
    if options.sites is not None and options.sites < 50:
        parser.error("--sites must be 50 or more, so that every retailer has some")
    pyarrow.set_cpu_count(1)
    results = []
    with tempfile.TemporaryDirectory(prefix="gateway-rehearsal-") as scratch:
        for name in [options.distributor] if options.distributor else DISTRIBUTORS:
            folder = (options.keep or Path(scratch)).resolve() / name
            if folder.exists():
                parser.error(f"{folder} is already there")
            folder.mkdir(parents=True)
            results.append(rehearse(folder, DISTRIBUTORS[name], options))
    sys.exit(0 if all(results) else 1)


if __name__ == "__main__":
    main()
