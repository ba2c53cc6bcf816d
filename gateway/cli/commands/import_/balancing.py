"""gateway import: the files of retailers' gas accounts."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, Order, actor, print_import
from gateway.cli.declaring import Commands
from gateway.gas.balancing import figures, imports, settlement
from gateway.imports.importing import Report
from gateway.instance.home import Instance

app = Commands()

Correct = Annotated[bool, typer.Option("--correct", help="Allow a change to what is already balanced.")]


def _add(name: str, help: str, load: Callable[[imports.Request], Report]) -> None:
    @app.command(f"import {name} {name}.csv", name=name, help=help)
    def command(
        file: Path,
        correct: Correct = False,
        date_order: Order = None,
        home: Home = DEFAULT_HOME,
        as_json: AsJson = False,
    ) -> None:
        report = load(imports.Request(Instance.open(home), file, actor(), date_order, correct))
        print_import(report, name.replace("-", " ").capitalize(), as_json)


_QUANTITIES = {
    "nominations": figures.NOMINATION,
    "load-forecasts": figures.FORECAST,
    "backcasts": figures.BACKCAST,
}
for _name, _kind in _QUANTITIES.items():
    _add(
        _name,
        f"Import retailers' daily {_kind}s. Columns: retailer_id, date, quantity; optional end.",
        partial(imports.import_quantities, kind=_kind),
    )
_add(
    "market-prices",
    "Import each gas day's lowest and highest trades. Columns: date, low, high; optional index, end.",
    imports.import_market_prices,
)
_add(
    "balance-zones",
    "Import changes to the pipeline's balance zone, in percent. Columns: date, low, high; optional end.",
    imports.import_balance_zones,
)
_add(
    "gas-adjustments",
    "Import gas added to or taken from accounts. Columns: retailer_id, date, quantity, reference.",
    imports.import_adjustments,
)
_add(
    "settlements",
    "Import settled monthly loads. Columns: retailer_id, month, run, load; optional start, end.",
    settlement.import_settlements,
)
