"""gateway meter."""

from datetime import date
from typing import Annotated

import typer

from gateway.cli.commands.meter import testing
from gateway.cli.declaring import Commands
from gateway.cli.options import FirstDay, LastDay, OnlySite, actor, day_option, flag
from gateway.cli.output import Answer, answer, listing, progress_bar
from gateway.imports.importing import Report
from gateway.instance.home import Instance
from gateway.meter import checks, fittings, meter_changes
from gateway.meter.coverage import period_text
from gateway.meter.estimate_runs import estimate_through
from gateway.meter.intervals import as_imported
from gateway.meter.read_import import cancel_reads
from gateway.sites.catalogue import listed_site
from gateway.store import reads
from gateway.store.database import Connection
from gateway.tariffs.facts import load_facts

app = Commands(example="meter show 0990000000013")
app.typer.add_typer(testing.app.typer, name="test", help="Test a meter, from request to result.")

OneMeter = Annotated[str, typer.Option("--meter", metavar="NUMBER", help="Where the site has several.")]
Undo = Annotated[bool, flag("--undo", "Take back the date that was stated.")]


@app.command("meter show 0990000000013")
def show(instance: Instance, db: Connection, site: str) -> Answer:
    """List a site's reads, with how each was worked out and whether it was cancelled."""
    held = reads.ever_held(db, listed_site(instance, db, site), 0, reads.END_OF_TIME)
    rows = [
        (
            period_text(instance.calendar, read.start_at, read.end_at),
            read.usage,
            read.estimated,
            read.cancelled_by_import is not None,
            ", ".join(f"{name} {value}" for name, value in load_facts(read.basis).items()),
            read.meter,
            read.exported,
        )
        for read in as_imported(held)
    ]
    return listing(("period", "usage", "estimated", "cancelled", "basis", "meter", "exported"), rows)


@app.command("meter check --from 2025-01-01")
def check(instance: Instance, db: Connection, first: FirstDay) -> Answer:
    """List gaps between reads, implausible use, and meters in doubt."""
    return listing(("site_id", "doubt"), checks.every_doubt(instance, db, first))


@app.command("meter estimate --through 2025-02-28 --dry-run")
def estimate(
    instance: Instance,
    through: Annotated[date, day_option("--through", "The last day to estimate.")],
    site: OnlySite = None,
    dry_run: Annotated[bool, flag("--dry-run", "Count them, and store nothing.")] = False,
) -> Answer:
    """Estimate the days that no read covers, and send the estimates to retailers."""
    with progress_bar("Estimating") as progress:
        count, lacking = estimate_through(
            instance, through, actor(), site=site, dry_run=dry_run, progress=progress
        )
    short = f"Too little history to estimate from: {len(lacking):,} sites, such as {', '.join(lacking[:5])}"
    return Answer(
        {"dry_run": dry_run, "estimates": count, "without_history": lacking},
        f"{'Would make' if dry_run else 'Made'} {count:,} estimates",
        asides=[short] if lacking else [],
    )


@app.command("meter cancel 0990000000013 --from 2025-01-01 --to 2025-01-31")
def cancel(instance: Instance, site: str, first: FirstDay, last: LastDay, meter: OneMeter = "") -> Answer:
    """Cancel a site's reads with no replacement. The next bill run cancels their bills."""
    only = meter_changes.meter_number(instance, meter) if meter else ""
    done = cancel_reads(instance, site, first, last, actor(), only)
    return answer(f"Reads cancelled: {done.changed}", cancelled=done.changed, files=done.files)


@app.command("meter list 0990000000013")
def list_(instance: Instance, db: Connection, site: str) -> Answer:
    """List a site's meters, with when each was installed, removed and last read."""
    found = fittings.shown(instance, db, listed_site(instance, db, site))
    return listing(("meter", "installed", "removed", "last_read"), [tuple(row.values()) for row in found])


@app.command("meter install 0990000000013 M777 --on 2025-01-16")
def install(
    instance: Instance,
    site: str,
    meter: str,
    day: Annotated[date, day_option("--on", "Its first day in place.")],
    undo: Undo = False,
) -> Answer:
    """State when a meter was installed, and that it replaces no other."""
    return _recorded(meter_changes.install(instance, site, meter, day, actor(), undo=undo))


@app.command("meter remove 0990000000013 M501 --on 2025-01-16")
def remove(
    instance: Instance,
    site: str,
    meter: str,
    day: Annotated[date, day_option("--on", "The day of its closing reading.")],
    undo: Undo = False,
) -> Answer:
    """State when a meter was removed, so that no later read is expected of it."""
    return _recorded(meter_changes.remove(instance, site, meter, day, actor(), undo=undo))


@app.command("meter rename 0990000000013 M510 M501")
def rename(instance: Instance, site: str, wrong: str, right: str) -> Answer:
    """Put a mistyped meter number right, and work out its usage again."""
    return _recorded(meter_changes.rename(instance, site, wrong, right, actor()))


def _recorded(report: Report) -> Answer:
    data = {"warnings": report.warnings, "files": report.files}
    return Answer(data, "Recorded. The next run corrects any bill that it changes.", asides=report.warnings)
