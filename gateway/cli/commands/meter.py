"""gateway meter."""

from datetime import date
from typing import Annotated

import typer

from gateway.cli.common import (
    DEFAULT_HOME,
    AsJson,
    Home,
    actor,
    complain,
    day_option,
    print_json,
    print_rows,
    progress_bar,
    report,
    say,
)
from gateway.cli.declaring import Commands
from gateway.instance.home import Instance
from gateway.meter import checks, estimates
from gateway.meter.read_import import cancel_reads
from gateway.sites.catalogue import listed_site
from gateway.store import reads, sites
from gateway.tariffs.facts import load_facts

app = Commands(example="meter show 0990000000013")


@app.command("meter show 0990000000013")
def show(site: str, home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """List a site's reads, with how each was worked out and whether it was cancelled."""
    instance = Instance.open(home)
    with instance.database.read() as db:
        held = reads.ever_held(db, listed_site(instance, db, site), 0, reads.END_OF_TIME)
    rows = [
        (
            checks.period_text(instance.calendar, read.start_at, read.end_at),
            read.usage,
            read.estimated,
            read.cancelled_by_import is not None,
            ", ".join(f"{name} {value}" for name, value in load_facts(read.basis).items()),
        )
        for read in held
    ]
    print_rows(("period", "usage", "estimated", "cancelled", "basis"), rows, as_json)


@app.command("meter check --from 2025-01-01")
def check(
    first: Annotated[date, day_option("--from", "The first day.")],
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """List gaps between reads, and implausible use."""
    instance = Instance.open(home)
    found: list[tuple[str, str]] = []
    with instance.database.read() as db:
        last = ""
        while page := [row.id for row in sites.page(db, last, 500)]:
            found += checks.doubts(instance, db, dict.fromkeys(page, instance.calendar.start_of(first)))
            last = page[-1]
    print_rows(("site_id", "doubt"), found, as_json)


@app.command("meter estimate --through 2025-02-28 --dry-run")
def estimate(
    through: Annotated[date, day_option("--through", "The last day to estimate.")],
    site: Annotated[str | None, typer.Option(metavar="ID", help="Only this site.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Count them, and store nothing.")] = False,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Estimate the days that no read covers, and send the estimates to retailers."""
    instance = Instance.open(home)
    with instance.database.read() as db:
        only = listed_site(instance, db, site) if site else None
    count, lacking = 0, []
    with progress_bar("Estimating") as progress:
        for step in estimates.estimate(
            instance, through, actor(), site_id=only, dry_run=dry_run, progress=progress
        ):
            count += len(step.reads)
            lacking += step.without_history
    if as_json:
        print_json({"dry_run": dry_run, "estimates": count, "without_history": lacking})
        return
    if lacking:
        complain(
            f"Too little history to estimate from: {len(lacking):,} sites, such as {', '.join(lacking[:5])}"
        )
    say(f"{'Would make' if dry_run else 'Made'} {count:,} estimates")


@app.command("meter cancel 0990000000013 --from 2025-01-01 --to 2025-01-31")
def cancel(
    site: str,
    first: Annotated[date, day_option("--from", "The first day.")],
    last: Annotated[date, day_option("--to", "The last day, included.")],
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Cancel a site's reads with no replacement. The next bill run cancels their bills."""
    done = cancel_reads(Instance.open(home), site, first, last, actor())
    report(as_json, f"Reads cancelled: {done.changed}", cancelled=done.changed, files=done.files)
