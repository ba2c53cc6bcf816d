"""gateway settle."""

from collections.abc import Iterator
from datetime import date
from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import AsCsv, AsJson, FirstDay, LastDay, OnlySite, actor, day_option, flag
from gateway.cli.output import Answer, attributes, listing, print_listing, progress_bar, table
from gateway.errors import Refused
from gateway.imports.readers import retailer_reader
from gateway.instance.day_runs import days_text
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.settlement import results, schedule, sums
from gateway.settlement.methods import method_of
from gateway.settlement.results import Changes, SiteChange
from gateway.settlement.stages import ADJUSTMENT, Asked, read_stage
from gateway.sites.catalogue import listed_site
from gateway.store import settlement
from gateway.store.database import Connection

app = Commands(example="settle run --from 2025-01-01 --to 2025-01-31 --stage initial")

_STAGE_HELP = "daily, initial, interim or final (for gas also S1, S2 or S3), or adjustment."
_FIGURES = ("load", "loss", "ufe", "exported")
_SITES_SHOWN = 20


@app.command("settle run --from 2025-01-01 --to 2025-01-31 --stage initial")
def run(
    instance: Instance,
    first: FirstDay,
    last: LastDay,
    stage: Annotated[str, typer.Option("--stage", metavar="STAGE", help=_STAGE_HELP)],
    dry_run: Annotated[bool, flag("--dry-run", "Show the results, and store and send nothing.")] = False,
) -> Answer:
    """Settle some days, and send each retailer its own results. The same results are not sent twice."""
    from gateway.settlement.runs import settle

    asked = Asked(read_stage(stage), first, _end(first, last))
    with progress_bar("Settling") as progress:
        outcome = settle(instance, asked, actor(), dry_run=dry_run, progress=progress)
    by_retailer = sums.of_retailers(outcome.totals.shares, method_of(instance).places)
    totals = [{"retailer_id": retailer_id, **own._asdict()} for retailer_id, own in by_retailer.items()]
    lines = [outcome.verdict(asked), *table(("retailer_id", *_FIGURES), (each.values() for each in totals))]
    lines += _described(outcome.changes, _SITES_SHOWN)
    if outcome.to_adjust:
        days = f"--from {outcome.to_adjust[0]} --to {outcome.to_adjust[-1]}"
        lines.append(
            f"An adjustment is due for {days_text(outcome.to_adjust)}. "
            f"Send it with `gateway settle run {days} --stage {ADJUSTMENT}`"
        )
    data = {
        "run": outcome.run and outcome.run.id,
        "stage": asked.stage,
        "days": outcome.days,
        "adjustment_days": outcome.to_adjust,
        "retailers": totals,
        "changes": _as_data(outcome.changes),
        "files": outcome.files,
        "warnings": outcome.totals.notes,
    }
    return Answer(data, [*lines, *(f"sent {name}" for name in outcome.files)], warnings=outcome.totals.notes)


@app.command("settle show --from 2025-01-01 --to 2025-01-31")
def show(
    instance: Instance,
    db: Connection,
    first: FirstDay,
    last: LastDay,
    stage: Annotated[str | None, typer.Option("--stage", metavar="STAGE", help="Else the latest.")] = None,
    retailer: Annotated[str | None, typer.Option(metavar="ID", help="Only this retailer.")] = None,
    site: OnlySite = None,
    zone: Annotated[str | None, typer.Option(metavar="NAME", help="Else all, added together.")] = None,
    as_csv: AsCsv = False,
    as_json: AsJson = False,
) -> None:
    """Settled energy by retailer and hour or gas day. With --site, by day."""
    end, named = _end(first, last), read_stage(stage) if stage else None
    retailer_id = retailer_reader(instance, db)(retailer.strip()) if retailer else None
    zone = zone and zone.strip().upper()
    calendar = instance.calendar
    columns: tuple[str, ...] = ("retailer_id", "start", *_FIGURES)
    if site:
        from gateway.settlement.site_results import days_of_site

        days = days_of_site(db, listed_site(instance, db, site), first, end, named, retailer_id=retailer_id)
        more = (*_FIGURES, "site_id", "day", "profile", "estimated", "stage")
        columns = ("retailer_id", "start", *more)
        rows = [
            [
                day.retailer_id,
                calendar.show(calendar.start_of(day.day)),
                *(getattr(day, name) for name in more),
            ]
            for day in days
            if zone in (None, day.zone)
        ]
    else:
        rows = [
            [each.retailer_id, calendar.show(each.start_at), each.load, each.loss, each.ufe, each.exported]
            for each in results.by_retailer(db, first, end, named, retailer_id=retailer_id, zone=zone)
        ]
    print_listing(columns, rows, as_csv=as_csv, as_json=as_json)


@app.command("settle runs --from 2025-01-01")
def runs(
    instance: Instance,
    db: Connection,
    first: Annotated[date | None, day_option("--from", "The first day settled.")] = None,
    last: Annotated[date | None, day_option("--to", "The last day settled.")] = None,
) -> Answer:
    """List the stored runs."""
    found = results.runs(db, first or date.min, _end(first or date.min, last) if last else date.max)
    rows = (
        [run.id, run.stage, run.start, run.end - DAY, instance.calendar.show(run.made_at), run.actor]
        for run in found
    )
    return listing(("run", "stage", "from", "to", "made_at", "by"), rows)


@app.command("settle changes 12")
def changes(
    instance: Instance, db: Connection, number: Annotated[int, typer.Argument(metavar="RUN")]
) -> Answer:
    """What a run changed since the stage before it, site by site, and why."""
    from gateway.settlement.site_results import changes_in

    stored = settlement.run(db, number) if 0 < number < 2**63 else None
    if not stored:
        raise Refused(f"there is no run {number}; see `gateway settle runs`")
    found = changes_in(instance, db, stored)
    text = list(_described(found, len(found.largest))) or "No earlier run has these days by site"
    return Answer(_as_data(found), text, warnings=stored.notes.splitlines())


@app.command("settle calendar")
def calendar(
    instance: Instance,
    db: Connection,
    every: Annotated[bool, flag("--all", "Also the daily stages that are done.")] = False,
) -> Answer:
    """When each stage falls due, and what it is waiting for."""
    rows = (
        [each.asked.stage, each.asked.start, each.asked.end - DAY, each.due, each.state, each.waiting_for]
        for each in schedule.recent(instance, db)
        if every or len(each.asked.days) > 1 or each.state not in ("done", "overtaken")
    )
    return listing(("stage", "from", "to", "due", "state", "waiting_for"), rows)


def _end(first: date, last: date) -> date:
    if last < first:
        raise Refused("--to is before --from")
    if last.year == date.max.year:
        raise Refused(f"--to {last} is too far ahead")
    return last + DAY


def _described(found: Changes, most: int) -> Iterator[str]:
    if not found.since_runs:
        return
    yield found.headline
    if listed := found.largest[:most]:
        yield from table(SiteChange._fields, attributes(SiteChange._fields, listed))
    if (more := sum(found.counts.values()) - len(listed)) > 0:
        yield f"and {more:,} more"


def _as_data(found: Changes) -> dict[str, object]:
    sites = [site._asdict() for site in found.largest]
    return {"since_runs": found.since_runs, "counts": found.counts, "sites": sites}
