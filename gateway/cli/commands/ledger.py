"""gateway ledger."""

import sys
from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from gateway.billing import ledger
from gateway.cli.declaring import Commands
from gateway.cli.options import actor, day_option, flag, number_option
from gateway.cli.output import Answer, answer, listing
from gateway.instance.home import Instance
from gateway.store import retailers
from gateway.store.database import Connection
from rating.money import from_integer
from transactions.export import write_csv

app = Commands(example="ledger aging")


@app.command("ledger pay 100000001 --amount 1250.00 --reference EFT-881")
def pay(
    instance: Instance,
    retailer: str,
    amount: Annotated[Decimal, number_option("Dollars.")],
    reference: Annotated[str, typer.Option(help="Unique for the retailer.")],
    day: Annotated[date | None, day_option("--on", "Default: today.")] = None,
) -> Answer:
    """Record a payment. It settles the oldest debt first."""
    with instance.database.write() as db:
        new = ledger.record_payment(
            instance, db, retailer, day or instance.today(db), amount, reference, actor()
        )
    return answer("Recorded." if new else "That payment was already recorded.", recorded=new)


@app.command("ledger dishonour 100000001 EFT-881")
def dishonour(instance: Instance, retailer: str, reference: str) -> str:
    """Reverse a payment, and charge the tariff's fee."""
    ledger.dishonour(instance, retailer, reference, actor())
    return "Reversed."


@app.command("ledger late --dry-run")
def late(
    instance: Instance, dry_run: Annotated[bool, flag("--dry-run", "Show them, and post nothing.")] = False
) -> Answer:
    """Post the late charges that have fallen due. Enter payments first."""
    posted = ledger.charge_late(instance, actor(), dry_run=dry_run)
    rows = [(retailer, entry.day, entry.reference, from_integer(entry.cents)) for retailer, entry in posted]
    return listing(("retailer_id", "date", "reference", "amount"), rows)


@app.command("ledger aging")
def aging(instance: Instance, db: Connection) -> Answer:
    """Show what each retailer owes, by days overdue."""
    ages = [ledger.aging(db, retailer.id, instance.today(db)) for retailer in retailers.every(db)]
    return listing(list(ages[0]), (row.values() for row in ages))


@app.command("ledger statement 100000001 --send")
def statement(
    instance: Instance,
    db: Connection,
    retailer: str,
    send: Annotated[bool, flag("--send", "Also put it in the retailer's /download.")] = False,
) -> Answer:
    """Show a retailer's account, with its running balance."""
    rows = ledger.statement(db, retailer)
    if send:
        ledger.send_statement(instance, retailer)
    return listing(ledger.COLUMNS, rows)


@app.command("ledger export > ledger.csv")
def export(db: Connection) -> None:
    """Print every account as CSV, for accounting."""
    write_csv(
        sys.stdout, ledger.COLUMNS, [row for r in retailers.every(db) for row in ledger.statement(db, r.id)]
    )
