"""gateway security default, remedied, draw, claim and return."""

from dataclasses import replace
from typing import Annotated

import typer

from gateway.cli.commands.security.steps import Reason, Step
from gateway.cli.declaring import Commands
from gateway.cli.options import actor
from gateway.cli.output import Answer, answer, listing
from gateway.instance.home import Instance
from gateway.prudential import decisions, defaults, interest, views
from rating.money import from_integer
from rating.security import dollars

app = Commands()


@app.command('security default 100000001 insolvency --reason "A receiver was appointed on May 2"')
def default(
    instance: Instance,
    retailer: str,
    ground: Annotated[str, typer.Argument(help="insolvency, breach, or another that the terms have.")],
    reason: Annotated[str, typer.Option(help="Stated in the notice.")],
) -> Answer:
    """Declare a default. A breach first gets its notice, and the time to cure it."""
    row = defaults.declare(instance, retailer, ground, reason, actor())
    step = views.step(instance, row, row.opened_at)
    state = f"has until {step['due']} to remedy it" if step["due"] else "is in default"
    return Answer(step, f"Step {row.id}: {row.group_name} {state}.")


@app.command('security remedied 7 --reason "The licence was renewed"')
def remedied(instance: Instance, step: Step, reason: Reason) -> Answer:
    """Record that a declared breach or default is remedied. What followed from it is lifted."""
    decisions.remedied(instance, step, reason, actor())
    return answer(f"Step {step} is closed.", step=step)


@app.command('security draw 100000001 --reason "The letter of credit expires tomorrow"')
def draw(
    instance: Instance,
    retailer: str,
    reason: Annotated[str, typer.Option(help="Why notice would impair the claim.")],
) -> Answer:
    """Draw a retailer's arrears from its security without notice, where the terms allow that."""
    done = decisions.draw_without_notice(instance, retailer, reason, actor())
    return answer(done, done=done)


@app.command("security claim 100000001")
def claim(instance: Instance, retailer: str) -> Answer:
    """Claim the whole security of a retailer in default, and hold it against all that it owes."""
    row = defaults.claim(instance, retailer, actor())
    text = f"Step {row.id}: {dollars(from_integer(row.amount))} is claimed, and held as cash."
    return Answer(views.step(instance, row, row.opened_at), text)


@app.command("security return 100000001")
def return_(instance: Instance, retailer: str) -> Answer:
    """Return what is left of a claim to those who issued the security, once all is billed and paid."""
    parts = defaults.return_balance(instance, retailer, actor())
    with instance.database.read() as db:
        return replace(listing(("to", "amount"), parts.items()), warnings=interest.stale_rate(instance, db))
