"""gateway rate."""

from pathlib import Path

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, Order, complain, print_json
from gateway.cli.declaring import Commands
from gateway.instance.configuration import Configuration
from gateway.tariffs.rate_table import RateTable

app = Commands()


@app.command("rate periods.csv")
def rate(file: Path, date_order: Order = None, home: Home = DEFAULT_HOME, as_json: AsJson = True) -> None:
    """Columns: id, tariff, rate, start, end, usage and the tariff's facts. Dates include both ends."""
    priced = RateTable(Configuration(home), file, date_order)
    for note in priced.table.notes:
        complain(f"warning: {note}")
    for result in priced.results():
        print_json(result)
    for line, problem in priced.table.problems:
        complain(f"line {line}: {problem}")
    raise typer.Exit(1 if priced.table.problems else 0)
