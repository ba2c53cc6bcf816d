"""gateway ledger."""

import io
import sys
from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from gateway.billing import ledger
from gateway.billing.books import corrections, general_ledger, instalments, monthly, withdrawals
from gateway.billing.books.late import charge_late
from gateway.cli.declaring import Commands
from gateway.cli.options import FirstDay, InvoiceNumber, LastDay, actor, day_option, flag, number_option
from gateway.cli.output import Answer, answer, listing
from gateway.instance.home import Instance
from gateway.store import charges, retailers
from gateway.store.database import Connection
from rating.money import from_integer
from rating.security import dollars
from transactions.errors import BadValue
from transactions.export import write_csv

app = Commands(example="ledger aging")

Reason = Annotated[str, typer.Option(help="Why. The retailer is shown it.")]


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
    corrections.dishonour(instance, retailer, reference, actor())
    return "Reversed."


@app.command('ledger void 100000001 EFT-881 --reason "Mistyped amount"')
def void(
    instance: Instance,
    retailer: str,
    reference: str,
    reason: Reason,
    kind: Annotated[str, typer.Option(help=f"If it is not plain: {', '.join(corrections.VOIDABLE)}.")] = "",
) -> Answer:
    """Undo an entry that was a slip, with no fee. Its reference can be used again."""
    return _told(corrections.void(instance, retailer, reference, reason, actor(), kind))


@app.command('ledger waive 100000001 7/1 --reason "The bank was down"')
def waive(instance: Instance, retailer: str, reference: str, reason: Reason) -> Answer:
    """Forgive a late charge, for good."""
    return _told(corrections.waive(instance, retailer, reference, reason, actor()))


@app.command('ledger refund 100000001 --reference CHQ-12 --reason "Paid twice"')
def refund(
    instance: Instance,
    retailer: str,
    reference: Annotated[str, typer.Option(help="Of the cheque or transfer.")],
    reason: Reason,
    amount: Annotated[Decimal | None, number_option("Dollars. Default: the whole credit.")] = None,
    day: Annotated[date | None, day_option("--on", "Default: today.")] = None,
) -> Answer:
    """Record that a credit balance was paid back."""
    return _told(corrections.refund(instance, retailer, amount, reference, day, reason, actor()))


@app.command('ledger write-off 100000001 --reason "Bankrupt"')
def write_off(
    instance: Instance,
    retailer: str,
    reason: Reason,
    amount: Annotated[Decimal | None, number_option("Dollars. Default: the whole debt.")] = None,
) -> Answer:
    """Give up a debt, the oldest first."""
    return _told(corrections.write_off(instance, retailer, amount, reason, actor()))


@app.command("ledger charges 100000001")
def charges_(db: Connection, retailer: str) -> Answer:
    """List a retailer's one-time charges, with their numbers."""
    return listing(withdrawals.ListedCharge._fields, withdrawals.listing(db, retailer))


@app.command('ledger withdraw 100000001 12 --reason "Wrong site"')
def withdraw(
    instance: Instance,
    retailer: str,
    charge: Annotated[int, typer.Argument(min=1, max=10**15, help="Its number in `ledger charges`.")],
    reason: Reason,
) -> Answer:
    """Withdraw a one-time charge with its tax, invoiced or not. Withdraw the withdrawal to put it back."""
    return _told([withdrawals.withdraw(instance, retailer, charge, reason, actor())])


@app.command('ledger instalments 100000001 7 --count 6 --reason "Agreed by letter"')
def instalments_(
    instance: Instance,
    retailer: str,
    invoice: InvoiceNumber,
    count: Annotated[int, typer.Option(min=1, max=instalments.MOST, help="How many monthly payments.")],
    reason: Reason,
    first: Annotated[date | None, day_option("--first", "Default: the invoice's due date.")] = None,
    amount: Annotated[
        Decimal | None, number_option("Dollars with tax. Default: what its rebills add.")
    ] = None,
) -> Answer:
    """Spread an invoice's under-billing over agreed dates, with no late charge while they are kept."""
    return _told(instalments.agree(instance, retailer, invoice, count, first, amount, reason, actor()))


@app.command("ledger monthly-start yard_light --site 0990000000014 --from 2025-01-01")
def monthly_start(
    instance: Instance,
    fee: str,
    site: Annotated[str, typer.Option(metavar="ID", help="Its retailer of record pays.")],
    first: FirstDay,
    quantity: Annotated[Decimal, number_option("How many.")] = Decimal(1),
    amount: Annotated[
        Decimal | None, number_option("Dollars a month for each. Default: the tariff's.")
    ] = None,
) -> Answer:
    """Start a service charge that recurs each month."""
    added = monthly.start(instance, fee, site, first, quantity, amount, actor())
    return answer(f"Started monthly charge {added.id}.", number=added.id)


@app.command("ledger monthly-end 3 --to 2025-06-30")
def monthly_end(
    instance: Instance, number: Annotated[int, typer.Argument(min=1, max=10**9)], last: LastDay
) -> str:
    """End a monthly service charge. What was charged beyond that day is credited."""
    monthly.end(instance, number, last, actor())
    return "Ended."


@app.command("ledger monthly")
def monthly_(db: Connection) -> Answer:
    """List the monthly service charges."""
    rows = map(monthly.described, charges.monthly(db))
    return listing(("number", "site_id", "fee", "quantity", "amount", "from", "to"), rows)


def _told(lines: list[str]) -> Answer:
    return Answer({"told": lines}, ["The retailer is told:", *lines])


@app.command("ledger late --dry-run")
def late(
    instance: Instance, dry_run: Annotated[bool, flag("--dry-run", "Show them, and post nothing.")] = False
) -> Answer:
    """Post the late charges that have fallen due, and correct earlier ones. Enter payments first."""
    posted = charge_late(instance, actor(), dry_run=dry_run)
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
    reasons: Annotated[bool, flag("--reasons", "Show why each correction was made.")] = False,
) -> Answer:
    """Show a retailer's account, with its running balance."""
    rows = ledger.statement_with_reasons(db, retailer)
    if send:
        ledger.send_statement(instance, retailer, actor())
    if reasons:
        return listing((*ledger.COLUMNS, "reason"), ((*row, reason) for row, reason in rows))
    return listing(ledger.COLUMNS, (row for row, _ in rows))


@app.command("ledger export > ledger.csv")
def export(db: Connection) -> None:
    """Print every account as CSV, for accounting."""
    write_csv(sys.stdout, ledger.COLUMNS, ledger.every_statement(db))


def _month(text: str) -> date:
    try:
        return general_ledger.read_month(text)
    except BadValue as error:
        raise typer.BadParameter(str(error)) from None


@app.command("ledger general --month 2025-01 > 2025-01.csv")
def general(
    instance: Instance,
    month: Annotated[date, typer.Option(parser=_month, metavar="YYYY-MM", help="The month to export.")],
    dry_run: Annotated[bool, flag("--dry-run", "Show it, and leave the month open.")] = False,
) -> Answer:
    """Print a month's debits and credits by account, as CSV. A month that has ended is then closed."""
    journal = general_ledger.export(instance, month, actor(), dry_run=dry_run)
    text = io.StringIO(newline="")
    write_csv(text, general_ledger.Row._fields, journal.rows)
    data = {
        "rows": [row._asdict() for row in journal.rows],
        "opening_receivable": journal.opening,
        "closing_receivable": journal.closing,
        "closed": journal.closed,
    }
    warnings = [
        f"{entry.kind} {entry.reference} of {entry.retailer_id} is dated {entry.day}, and is booked here "
        "because that month was closed"
        for entry in journal.carried
    ]
    if not journal.closed:
        warnings.append(f"{month:%Y-%m} is still open, so these figures may change")
    reconciled = f"The receivable went from {dollars(journal.opening)} to {dollars(journal.closing)}."
    return Answer(data, text.getvalue().splitlines(), asides=[reconciled], warnings=warnings)
