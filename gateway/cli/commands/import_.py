"""gateway import."""

from collections.abc import Callable
from dataclasses import asdict
from datetime import date
from functools import partial
from typing import Annotated

import typer

from gateway.billing.ledger import import_payments
from gateway.cli.declaring import Commands
from gateway.cli.options import actor, day_option, flag
from gateway.cli.output import Answer, listing, progress_bar
from gateway.gas.balancing import figures, settlement
from gateway.gas.balancing import imports as balancing
from gateway.gas.direct_purchase import imports as contracts
from gateway.gas.direct_purchase.contract_import import import_contracts
from gateway.gas.producers import imports as producers
from gateway.imports.importing import Report
from gateway.imports.mappings import as_flags, forget_mapping
from gateway.imports.source import Source
from gateway.instance.home import Instance
from gateway.market.orders.access import import_visits
from gateway.market.orders.field_import import import_forecasts, import_results
from gateway.market.site_import import import_sites
from gateway.meter.dial_import import import_dials
from gateway.meter.file_import import import_reads
from gateway.meter.heat_import import import_heating_values
from gateway.store import mappings as saved_mappings
from gateway.tariffs.prices import import_prices

app = Commands(example="import sites sites.csv")

Replace = Annotated[bool, flag("--replace", "Cancel any read that a new one overlaps.")]
Correct = Annotated[bool, flag("--correct", "Allow a change to what is already balanced.")]


def _counted(what: str, report: Report) -> Answer:
    counts = f"{what}: {report.added} added, {report.changed} changed, {report.unchanged} unchanged"
    lines = [counts, *(f"sent {name}" for name in report.files)]
    return Answer(asdict(report), lines, asides=[f"warning: {text}" for text in report.warnings])


@app.command("import sites sites.csv")
def sites(
    instance: Instance,
    source: Source,
    effective: Annotated[date | None, day_option("--from", "When changed rates or facts begin.")] = None,
) -> Answer:
    """Import sites from CSV or Excel.

    Columns: site_id, rate; optionally retailer_id, since, residential, energized, address and rating facts.
    """
    with progress_bar("Importing sites") as progress:
        return _counted(
            "Sites", import_sites(instance, source, actor(), effective=effective, progress=progress)
        )


@app.command("import reads january.csv")
def reads(
    instance: Instance,
    read_source: Source,
    site: Annotated[
        str | None, typer.Option(metavar="ID", help="The site, for a file that names none.")
    ] = None,
    replace: Replace = False,
) -> Answer:
    """Import meter reads from CSV, Excel or Green Button XML, and send them to retailers.

    Columns: site_id, start, end, usage; optionally meter, exported, estimated, unit and peak facts.
    Dates include both ends.
    """
    with progress_bar("Importing reads") as progress:
        report = import_reads(instance, read_source, actor(), site=site, replace=replace, progress=progress)
    return _counted("Reads", report)


@app.command("import dials route7.csv")
def dials(instance: Instance, source: Source, replace: Replace = False) -> Answer:
    """Import cumulative meter readings, and work out the reads between them.

    Columns: site_id, meter, date, reading; optionally dials, multiplier, pressure_factor, heat_zone,
    estimated and peak facts.
    """
    with progress_bar("Importing readings") as progress:
        return _counted("Reads", import_dials(instance, source, actor(), replace=replace, progress=progress))


@app.command("import orders results.csv")
def orders(instance: Instance, source: Source) -> Answer:
    """Complete and fail field orders from the field system's file.

    Columns: order_id, result (done, failed or limiter), completed_at; optionally site_id, failure, note,
    forecast_low, exception, cleared and fee.
    """
    with progress_bar("Recording field work") as progress:
        return _counted("Orders", import_results(instance, source, actor(), progress=progress))


@app.command("import mappings")
def mappings(
    instance: Instance,
    forget: Annotated[str | None, typer.Option(metavar="NAME", help="Remove this one.")] = None,
) -> Answer:
    """List the mappings that --save-mapping has saved."""
    if forget:
        forget_mapping(instance, forget, actor())
    with instance.database.read() as db:
        return listing(("name", "flags"), [(each.name, as_flags(each)) for each in saved_mappings.every(db)])


def _plain(name: str, load: Callable[[Instance, Source, str], Report], help: str, counts: str = "") -> None:
    """An import with no options of its own."""

    @app.command(f"import {name} {name}.csv", name, help)
    def command(instance: Instance, source: Source) -> Answer:
        return _counted(counts or name.replace("-", " ").capitalize(), load(instance, source, actor()))


def _correctable(name: str, load: Callable[[balancing.Request], Report], help: str) -> None:
    """An import into retailers' gas accounts."""

    @app.command(f"import {name} {name}.csv", name, help)
    def command(instance: Instance, source: Source, correct: Correct = False) -> Answer:
        report = load(balancing.Request(instance, source, actor(), correct=correct))
        return _counted(name.replace("-", " ").capitalize(), report)


_plain(
    "heating-values",
    import_heating_values,
    "Import the heating value of gas in MJ/m³. Columns: start, end, heating_value; optionally heat_zone.",
    counts="Days",
)
_plain(
    "prices",
    import_prices,
    "Import prices that the tariff names but does not state. Columns: name, start, end, price.",
)
_plain("payments", import_payments, "Import payments. Columns: retailer_id, date, amount, reference.")
_plain(
    "forecasts",
    import_forecasts,
    "Import overnight lows, without which a home's disconnect waits.\n\n"
    "Columns: date (on which the night begins), low (Celsius); optionally site_id.",
)
_plain(
    "visits",
    import_visits,
    "Import routine visits to meters.\n\nColumns: site_id, date, access; optionally purpose, fee, note.",
)
_plain(
    "contracts",
    import_contracts,
    "Import direct purchase contracts, a row for each site.\n\n"
    "Columns: contract_id, site_id, retailer_id, start, end; mean_daily_volume and other terms as needed.",
)
_plain(
    "deliveries",
    contracts.import_deliveries,
    "Import contracts' daily deliveries. Columns: contract_id, date, volume; optional end, heat.",
)
_plain(
    "standing-nominations",
    contracts.import_nominations,
    "Import contracts' nominations, each standing until the next. Columns: contract_id, date, volume.",
)
_plain(
    "contract-days",
    contracts.import_events,
    "Import curtailments, authorized overrun and adjustment days.\n\n"
    "Columns: contract_id, date, event; optional end, volume.",
)
_plain(
    "gas-prices",
    contracts.import_gas_prices,
    "Import the prices of overrun and banked gas. Columns: name, start, end, price; optional per.",
)
_plain(
    "producers",
    producers.import_producers,
    "Import producers' transportation contracts.\n\n"
    "Columns: contract_id, name, start, rate, contract_demand, receipt_point, delivery_point; "
    "optional end, contract_years, priority, facilities_cost, letter_of_credit.",
)
_plain(
    "allocation-methods",
    producers.import_methods,
    "Import how shared points' flows are allocated. Columns: point, start, method; optional swing.",
)
_plain(
    "producer-nominations",
    producers.import_nominations,
    "Import producers' daily nominations.\n\n"
    "Columns: contract_id, date, quantity; optional end, delivery_quantity.",
)
_plain(
    "point-flows",
    producers.import_flows,
    "Import the daily flow metered at producers' points. Columns: point, date, quantity; optional end.",
)
for _name, _kind in (
    ("nominations", figures.NOMINATION),
    ("load-forecasts", figures.FORECAST),
    ("backcasts", figures.BACKCAST),
):
    _correctable(
        _name,
        partial(balancing.import_quantities, kind=_kind),
        f"Import retailers' daily {_kind}s. Columns: retailer_id, date, quantity; optional end.",
    )
_correctable(
    "market-prices",
    balancing.import_market_prices,
    "Import each gas day's lowest and highest trades. Columns: date, low, high; optional index, end.",
)
_correctable(
    "balance-zones",
    balancing.import_balance_zones,
    "Import changes to the pipeline's balance zone, in percent. Columns: date, low, high; optional end.",
)
_correctable(
    "gas-adjustments",
    balancing.import_adjustments,
    "Import gas added to or taken from accounts. Columns: retailer_id, date, quantity, reference.",
)
_correctable(
    "settlements",
    settlement.import_settlements,
    "Import settled monthly loads. Columns: retailer_id, month, run, load; optional start, end.",
)
