"""gateway import reads, dials and heating-values."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, Order, actor, print_import, progress_bar
from gateway.instance.home import Instance
from gateway.meter.dial_import import import_dials, import_heating_values
from gateway.meter.read_import import import_reads

app = typer.Typer(name="import")

Replace = Annotated[bool, typer.Option("--replace", help="Cancel any read that a new one overlaps.")]


@app.command(epilog="Example: gateway import reads january.csv")
def reads(
    file: Path,
    site: Annotated[str | None, typer.Option(metavar="ID", help="The site, for a Green Button file.")] = None,
    replace: Replace = False,
    date_order: Order = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Import meter reads from CSV, Excel or Green Button XML, and send them to retailers.

    Columns: site_id, start, end, usage; optionally estimated and peak facts. Dates include both ends.
    """
    instance = Instance.open(home)
    with progress_bar("Importing reads") as progress:
        report = import_reads(
            instance, file, actor(), site=site, replace=replace, date_order=date_order, progress=progress
        )
    print_import(report, "Reads", as_json)


@app.command(epilog="Example: gateway import dials route7.csv")
def dials(
    file: Path,
    replace: Replace = False,
    date_order: Order = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Import cumulative meter readings, and work out the reads between them.

    Columns: site_id, meter, date, reading; optionally dials, multiplier, pressure_factor, heat_zone,
    estimated and peak facts.
    """
    instance = Instance.open(home)
    with progress_bar("Importing readings") as progress:
        report = import_dials(
            instance, file, actor(), replace=replace, date_order=date_order, progress=progress
        )
    print_import(report, "Reads", as_json)


@app.command("heating-values", epilog="Example: gateway import heating-values january.csv")
def heating_values(
    file: Path, date_order: Order = None, home: Home = DEFAULT_HOME, as_json: AsJson = False
) -> None:
    """Import the heating value of gas in MJ/m³. Columns: start, end, heating_value; optionally heat_zone."""
    print_import(import_heating_values(Instance.open(home), file, actor(), date_order), "Days", as_json)
