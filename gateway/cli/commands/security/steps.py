"""gateway security steps, confirm, decline, extend and call."""

from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from gateway.cli.common import (
    DEFAULT_HOME,
    AsJson,
    Home,
    actor,
    day_option,
    number_option,
    print_json,
    print_table,
    report,
)
from gateway.cli.declaring import Commands
from gateway.instance.home import Instance
from gateway.prudential import decisions, views
from rating.security import dollars

app = Commands()

Step = Annotated[int, typer.Argument(help="The step's number.")]
Reason = Annotated[str, typer.Option(help="Kept in the audit log.")]


@app.command("security steps 100000001 --all")
def steps(
    retailer: Annotated[str, typer.Argument(help="A retailer's ID, or a group's name.")] = "",
    closed: Annotated[bool, typer.Option("--all", help="Also those that have ended.")] = False,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """List calls, notices, sanctions and the proposals that await you."""
    instance = Instance.open(home)
    with instance.database.read() as db:
        found = views.steps(instance, db, retailer, closed=closed)
    columns = ("number", "group", "kind", "state", "amount", "due", "section", "reason")
    if as_json:
        print_json(found)
    else:
        print_table(columns, [[step[column] for column in columns] for step in found])


@app.command("security confirm 7")
def confirm(step: Step, home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """Carry out a proposed draw, suspension or discontinuance."""
    done = decisions.confirm(Instance.open(home), step, actor())
    report(as_json, done, done=done)


@app.command('security decline 7 --reason "Payment is in transit"')
def decline(step: Step, reason: Reason, home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """Decline a proposal, or withdraw a call or an arrears notice."""
    decisions.decline(Instance.open(home), step, reason, actor())
    report(as_json, f"Step {step} is closed.", step=step)


@app.command('security extend 4 --until 2025-03-14 --reason "Bank delay"')
def extend(
    step: Step,
    until: Annotated[date, day_option("--until", "Due at this day's close of business.")],
    reason: Reason,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Give a retailer more time. What followed from missing the old deadline is lifted."""
    decisions.extend(Instance.open(home), step, until, reason, actor())
    report(as_json, "Extended.", step=step)


@app.command("security call 100000001")
def call(
    retailer: str,
    amount: Annotated[Decimal | None, number_option("Default: the shortfall.")] = None,
    reason: Annotated[str, typer.Option(help="Stated in the notice.")] = "Your security has been reassessed",
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Call for more security now, without waiting for the terms' test."""
    instance = Instance.open(home)
    row = decisions.call(instance, retailer, amount, reason, actor())
    step = views.step(instance, row, row.opened_at)
    report(as_json, f"Step {row.id}: called for {dollars(step['amount'])}, due {step['due']}.", **step)
