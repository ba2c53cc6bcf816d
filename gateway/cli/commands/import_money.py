"""gateway import prices and gateway import payments."""

from pathlib import Path

import typer

from gateway.billing.ledger import import_payments
from gateway.cli.common import DEFAULT_HOME, AsJson, Home, Order, actor, print_import
from gateway.instance.home import Instance
from gateway.tariffs.prices import import_prices

app = typer.Typer(name="import")


@app.command(epilog="Example: gateway import prices riders.csv")
def prices(file: Path, date_order: Order = None, home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """Import prices that the tariff names but does not state. Columns: name, start, end, price."""
    print_import(import_prices(Instance.open(home), file, actor(), date_order), "Prices", as_json)


@app.command(epilog="Example: gateway import payments bank.csv")
def payments(
    file: Path, date_order: Order = None, home: Home = DEFAULT_HOME, as_json: AsJson = False
) -> None:
    """Import payments. Columns: retailer_id, date, amount, reference."""
    print_import(import_payments(Instance.open(home), file, actor(), date_order), "Payments", as_json)
