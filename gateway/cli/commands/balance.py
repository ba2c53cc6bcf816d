"""gateway balance."""

from dataclasses import asdict
from datetime import date
from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import AsCsv, AsJson, actor, day_option, flag, parse_day
from gateway.cli.output import Answer, answer, attributes, listing, print_listing, table
from gateway.gas.balancing import accounts, monitoring, reports
from gateway.gas.balancing.terms import balancing_terms
from gateway.imports.readers import retailer_reader
from gateway.instance.home import Instance
from gateway.store.database import Connection
from gateway.store.gas_days import Missed

app = Commands(example="balance run")


@app.command("balance run --through 2025-01-31")
def run(
    instance: Instance,
    through: Annotated[
        date | None, day_option("--through", "The last gas day; else the last that ended.")
    ] = None,
) -> Answer:
    """Balance each day not yet balanced, and send the statements. Exit 1 if an account is held up."""
    outcomes = accounts.balance(instance, through, actor())
    errors = [f"{each.retailer_id}: {each.held_up}" for each in outcomes if each.held_up]
    columns = ("retailer_id", "days", "through", "closing", "charged")
    nothing = "No account has a backcast; see `gateway import backcasts`"
    text = table(columns, attributes(columns, outcomes)) if outcomes else nothing
    data = {"accounts": list(map(asdict, outcomes)), "errors": errors}
    return Answer(data, text, warnings=accounts.caveats(instance, outcomes), errors=errors)


@app.command("balance show 100000001 --from 2025-01-01")
def show(
    instance: Instance,
    db: Connection,
    retailer_id: str,
    first: Annotated[date | None, day_option("--from", "The first gas day.")] = None,
    last: Annotated[date | None, day_option("--to", "The last gas day.")] = None,
    as_csv: AsCsv = False,
    as_json: AsJson = False,
) -> None:
    """A retailer's balanced days."""
    balancing_terms(instance)
    known = retailer_reader(instance, db)(retailer_id)
    days = reports.account_days(db, known, first or date.min, last or date.max)
    print_listing(accounts.COLUMNS, [list(day.values()) for day in days], as_csv=as_csv, as_json=as_json)


@app.command("balance outlook 100000001")
def outlook(instance: Instance, db: Connection, retailer_id: str) -> Answer:
    """The days ahead on their forecasts, with the nomination that would balance each."""
    days = reports.outlook(instance, db, retailer_reader(instance, db)(retailer_id))
    return listing(reports.OUTLOOK, (day.values() for day in days))


@app.command("balance missed")
def missed(db: Connection) -> Answer:
    """Missed nominations, each with its step and outcome."""
    return listing(Missed._fields, monitoring.cases(db))


@app.command("balance resolve 100000001 2025-01-14 closed")
def resolve(
    instance: Instance,
    retailer_id: str,
    day: Annotated[date, typer.Argument(parser=parse_day, metavar="DATE")],
    outcome: monitoring.Outcome,
    final: Annotated[bool, flag("--permanently", "Confirm closing at the last step.")] = False,
) -> Answer:
    """Record what came of a missed nomination. Closing at step 3 moves every site to default supply."""
    result = monitoring.record(instance, retailer_id, day, outcome, actor(), permanently=final)
    return answer(f"Gas day {day}, step {result.step}: {outcome}", **result._asdict())
