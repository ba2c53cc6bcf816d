"""gateway rate."""


import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, complain, print_json
from gateway.cli.declaring import Commands
from gateway.imports.source import Source
from gateway.instance.configuration import Configuration
from gateway.tariffs.rate_table import RateTable

app = Commands()


@app.command("rate periods.csv")
def rate(source: Source, home: Home = DEFAULT_HOME, as_json: AsJson = True) -> None:
    """Columns: id, tariff, rate, start, end, usage and the tariff's facts. Dates include both ends."""
    priced = RateTable(Configuration(home), source)
    for note in priced.table.notes:
        complain(f"warning: {note}")
    for result in priced.results():
        print_json(result)
    for line, problem in priced.table.problems:
        complain(f"line {line}: {problem}")
    raise typer.Exit(1 if priced.table.problems else 0)
