"""gateway import orders, and gateway import forecasts."""

from pathlib import Path

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, Order, actor, print_import, progress_bar
from gateway.instance.home import Instance

app = typer.Typer(name="import")


@app.command(epilog="Example: gateway import orders results.csv")
def orders(file: Path, date_order: Order = None, home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """Complete and fail field orders from the field system's file.

    Columns: order_id, result (done, failed or limiter), completed_at; optionally site_id, failure, note,
    forecast_low, exception, cleared and fee.
    """
    from gateway.market.orders.field_import import import_results

    instance = Instance.open(home)
    with progress_bar("Recording field work") as progress:
        report = import_results(instance, file, actor(), date_order=date_order, progress=progress)
    print_import(report, "Orders", as_json)


@app.command(epilog="Example: gateway import forecasts lows.csv")
def forecasts(
    file: Path, date_order: Order = None, home: Home = DEFAULT_HOME, as_json: AsJson = False
) -> None:
    """Import overnight lows, without which a home's disconnect waits.

    Columns: date (on which the night begins), low (Celsius); optionally site_id.
    """
    from gateway.market.orders.field_import import import_forecasts

    print_import(
        import_forecasts(Instance.open(home), file, actor(), date_order=date_order), "Forecasts", as_json
    )
