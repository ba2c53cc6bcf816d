"""gateway balance."""

import sys
from dataclasses import asdict
from datetime import date
from typing import Annotated

import typer

from gateway.cli.common import (
    DEFAULT_HOME,
    AsJson,
    Home,
    actor,
    complain,
    day_option,
    parse_day,
    print_json,
    print_rows,
    report,
    say,
)
from gateway.cli.declaring import Commands
from gateway.gas.balancing import accounts, monitoring, reports
from gateway.gas.balancing.terms import balancing_terms
from gateway.gas.books import retailer_reader
from gateway.instance.home import Instance
from transactions.export import write_csv

app = Commands(example="balance run")


@app.command("balance run --through 2025-01-31")
def run(
    through: Annotated[
        date | None, day_option("--through", "The last gas day; else the last that ended.")
    ] = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Balance each day not yet balanced, and send the statements. Exit 1 if an account is held up."""
    outcomes = accounts.balance(Instance.open(home), through, actor())
    errors = [f"{each.retailer_id}: {each.held_up}" for each in outcomes if each.held_up]
    if as_json:
        print_json({"accounts": list(map(asdict, outcomes)), "errors": errors})
    elif not outcomes:
        say("No account has a backcast; see `gateway import backcasts`")
    else:
        columns = ("retailer_id", "days", "through", "closing", "charged")
        print_rows(columns, [[getattr(each, name) for name in columns] for each in outcomes], False)
    if errors:
        complain("\n".join(errors))
        raise typer.Exit(1)


@app.command("balance show 100000001 --from 2025-01-01")
def show(
    retailer_id: str,
    first: Annotated[date | None, day_option("--from", "The first gas day.")] = None,
    last: Annotated[date | None, day_option("--to", "The last gas day.")] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Report as CSV.")] = False,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """A retailer's balanced days."""
    instance = Instance.open(home)
    balancing_terms(instance)
    with instance.database.read() as db:
        known = retailer_reader(instance, db)(retailer_id)
        rows = [
            list(day.values()) for day in reports.account_days(db, known, first or date.min, last or date.max)
        ]
    if as_csv and not as_json:
        write_csv(sys.stdout, accounts.COLUMNS, rows)
    else:
        print_rows(accounts.COLUMNS, rows, as_json)


@app.command("balance outlook 100000001")
def outlook(retailer_id: str, home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """The days ahead on their forecasts, with the nomination that would balance each."""
    instance = Instance.open(home)
    with instance.database.read() as db:
        days = reports.outlook(instance, db, retailer_reader(instance, db)(retailer_id))
    print_rows(reports.OUTLOOK, [list(day.values()) for day in days], as_json)


@app.command("balance missed")
def missed(home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """Missed nominations, each with its step and outcome."""
    with Instance.open(home).database.read() as db:
        rows = [list(case.values()) for case in monitoring.cases(db)]
    print_rows(("retailer_id", "day", "step", "outcome"), rows, as_json)


@app.command("balance resolve 100000001 2025-01-14 closed")
def resolve(
    retailer_id: str,
    day: Annotated[date, typer.Argument(parser=parse_day, metavar="DATE")],
    outcome: monitoring.Outcome,
    final: Annotated[bool, typer.Option("--permanently", help="Confirm closing at the last step.")] = False,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Record what came of a missed nomination. Closing at step 3 moves every site to default supply."""
    result = monitoring.record(Instance.open(home), retailer_id, day, outcome, actor(), permanently=final)
    report(as_json, f"Gas day {day}, step {result['step']}: {outcome}", **result)
