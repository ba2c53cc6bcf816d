"""gateway producer."""

from dataclasses import asdict, replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import actor, day_option, flag, number_option
from gateway.cli.output import Answer, answer, attributes, listing, table
from gateway.gas.producers import accounts as producers
from gateway.gas.producers import invoices, ledger
from gateway.gas.quantities import last_ended
from gateway.instance.home import Instance
from gateway.store.database import Connection

app = Commands(example="producer list")

Output = Annotated[Path, typer.Option(metavar="FOLDER", help="Where the files are written.")]
Reference = Annotated[str, typer.Option(help="The payment's, unique for the contract.")]
_FOLDER = Path("producer-invoices")


@app.command("producer list")
def list_(db: Connection) -> Answer:
    """Every producer contract."""
    columns = ("contract_id", "name", "start", "rate", "contract_demand", "receipt_point", "delivery_point")
    every = producers.every_producer(db).values()
    return listing(columns, attributes(columns, every))


@app.command("producer days P-1 --from 2025-01-01 --to 2025-01-31")
def days(
    instance: Instance,
    db: Connection,
    contract_id: str,
    first: Annotated[date | None, day_option("--from", "The first day shown.")] = None,
    last: Annotated[date | None, day_option("--to", "The last day; else the last that ended.")] = None,
) -> Answer:
    """A contract's allocated receipts and deliveries, unaccounted-for gas and running imbalance."""
    found = producers.days_between(instance, db, contract_id, first, last)
    stale = producers.producer_terms(instance).unaccounted.overdue(found[-1].day) if found else []
    return replace(listing(producers.ProducerDay._fields, found), warnings=stale)


@app.command("producer credit P-1")
def credit(instance: Instance, db: Connection, contract_id: str) -> Answer:
    """The letter of credit that a contract needs, with its working."""
    quote = producers.letter_of_credit(instance, db, contract_id)
    sums = [(name.replace("_", " ").capitalize(), amount) for name, amount in list(quote.items())[-5:]]
    working = table(("item", "amount"), [*(line.values() for line in quote["lines"]), *sums])
    return Answer(quote, [f"{quote['days']} days at full contract demand, from {quote['from']}", *working])


@app.command("producer bill --output invoices")
def bill(
    instance: Instance,
    since: Annotated[
        date | None, day_option("--from", "Also invoice earlier months, from this day's.")
    ] = None,
    dry_run: Annotated[bool, flag("--dry-run", "Give the amounts, and change nothing.")] = False,
    output: Output = _FOLDER,
) -> Answer:
    """Invoice the months that have ended, with corrections and late charges. Exit 1 if one is held up."""
    outcomes = invoices.bill(instance, since, actor(), dry_run=dry_run)
    errors = [f"{each.contract_id}: {each.held_up}" for each in outcomes if each.held_up]
    issued = [each for each in outcomes if not each.held_up]
    with instance.database.read() as db:
        files = [
            name for each in issued if each.invoice for name in invoices.write_files(db, each.invoice, output)
        ]
        stale = producers.producer_terms(instance).unaccounted.overdue(last_ended(instance, db))
    columns = ("contract_id", "invoice", "months", "total", "late_charge", "due")
    lines = list(table(columns, attributes(columns, issued))) if issued else ["Nothing was invoiced."]
    if files:
        lines.append(f"The files to send are in {output}.")
    data = {"invoices": list(map(asdict, issued)), "files": files, "errors": errors}
    return Answer(data, lines, warnings=stale if issued else [], errors=errors)


@app.command("producer invoice P12")
def invoice(db: Connection, number: str, output: Output = _FOLDER) -> Answer:
    """Write an invoice's files again, as they were issued."""
    files = invoices.write_files(db, number, output)
    return answer(f"Wrote {', '.join(files)} in {output}.", files=files)


@app.command("producer account P-1")
def account(db: Connection, contract_id: str) -> Answer:
    """A contract's invoices, late charges and payments, with the running balance."""
    return listing(
        ("date", "kind", "reference", "amount", "due", "balance"), ledger.statement(db, contract_id)
    )


@app.command("producer pay P-1 --amount 2218.76 --reference EFT-12")
def pay(
    instance: Instance,
    contract_id: str,
    amount: Annotated[Decimal, number_option("Dollars.")],
    reference: Reference,
    day: Annotated[date | None, day_option("--on", "When it was received. Default: today.")] = None,
) -> Answer:
    """Record a producer's payment. It goes to the oldest debt first."""
    new = ledger.record_payment(instance, contract_id, amount, reference, day, actor())
    return answer("Recorded." if new else "That payment was already recorded.", recorded=new)


@app.command("producer reverse P-1 --reference EFT-12")
def reverse(instance: Instance, contract_id: str, reference: Reference) -> Answer:
    """Take back a payment that was dishonoured, or entered in error."""
    ledger.reverse_payment(instance, contract_id, reference, actor())
    return answer("Reversed.", reference=reference)
