"""gateway security check, show and history."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import day_option
from gateway.cli.output import Answer, Rows, entries, listing, progress_bar, table
from gateway.instance.home import Instance
from gateway.prudential import views
from gateway.prudential.check import catch_up
from gateway.prudential.terms import security_terms
from gateway.store.database import Connection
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
    with progress_bar("Checking sites") as progress:
        found = catch_up(instance, first, progress)
    rows = (
        (
            group["group"],
            group["rating"],
            _figure(group, "required"),
            _figure(group, "exposure"),
            dollars(group["cover"]),
            _figure(group, "shortfall"),
            group["expected"] and group["expected"]["day"],
        )
        for group in found.groups
    )
    header = ("group", "rating", "required", "exposure", "cover", "shortfall", "short from")
    return Answer(found._asdict(), [*table(header, rows), *map(_step, found.steps)], errors=found.errors)


@app.command("security show 100000001")
def show(instance: Instance, db: Connection, retailer: Name) -> Answer:
    """Show a retailer's requirement, exposure and cover today, with the working. Nothing is changed."""
    full = views.position(instance, db, retailer)
    text = _describe(full, security_terms(instance).requirement.span, instance.tariff.unit)
    average = full["average"] and full["average"]._asdict()
    return Answer({**full, "average": average}, text, errors=full["errors"])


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


def _describe(full: views.Position, span: int, unit: str) -> Iterator[str]:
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
        yield f"On average: {dollars(average.exposure)}, against cover and credit of {dollars(average.limit)}"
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


def _step(step: views.ListedStep) -> str:
    amount = f" of {dollars(step['amount'])}" if step["amount"] else ""
    due = f", due {step['due']}" if step["due"] else ""
    what = f"{step['kind']}{amount}, {step['state']}{due}"
    return f"Step {step['number']}, {step['group']}: {what}. {step['reason']}."


def _figure(summary: views.Summary, name: Literal["required", "exposure", "shortfall"]) -> str:
    known = summary[name]
    return f"at least {dollars(summary['at_least'][name])}" if known is None else dollars(known)
