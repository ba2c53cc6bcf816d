"""gateway cycle."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.billing import cycles
from gateway.cli.common import DEFAULT_HOME, AsJson, Home, actor, print_rows, report
from gateway.cli.declaring import Commands
from gateway.instance.home import Instance

app = Commands(example="cycle calendar")


@app.command("cycle set default --day 5")
def set_(
    name: Annotated[str, typer.Argument(help="`default` holds every site that is in no other.")],
    day: Annotated[int, typer.Option(min=1, max=28, help="The day of the month.")],
    sites: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table with the column site_id.")
    ] = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Create or change a cycle."""
    next_run = cycles.set_cycle(Instance.open(home), name, day, sites, actor())
    report(as_json, f"Cycle {name} next runs on {next_run}", next_run=next_run)


@app.command("cycle calendar --publish")
def calendar(
    months: Annotated[int, typer.Option(min=1, max=60)] = 12,
    publish: Annotated[bool, typer.Option("--publish", help="Also send it to every retailer.")] = False,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Show the bill calendar."""
    instance = Instance.open(home)
    with instance.database.read() as db:
        print_rows(cycles.COLUMNS, cycles.calendar(instance, db, months), as_json)
    if publish:
        cycles.publish(instance, months)
