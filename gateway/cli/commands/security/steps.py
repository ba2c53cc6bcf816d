"""gateway security steps, confirm, decline, extend and call."""

from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import actor, day_option, flag, number_option
from gateway.cli.output import Answer, answer, entries, table
from gateway.instance.home import Instance
from gateway.prudential import decisions, views
from gateway.store.database import Connection
from rating.security import ZERO, dollars

app = Commands()

Step = Annotated[int, typer.Argument(help="The step's number.")]
Reason = Annotated[str, typer.Option(help="Kept in the audit log.")]


@app.command("security steps 100000001 --all")
def steps(
    instance: Instance,
    db: Connection,
    retailer: Annotated[str, typer.Argument(help="A retailer's ID, or a group's name.")] = "",
    closed: Annotated[bool, flag("--all", "Also those that have ended.")] = False,
) -> Answer:
    """List calls, notices, sanctions and the proposals that await you."""
    found = views.steps(instance, db, retailer, closed=closed)
    columns = ("number", "group", "kind", "state", "amount", "due", "section", "reason")
    return Answer(found, table(columns, entries(columns, found)))


@app.command("security confirm 7")
def confirm(instance: Instance, step: Step) -> Answer:
    """Carry out a proposed draw, suspension or discontinuance."""
    done = decisions.confirm(instance, step, actor())
    return answer(done, done=done)


@app.command('security decline 7 --reason "Payment is in transit"')
def decline(instance: Instance, step: Step, reason: Reason) -> Answer:
    """Decline a proposal, or withdraw a call, an arrears notice or a declared default."""
    decisions.decline(instance, step, reason, actor())
    return answer(f"Step {step} is closed.", step=step)


@app.command('security extend 4 --until 2025-03-14 --reason "Bank delay"')
def extend(
    instance: Instance,
    step: Step,
    until: Annotated[date, day_option("--until", "Due at this day's close of business.")],
    reason: Reason,
) -> Answer:
    """Give a retailer more time. What followed from missing the old deadline is lifted."""
    decisions.extend(instance, step, until, reason, actor())
    return answer("Extended.", step=step)


@app.command("security call 100000001")
def call(
    instance: Instance,
    retailer: str,
    amount: Annotated[Decimal | None, number_option("Default: the shortfall.")] = None,
    reason: Annotated[str, typer.Option(help="Stated in the notice.")] = decisions.USUAL_REASON,
) -> Answer:
    """Call for more security now, without waiting for the terms' test."""
    row = decisions.call(instance, retailer, amount, reason, actor())
    step = views.step(instance, row, row.opened_at)
    return Answer(step, f"Step {row.id}: called for {dollars(step['amount'] or ZERO)}, due {step['due']}.")
