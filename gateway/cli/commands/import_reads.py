"""gateway import reads."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, Order, actor, print_import, progress_bar
from gateway.instance import Instance
from gateway.meter.read_import import import_reads

app = typer.Typer(name="import")


@app.command(epilog="Example: gateway import reads january.csv")
def reads(
    file: Path,
    site: Annotated[str | None, typer.Option(metavar="ID", help="The site, for a Green Button file.")] = None,
    date_order: Order = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Import meter reads from CSV, Excel or Green Button XML, and send them to retailers.

    Columns: site_id, start, end, usage; optionally estimated and peak facts. Dates include both ends.
    """
    instance = Instance.open(home)
    with progress_bar("Importing reads") as progress:
        report = import_reads(instance, file, actor(), site=site, date_order=date_order, progress=progress)
    print_import(report, "Reads", as_json)
