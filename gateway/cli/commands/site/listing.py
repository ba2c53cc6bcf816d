"""gateway site list."""

from datetime import date
from itertools import islice
from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import AsCsv, AsJson, day_option
from gateway.cli.output import print_listing
from gateway.imports.readers import choice_reader, retailer_reader
from gateway.instance.home import Instance
from gateway.market.site_list import ListedSite, sites_on
from gateway.store.database import Connection

app = Commands()


@app.command("site list --retailer 100000001 --limit 20")
def list_(
    instance: Instance,
    db: Connection,
    retailer: Annotated[str | None, typer.Option(metavar="ID", help="Only this retailer's.")] = None,
    rate: Annotated[str | None, typer.Option(metavar="CODE", help="Only those on this rate.")] = None,
    on: Annotated[date | None, day_option("--on", "The market day; today if left out.")] = None,
    limit: Annotated[int | None, typer.Option(min=1, metavar="N", help="Only the first N.")] = None,
    as_csv: AsCsv = False,
    as_json: AsJson = False,
) -> None:
    """List the sites, each with its retailer and rate. `export sites` has every column."""
    found = sites_on(
        instance,
        db,
        on,
        retailer and retailer_reader(instance, db)(retailer),
        rate and choice_reader(instance.tariff.rates)(rate),
    )
    print_listing(ListedSite._fields, islice(found, limit), as_csv=as_csv, as_json=as_json)
