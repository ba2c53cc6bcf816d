"""gateway usage."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, actor, day_option, print_json, say
from gateway.cli.declaring import Commands
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.usage import green_button, reads_between, usage_between
from gateway.sites.catalogue import listed_site
from gateway.store import audit_log
from rating.money import plain

app = Commands()


@app.command("usage 0990000000013 --from 2025-01-01 --to 2025-01-31")
def usage(
    site: str,
    first: Annotated[date, day_option("--from", "The first day.")],
    last: Annotated[date, day_option("--to", "The last day, included.")],
    feed: Annotated[
        Path | None, typer.Option("--green-button", metavar="FILE", help="Also write the reads as a feed.")
    ] = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    if last < first:
        raise typer.BadParameter("--to is before --from")
    instance = Instance.open(home)
    with instance.database.read() as db:
        site_id = listed_site(instance, db, site)
        found = usage_between(instance, db, site_id, first, last + DAY)
    if feed:
        with instance.database.write() as db:
            held, now = reads_between(instance, db, site_id, first, last + DAY), instance.now(db)
            audit_log.record(db, now, actor(), "usage exported", site_id, first=first, last=last)
        feed.write_bytes(green_button(instance, site_id, held, now))
    amount, unit = plain(found.usage), instance.tariff.unit
    if as_json:
        print_json(
            {"site_id": site_id, "from": first, "to": last, **found._asdict(), "usage": amount, "unit": unit}
        )
        return
    say(f"{site_id} used {amount} {unit} from {first} to {last}; reads: {found.reads}")
    for applies, caution in (
        (not found.complete, "Reads cover only part of these days."),
        (found.estimated, "Some reads are estimates."),
        (found.prorated, "A read that runs past these days was prorated."),
    ):
        if applies:
            say(caution)
