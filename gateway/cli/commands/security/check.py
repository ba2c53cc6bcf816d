"""gateway security check, show and history."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Any

import typer

from gateway.cli.common import (
    DEFAULT_HOME,
    AsJson,
    Home,
    complain,
    day_option,
    print_json,
    print_rows,
    print_table,
    progress_bar,
    say,
)
from gateway.cli.declaring import Commands
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.prudential import assessment, escalation, groups, views
from gateway.prudential import check as daily
from rating.errors import RatingError
from rating.security import dollars

app = Commands()

Name = Annotated[str, typer.Argument(help="A retailer's ID, or a group's name.")]


@app.command("security check")
def check(
    first: Annotated[
        date | None, day_option("--from", "First fill in the days from this one that lack complete figures.")
    ] = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Check every retailer now, and take the steps that follow. The daemon does this each day."""
    instance, errors = Instance.open(home), []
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
    if as_json:
        print_json({"day": today, "groups": summaries, "steps": opened, "errors": errors})
    else:
        columns = ("required", "exposure", "cover", "shortfall")
        rows = [
            (
                s["group"],
                s["rating"],
                *(_figure(s, c) for c in columns),
                s["expected"] and s["expected"]["day"],
            )
            for s in summaries
        ]
        print_table(("group", "rating", *columns, "short from"), rows)
        _say_steps(opened)
    _fail_on(errors)


@app.command("security show 100000001")
def show(retailer: Name, home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """Show a retailer's requirement, exposure and cover today, with the working. Nothing is changed."""
    instance = Instance.open(home)
    with instance.database.read() as db:
        found = assessment.afresh(instance, db, groups.find(instance, db, retailer))
        full = found.in_full() | {"steps": views.steps(instance, db, retailer), "average": None}
        try:
            full["average"] = (average := escalation.average(db, found)) and average._asdict()
        except RatingError as error:
            full["errors"] = [*found.errors, str(error)]
    if as_json:
        print_json(full)
    else:
        _describe(full, found.terms.requirement.span, instance.tariff.unit)
    _fail_on(full["errors"])


@app.command("security history 100000001 --from 2025-01-01")
def history(
    retailer: Name,
    first: Annotated[date | None, day_option("--from", "The first day.")] = None,
    last: Annotated[date | None, day_option("--to", "The last day.")] = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Show what each day's check found."""
    instance = Instance.open(home)
    with instance.database.read() as db:
        days = views.history(instance, db, retailer, first or date.min, last or date.max)
    columns = ("day", "required", "exposure", "cover", "credit", "complete")
    print_rows(columns, [[day[column] for column in columns] for day in days], as_json)


def _describe(full: dict[str, Any], span: int, unit: str) -> None:
    say(f"{full['group']} on {full['day']}: {', '.join(full['retailers'])}")
    for rating in full["ratings"]:
        say(f"{rating['party']} is rated {rating['rating']} since {rating['since']}")
    say(f"\nProjected over {span} days, before tax")
    parts = [
        (p["rate"], p["sites"], p["basis"], f"{p['usage']:,}", p["charges"], p["carbon"])
        for p in full["projection"]
    ]
    _table(("rate", "sites", "usage from", unit, "charges", "carbon"), parts)
    for note in full["notes"]:
        say(note)
    say(f"\nRequired: {_figure(full, 'required')}")
    _table(("working", "amount", "section"), [tuple(term.values()) for term in full["working"]])
    say(f"\nExposure: {_figure(full, 'exposure')}")
    columns = ("unpaid", "overdue", "unbilled", "imbalance")
    _table(("unpaid", "of which overdue", "unbilled", "imbalance"), [tuple(full[c] for c in columns)])
    if average := full["average"]:
        say(
            f"On average: {dollars(average['exposure'])}, "
            f"against cover and credit of {dollars(average['limit'])}"
        )
    say(f"\nCover: {dollars(full['cover'])}")
    keys = ("number", "kind", "reference", "issuer", "amount", "counts", "last_day", "note")
    _table(keys, [tuple(item[key] for key in keys) for item in full["instruments"]])
    say(f"\nShortfall: {_figure(full, 'shortfall')}. To spare: {dollars(full['spare'])}.")
    if full["expected"]:
        say(f"A shortfall is expected from about {full['expected']['day']}.")
    _say_steps(full["steps"])


def _table(header: tuple[str, ...], rows: list[tuple[Any, ...]]) -> None:
    if rows:
        print_table(header, [[dollars(c) if isinstance(c, Decimal) else c for c in row] for row in rows])


def _figure(summary: dict[str, Any], name: str) -> str:
    return (
        f"at least {dollars(summary['at_least'][name])}" if summary[name] is None else dollars(summary[name])
    )


def _say_steps(steps: list[dict[str, Any]]) -> None:
    for step in steps:
        amount = f" of {dollars(step['amount'])}" if step["amount"] else ""
        due = f", due {step['due']}" if step["due"] else ""
        say(
            f"Step {step['number']}, {step['group']}: {step['kind']}{amount}, "
            f"{step['state']}{due}. {step['reason']}."
        )


def _fail_on(errors: list[str]) -> None:
    if errors:
        complain("\n".join(errors))
        raise typer.Exit(1)
