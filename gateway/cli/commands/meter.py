"""gateway meter."""

from datetime import date
from typing import Annotated

from gateway.cli.declaring import Commands
from gateway.cli.options import FirstDay, LastDay, OnlySite, actor, day_option, flag
from gateway.cli.output import Answer, answer, listing, progress_bar
from gateway.instance.home import Instance
from gateway.meter import checks, estimates
from gateway.meter.read_import import cancel_reads
from gateway.sites.catalogue import listed_site
from gateway.store import reads
from gateway.store.database import Connection
from gateway.tariffs.facts import load_facts

app = Commands(example="meter show 0990000000013")


@app.command("meter show 0990000000013")
def show(instance: Instance, db: Connection, site: str) -> Answer:
    """List a site's reads, with how each was worked out and whether it was cancelled."""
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
    return listing(("period", "usage", "estimated", "cancelled", "basis"), rows)


@app.command("meter check --from 2025-01-01")
def check(instance: Instance, db: Connection, first: FirstDay) -> Answer:
    """List gaps between reads, and implausible use."""
    return listing(("site_id", "doubt"), checks.every_doubt(instance, db, first))


@app.command("meter estimate --through 2025-02-28 --dry-run")
def estimate(
    instance: Instance,
    through: Annotated[date, day_option("--through", "The last day to estimate.")],
    site: OnlySite = None,
    dry_run: Annotated[bool, flag("--dry-run", "Count them, and store nothing.")] = False,
) -> Answer:
    """Estimate the days that no read covers, and send the estimates to retailers."""
    with instance.database.read() as db:
        only = listed_site(instance, db, site) if site else None
    count = 0
    lacking: list[str] = []
    with progress_bar("Estimating") as progress:
        for step in estimates.estimate(
            instance, through, actor(), site_id=only, dry_run=dry_run, progress=progress
        ):
            count += len(step.reads)
            lacking += step.without_history
    short = f"Too little history to estimate from: {len(lacking):,} sites, such as {', '.join(lacking[:5])}"
    return Answer(
        {"dry_run": dry_run, "estimates": count, "without_history": lacking},
        f"{'Would make' if dry_run else 'Made'} {count:,} estimates",
        asides=[short] if lacking else [],
    )


@app.command("meter cancel 0990000000013 --from 2025-01-01 --to 2025-01-31")
def cancel(instance: Instance, site: str, first: FirstDay, last: LastDay) -> Answer:
    """Cancel a site's reads with no replacement. The next bill run cancels their bills."""
    done = cancel_reads(instance, site, first, last, actor())
    return answer(f"Reads cancelled: {done.changed}", cancelled=done.changed, files=done.files)
