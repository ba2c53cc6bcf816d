"""gateway security check, show and history."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Annotated, Any

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import day_option
from gateway.cli.output import Answer, Rows, entries, listing, progress_bar, table
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.prudential import assessment, escalation, groups, views
from gateway.prudential import check as daily
from gateway.store.database import Connection
from rating.errors import RatingError
from rating.security import dollars

app = Commands()

Name = Annotated[str, typer.Argument(help="A retailer's ID, or a group's name.")]


@app.command("security check")
def check(
    instance: Instance,
    first: Annotated[
        date | None, day_option("--from", "First fill in the days from this one that lack complete figures.")
    ] = None,
) -> Answer:
    """Check every retailer now, and take the steps that follow. The daemon does this each day."""
    errors = []
    with instance.database.read() as db:
        today, now = instance.today(db), instance.now(db)
    if first and first > today:
        raise Refused(f"{first} is in the future")
    with progress_bar("Checking sites") as progress:
        for day in (today - DAY * n for n in range((today - (first or today)).days, 0, -1)):
            past = daily.check_past(instance, day, progress)
            errors += [f"{day}, {found.group.name}: {text}" for found, _ in past for text in found.errors]
        checked = daily.check(instance, progress)
    errors += [f"{found.group.name}: {text}" for found, _ in checked for text in found.errors]
    opened = [views.step(instance, row, now) for _, rows in checked for row in rows]
    summaries = [found.summary() for found, _ in checked]
    columns = ("required", "exposure", "cover", "shortfall")
    rows = (
        (s["group"], s["rating"], *(_figure(s, c) for c in columns), s["expected"] and s["expected"]["day"])
        for s in summaries
    )
    lines = [*table(("group", "rating", *columns, "short from"), rows), *map(_step, opened)]
    return Answer(
        {"day": today, "groups": summaries, "steps": opened, "errors": errors}, lines, errors=errors
    )


@app.command("security show 100000001")
def show(instance: Instance, db: Connection, retailer: Name) -> Answer:
    """Show a retailer's requirement, exposure and cover today, with the working. Nothing is changed."""
    found = assessment.afresh(instance, db, groups.find(instance, db, retailer))
    full = found.in_full() | {"steps": views.steps(instance, db, retailer), "average": None}
    try:
        full["average"] = (average := escalation.average(db, found)) and average._asdict()
    except RatingError as error:
        full["errors"] = [*found.errors, str(error)]
    text = _describe(full, found.terms.requirement.span, instance.tariff.unit)
    return Answer(full, text, errors=full["errors"])


@app.command("security history 100000001 --from 2025-01-01")
def history(
    instance: Instance,
    db: Connection,
    retailer: Name,
    first: Annotated[date | None, day_option("--from", "The first day.")] = None,
    last: Annotated[date | None, day_option("--to", "The last day.")] = None,
) -> Answer:
    """Show what each day's check found."""
    days = views.history(instance, db, retailer, first or date.min, last or date.max)
    columns = ("day", "required", "exposure", "cover", "credit", "complete")
    return listing(columns, entries(columns, days))


def _figure(summary: dict[str, Any], name: str) -> str:
    return (
        f"at least {dollars(summary['at_least'][name])}" if summary[name] is None else dollars(summary[name])
    )


def _describe(full: dict[str, Any], span: int, unit: str) -> Iterator[str]:
    yield f"{full['group']} on {full['day']}: {', '.join(full['retailers'])}"
    for rating in full["ratings"]:
        yield f"{rating['party']} is rated {rating['rating']} since {rating['since']}"
    yield f"\nProjected over {span} days, before tax"
    parts = [
        (p["rate"], p["sites"], p["basis"], f"{p['usage']:,}", p["charges"], p["carbon"])
        for p in full["projection"]
    ]
    yield from _amounts(("rate", "sites", "usage from", unit, "charges", "carbon"), parts)
    yield from full["notes"]
    yield f"\nRequired: {_figure(full, 'required')}"
    yield from _amounts(("working", "amount", "section"), (term.values() for term in full["working"]))
    yield f"\nExposure: {_figure(full, 'exposure')}"
    owed = entries(("unpaid", "overdue", "unbilled", "imbalance"), [full])
    yield from _amounts(("unpaid", "of which overdue", "unbilled", "imbalance"), owed)
    if average := full["average"]:
        exposure, limit = dollars(average["exposure"]), dollars(average["limit"])
        yield f"On average: {exposure}, against cover and credit of {limit}"
    yield f"\nCover: {dollars(full['cover'])}"
    columns = ("number", "kind", "reference", "issuer", "amount", "counts", "last_day", "note")
    yield from _amounts(columns, entries(columns, full["instruments"]))
    yield f"\nShortfall: {_figure(full, 'shortfall')}. To spare: {dollars(full['spare'])}."
    if full["expected"]:
        yield f"A shortfall is expected from about {full['expected']['day']}."
    yield from map(_step, full["steps"])


def _amounts(header: tuple[str, ...], rows: Rows) -> Iterator[str]:
    if shown := [[dollars(c) if isinstance(c, Decimal) else c for c in row] for row in rows]:
        yield from table(header, shown)


def _step(step: dict[str, Any]) -> str:
    amount = f" of {dollars(step['amount'])}" if step["amount"] else ""
    due = f", due {step['due']}" if step["due"] else ""
    what = f"{step['kind']}{amount}, {step['state']}{due}"
    return f"Step {step['number']}, {step['group']}: {what}. {step['reason']}."
