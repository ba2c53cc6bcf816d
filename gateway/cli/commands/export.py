"""gateway export switches, sites and orders."""

import sys
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import actor, day_option, flag
from gateway.cli.output import print_json, progress_bar
from gateway.instance.home import Instance
from gateway.market import exports
from gateway.market.customers.looks import record_look
from gateway.progress import no_progress
from gateway.store.database import Connection
from transactions.export import write_csv

app = Commands(example="export sites")

Output = Annotated[
    Path | None, typer.Option("--output", "-o", help="The file to write; standard output if left out.")
]
AsLines = Annotated[bool, flag("--json", "Print JSON Lines instead.")]


@app.command("export switches --from 2025-01-01 --to 2025-01-31 -o srw.csv")
def switches(
    instance: Instance,
    db: Connection,
    first: Annotated[date | None, day_option("--from", "The first switch date.")] = None,
    last: Annotated[date | None, day_option("--to", "The last switch date.")] = None,
    output: Output = None,
    as_json: AsLines = False,
) -> None:
    """SRW: changes of retailer, with pending ones and corrections."""
    _write(*exports.switches(instance, db, first, last), output, as_json)


@app.command("export sites -o catalogue.csv")
def sites(
    instance: Instance,
    on: Annotated[date | None, day_option("--on", "The market day; today if left out.")] = None,
    output: Output = None,
    as_json: AsLines = False,
) -> None:
    """The site catalogue, in the columns that `gateway import sites` reads."""
    record_look(instance, actor(), "sites exported")
    with instance.database.read() as db, progress_bar("Exporting sites") as progress:
        _write(*exports.catalogue(instance, db, on, progress if output else no_progress), output, as_json)


@app.command("export orders --ready -o orders.csv")
def orders(
    instance: Instance,
    ready: Annotated[bool, flag("--ready", "Leave out orders on hold. Dispatch from this.")] = False,
    output: Output = None,
    as_json: AsLines = False,
) -> None:
    """Open field orders. No crew may act on one whose `hold` is filled."""
    _write(*exports.open_orders(instance, actor(), ready=ready), output, as_json)


def _write(
    header: Sequence[str], rows: Iterable[Sequence[object]], output: Path | None, as_json: bool
) -> None:
    if as_json and output:
        raise typer.BadParameter("--json prints to standard output; leave out --output")
    if as_json:
        for row in rows:
            print_json(dict(zip(header, row, strict=True)))
    elif output:
        with output.open("w", newline="", encoding="utf-8") as stream:
            write_csv(stream, header, rows)
    else:
        write_csv(sys.stdout, header, rows)
