"""gateway clock."""

from datetime import date
from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import actor
from gateway.cli.output import Answer, answer
from gateway.instance.clock import instant_of, set_clock
from gateway.instance.home import Instance
from gateway.store.database import Connection
from transactions.cells import Spelling
from transactions.errors import BadValue

app = Commands(example="clock set 2025-01-15T09:00")


def _moment(text: str) -> date:
    try:
        return Spelling().moment(text)
    except BadValue:
        raise typer.BadParameter(f"{text!r} is not a time such as 2025-01-15T09:00") from None


@app.command("clock set 2025-01-15T09:00")
def set_(
    instance: Instance,
    time: Annotated[date, typer.Argument(parser=_moment, help="Local time, unless it has an offset.")],
) -> Answer:
    """Set a sandbox's market time, which runs on from there."""
    set_clock(instance, instant_of(instance, time), actor())
    with instance.database.read() as db:
        return show(instance, db)


@app.command("clock show")
def show(instance: Instance, db: Connection) -> Answer:
    """Print the market time."""
    now = instance.now(db)
    time = instance.calendar.show(now)
    return answer(f"Market time is {time}", time=time, day=instance.calendar.day_of(now))
