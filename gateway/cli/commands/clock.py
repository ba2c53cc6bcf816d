"""gateway clock."""

from datetime import datetime
from typing import Annotated

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, actor, print_json, say
from gateway.cli.declaring import Commands
from gateway.instance.clock import set_clock
from gateway.instance.home import Instance
from transactions.cells import Spelling
from transactions.errors import BadValue

app = Commands(example="clock set 2025-01-15T09:00")


@app.command("clock set 2025-01-15T09:00")
def set_(
    time: Annotated[str, typer.Argument(help="Local time, unless it has an offset.")],
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Set a sandbox's market time, which runs on from there."""
    try:
        moment = Spelling().moment(time)
    except BadValue:
        raise typer.BadParameter(f"{time!r} is not a time such as 2025-01-15T09:00") from None
    instance = Instance.open(home)
    calendar = instance.calendar
    set_clock(
        instance,
        calendar.instant(moment) if isinstance(moment, datetime) else calendar.start_of(moment),
        actor(),
    )
    show(home, as_json)


@app.command("clock show")
def show(home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """Print the market time."""
    instance = Instance.open(home)
    with instance.database.read() as db:
        now = instance.now(db)
    if as_json:
        print_json({"time": instance.calendar.show(now), "day": instance.calendar.day_of(now)})
    else:
        say(f"Market time is {instance.calendar.show(now)}")
