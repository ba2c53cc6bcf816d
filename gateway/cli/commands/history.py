"""gateway history."""

from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.fees import declare_fee
from gateway.cli.output import Answer, listing
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.history import price_fee
from gateway.sites.catalogue import listed_site
from gateway.store import usage_requests
from gateway.store.database import Connection

app = Commands(example="history log")

_COLUMNS = ("number", "at", "retailer_id", "site_id", "request_id", "consent", "from", "to", "reads", "fee")


@app.command("history log --site 0990000000013")
def log(
    instance: Instance,
    db: Connection,
    site: Annotated[str, typer.Option(metavar="ID", help="Only this site.")] = "",
    retailer: Annotated[str, typer.Option(metavar="ID", help="Only this retailer.")] = "",
) -> Answer:
    """Show who was given which site's usage, and on what consent."""
    wanted = {"site_id": site and listed_site(instance, db, site), "retailer_id": retailer}
    found = usage_requests.listed(db, **{name: value for name, value in wanted.items() if value})
    show = instance.calendar.show
    rows = [
        (
            r.id,
            show(r.at),
            r.retailer_id,
            r.site_id,
            r.request_id,
            r.consent,
            r.start,
            r.end - DAY,
            r.reads,
            r.fee,
        )
        for r in found
    ]
    return listing(_COLUMNS, rows)


declare_fee(
    app,
    price_fee,
    "history fee 7 40.00",
    "Price a usage request's fee, where the tariff leaves it open. 0 waives it.",
)
