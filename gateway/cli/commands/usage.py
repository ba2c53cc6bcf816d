"""gateway usage."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import DEFAULT_HOME, FirstDay, Home, LastDay, actor
from gateway.cli.output import Answer
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.checks import STRANDED
from gateway.meter.usage import green_button, reads_between, usage_between
from gateway.sites.catalogue import listed_site
from gateway.store import audit_log
from rating.money import plain

app = Commands()


@app.command("usage 0990000000013 --from 2025-01-01 --to 2025-01-31")
def usage(
    site: str,
    first: FirstDay,
    last: LastDay,
    feed: Annotated[
        Path | None, typer.Option("--green-button", metavar="FILE", help="Also write the reads as a feed.")
    ] = None,
    home: Home = DEFAULT_HOME,
) -> Answer:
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
    lines = [f"{site_id} used {amount} {unit} from {first} to {last}; reads: {found.reads}"]
    if found.exported:
        lines.append(f"It exported {plain(found.exported)} {unit}, which is not taken off its usage.")
    if not found.complete:
        lines.append("Reads cover only part of these days.")
    if found.estimated:
        lines.append("Some reads are estimates.")
    if found.prorated:
        lines.append("A read that runs past these days was prorated.")
    if found.stranded:
        lines.append(f"Some of it {STRANDED}.")
    data = {"site_id": site_id, "from": first, "to": last, **found._asdict(), "usage": amount, "unit": unit}
    data["exported"] = plain(found.exported)
    return Answer(data, lines)
