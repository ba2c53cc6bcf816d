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
    for note in priced.file.report.warnings:
        warn(note)
    for result in priced.results():
        print_json(result)
    problems = priced.file.problems
    for line, problem in problems.first():
        complain(f"line {line}: {problem}")
    if problems.unlisted:
        complain(f"{problems.unlisted} more errors are not listed")
    if problems:
        raise typer.Exit(1)
