"""gateway import sites."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.common import (
    DEFAULT_HOME,
    AsJson,
    Home,
    Order,
    actor,
    day_option,
    print_import,
    progress_bar,
)
from gateway.instance.home import Instance
from gateway.sites.site_import import import_sites

app = typer.Typer(
    name="import",
    help="Import a file. One with errors lists them all and changes nothing.",
    epilog="Example: gateway import sites sites.csv",
)


@app.command(epilog="Example: gateway import sites sites.csv")
def sites(
    file: Path,
    effective: Annotated[date | None, day_option("--from", "When changed rates or facts begin.")] = None,
    date_order: Order = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Import sites from CSV or Excel.

    Columns: site_id, rate; optionally retailer_id, since, residential, energized, address and rating facts.
    """
    instance = Instance.open(home)
    with progress_bar("Importing sites") as progress:
        report = import_sites(
            instance, file, actor(), effective=effective, date_order=date_order, progress=progress
        )
    print_import(report, "Sites", as_json)
