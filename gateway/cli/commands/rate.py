"""gateway rate."""

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import DEFAULT_HOME, AsJson, Home
from gateway.cli.output import complain, print_json, warn
from gateway.imports.source import Source
from gateway.instance.configuration import Configuration
from gateway.tariffs.rate_table import RateTable

app = Commands()


@app.command("rate periods.csv")
def rate(source: Source, home: Home = DEFAULT_HOME, as_json: AsJson = True) -> None:
    """Columns: id, tariff, rate, start, end, usage and the tariff's facts. Dates include both ends."""
    priced = RateTable(Configuration(home), source)
    for note in priced.table.notes:
        warn(note)
    for result in priced.results():
        print_json(result)
    for line, problem in priced.table.problems:
        complain(f"line {line}: {problem}")
    raise typer.Exit(1 if priced.table.problems else 0)
