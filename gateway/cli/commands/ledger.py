"""gateway ledger."""

import sys
from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from gateway.billing import ledger
from gateway.cli.common import (
    DEFAULT_HOME,
    AsJson,
    Home,
    actor,
    day_option,
    number_option,
    print_rows,
    report,
    say,
)
from gateway.cli.declaring import Commands
from gateway.instance.home import Instance
from gateway.store import retailers
from rating.money import from_integer
from transactions.export import write_csv

app = Commands(example="ledger aging")


@app.command("ledger pay 100000001 --amount 1250.00 --reference EFT-881")
def pay(
    retailer: str,
    amount: Annotated[Decimal, number_option("Dollars.")],
    reference: Annotated[str, typer.Option(help="Unique for the retailer.")],
    day: Annotated[date | None, day_option("--on", "Default: today.")] = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Record a payment. It settles the oldest debt first."""
    instance = Instance.open(home)
    with instance.database.write() as db:
        new = ledger.record_payment(
            instance, db, retailer, day or instance.today(db), amount, reference, actor()
        )
    report(as_json, "Recorded." if new else "That payment was already recorded.", recorded=new)


@app.command("ledger dishonour 100000001 EFT-881")
def dishonour(retailer: str, reference: str, home: Home = DEFAULT_HOME) -> None:
    """Reverse a payment, and charge the tariff's fee."""
    ledger.dishonour(Instance.open(home), retailer, reference, actor())
    say("Reversed.")


@app.command("ledger late --dry-run")
def late(
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show them, and post nothing.")] = False,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Post the late charges that have fallen due. Enter payments first."""
    posted = ledger.charge_late(Instance.open(home), actor(), dry_run=dry_run)
    rows = [(retailer, entry.day, entry.reference, from_integer(entry.cents)) for retailer, entry in posted]
    print_rows(("retailer_id", "date", "reference", "amount"), rows, as_json)


@app.command("ledger aging")
def aging(home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """Show what each retailer owes, by days overdue."""
    instance = Instance.open(home)
    with instance.database.read() as db:
        ages = [ledger.aging(db, retailer.id, instance.today(db)) for retailer in retailers.every(db)]
    print_rows(list(ages[0]), [list(row.values()) for row in ages], as_json)


@app.command("ledger statement 100000001 --send")
def statement(
    retailer: str,
    send: Annotated[bool, typer.Option("--send", help="Also put it in the retailer's /download.")] = False,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Show a retailer's account, with its running balance."""
    instance = Instance.open(home)
    with instance.database.read() as db:
        print_rows(ledger.COLUMNS, ledger.statement(db, retailer), as_json)
    if send:
        ledger.send_statement(instance, retailer)


@app.command("ledger export > ledger.csv")
def export(home: Home = DEFAULT_HOME) -> None:
    """Print every account as CSV, for accounting."""
    with Instance.open(home).database.read() as db:
        write_csv(
            sys.stdout,
            ledger.COLUMNS,
            [row for r in retailers.every(db) for row in ledger.statement(db, r.id)],
        )
