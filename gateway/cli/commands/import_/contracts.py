"""gateway import: the files of direct purchase contracts and of producers."""

from collections.abc import Callable
from pathlib import Path

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, Order, actor, print_import
from gateway.cli.declaring import Commands
from gateway.gas.direct_purchase import contract_import, imports
from gateway.gas.producers import imports as producer_imports
from gateway.imports.importing import Report
from gateway.instance.home import Instance
from transactions.cells import DateOrder

app = Commands()


def _add(name: str, help: str, load: Callable[[Instance, Path, str, DateOrder | None], Report]) -> None:
    @app.command(f"import {name} {name}.csv", name=name, help=help)
    def command(
        file: Path, date_order: Order = None, home: Home = DEFAULT_HOME, as_json: AsJson = False
    ) -> None:
        report = load(Instance.open(home), file, actor(), date_order)
        print_import(report, name.replace("-", " ").capitalize(), as_json)


_add(
    "contracts",
    "Import direct purchase contracts, a row for each site.\n\n"
    "Columns: contract_id, site_id, retailer_id, start, end; mean_daily_volume and other terms as needed.",
    contract_import.import_contracts,
)
_add(
    "deliveries",
    "Import contracts' daily deliveries. Columns: contract_id, date, volume; optional end, heat.",
    imports.import_deliveries,
)
_add(
    "standing-nominations",
    "Import contracts' nominations, each standing until the next. Columns: contract_id, date, volume.",
    imports.import_nominations,
)
_add(
    "contract-days",
    "Import curtailments, authorized overrun and adjustment days.\n\n"
    "Columns: contract_id, date, event; optional end, volume.",
    imports.import_events,
)
_add(
    "gas-prices",
    "Import the prices of overrun and banked gas. Columns: name, start, end, price; optional per.",
    imports.import_gas_prices,
)
_add(
    "producers",
    "Import producers' transportation contracts.\n\n"
    "Columns: contract_id, name, start, rate, contract_demand, receipt_point, delivery_point; "
    "optional end, contract_years, priority, facilities_cost, letter_of_credit.",
    producer_imports.import_producers,
)
_add(
    "allocation-methods",
    "Import how shared points' flows are allocated. Columns: point, start, method; optional swing.",
    producer_imports.import_methods,
)
_add(
    "producer-nominations",
    "Import producers' daily nominations.\n\n"
    "Columns: contract_id, date, quantity; optional end, delivery_quantity.",
    producer_imports.import_nominations,
)
_add(
    "point-flows",
    "Import the daily flow metered at producers' points. Columns: point, date, quantity; optional end.",
    producer_imports.import_flows,
)
