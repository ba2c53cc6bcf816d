"""gateway cycle."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.billing import cycles
from gateway.cli.declaring import Commands
from gateway.cli.options import actor, flag
from gateway.cli.output import Answer, answer, listing
from gateway.cli.sources import Columns, MappingName, SaveAs, given_source
from gateway.instance.home import Instance
from gateway.store.database import Connection

app = Commands(example="cycle calendar")


@app.command("cycle set default --day 5")
def set_(
    instance: Instance,
    name: Annotated[str, typer.Argument(help="`default` holds every site that is in no other.")],
    day: Annotated[int, typer.Option(min=1, max=cycles.LAST_DAY, help="The day of the month.")],
    sites: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table with the column site_id.")
    ] = None,
    column: Columns = None,
    mapping: MappingName = None,
    save_mapping: SaveAs = None,
) -> Answer:
    """Create or change a cycle. Retailers are told of sites that move, and of a new day."""
    if sites:
        with given_source(
            instance.home, sites, column=column, mapping=mapping, save_mapping=save_mapping
        ) as source:
            next_run = cycles.set_cycle(instance, name, day, source, actor())
    else:
        next_run = cycles.set_cycle(instance, name, day, None, actor())
    return answer(f"Cycle {name} next runs on {next_run}", next_run=next_run)


@app.command("cycle calendar --publish")
def calendar(
    instance: Instance,
    db: Connection,
    months: Annotated[int, typer.Option(min=1, max=cycles.MOST_MONTHS)] = cycles.MONTHS_AHEAD,
    publish: Annotated[bool, flag("--publish", "Also send it to every retailer.")] = False,
) -> Answer:
    """Show the bill calendar."""
    if publish:
        cycles.publish(instance, months, actor())
    return listing(cycles.COLUMNS, cycles.calendar(instance, db, months))
