"""gateway import."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from gateway.billing.ledger import import_payments
from gateway.cli.commands.import_ import balancing, contracts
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
from gateway.cli.declaring import Commands
from gateway.instance.home import Instance
from gateway.market.orders.field_import import import_forecasts, import_results
from gateway.meter.dial_import import import_dials, import_heating_values
from gateway.meter.read_import import import_reads
from gateway.sites.site_import import import_sites
from gateway.tariffs.prices import import_prices

app = Commands(example="import sites sites.csv", parts=[balancing.app, contracts.app])


@app.command("import sites sites.csv")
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


Replace = Annotated[bool, typer.Option("--replace", help="Cancel any read that a new one overlaps.")]


@app.command("import reads january.csv")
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


@app.command("import dials route7.csv")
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


@app.command("import heating-values january.csv")
def heating_values(
    file: Path, date_order: Order = None, home: Home = DEFAULT_HOME, as_json: AsJson = False
) -> None:
    """Import the heating value of gas in MJ/m³. Columns: start, end, heating_value; optionally heat_zone."""
    print_import(import_heating_values(Instance.open(home), file, actor(), date_order), "Days", as_json)


@app.command("import prices riders.csv")
def prices(file: Path, date_order: Order = None, home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """Import prices that the tariff names but does not state. Columns: name, start, end, price."""
    print_import(import_prices(Instance.open(home), file, actor(), date_order), "Prices", as_json)


@app.command("import payments bank.csv")
def payments(
    file: Path, date_order: Order = None, home: Home = DEFAULT_HOME, as_json: AsJson = False
) -> None:
    """Import payments. Columns: retailer_id, date, amount, reference."""
    print_import(import_payments(Instance.open(home), file, actor(), date_order), "Payments", as_json)


@app.command("import orders results.csv")
def orders(file: Path, date_order: Order = None, home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """Complete and fail field orders from the field system's file.

    Columns: order_id, result (done, failed or limiter), completed_at; optionally site_id, failure, note,
    forecast_low, exception, cleared and fee.
    """
    instance = Instance.open(home)
    with progress_bar("Recording field work") as progress:
        report = import_results(instance, file, actor(), date_order=date_order, progress=progress)
    print_import(report, "Orders", as_json)


@app.command("import forecasts lows.csv")
def forecasts(
    file: Path, date_order: Order = None, home: Home = DEFAULT_HOME, as_json: AsJson = False
) -> None:
    """Import overnight lows, without which a home's disconnect waits.

    Columns: date (on which the night begins), low (Celsius); optionally site_id.
    """
    print_import(
        import_forecasts(Instance.open(home), file, actor(), date_order=date_order), "Forecasts", as_json
    )
