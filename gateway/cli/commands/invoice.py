"""gateway invoice."""

from datetime import date
from typing import Annotated

import typer

from gateway.billing import invoice_list
from gateway.billing.invoice_views import summary
from gateway.cli.declaring import Commands
from gateway.cli.options import InvoiceNumber, actor, day_option, flag
from gateway.cli.output import Answer, answer, entries, table
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.operations import invoice_numbers
from gateway.store import bills, books, retailers
from gateway.store.database import Connection
from rating.security import dollars

app = Commands(example="invoice list --unpaid")

_COLUMNS = ("number", "retailer_id", "issued_on", "due_on", "subtotal", "total", "unpaid")


@app.command("invoice list --retailer 100000001 --unpaid")
def list_(
    instance: Instance,
    db: Connection,
    retailer: Annotated[str | None, typer.Option(metavar="ID", help="Only this retailer's.")] = None,
    first: Annotated[date | None, day_option("--from", "The first day of issue.")] = None,
    last: Annotated[date | None, day_option("--to", "The last day of issue.")] = None,
    unpaid: Annotated[bool, flag("--unpaid", "Only those not paid in full.")] = False,
) -> Answer:
    """List invoices, the earliest first, each with what is unpaid of it."""
    found = invoice_list.latest_first(
        db, instance.today(db), invoice_list.Wanted(retailer, first, last, unpaid)
    )
    rows = [{**summary(each.invoice), "unpaid": each.unpaid} for each in reversed(list(found))]
    return Answer(rows, table(_COLUMNS, entries(_COLUMNS, rows)))


@app.command("invoice show 7")
def show(instance: Instance, db: Connection, number: InvoiceNumber) -> Answer:
    """An invoice's totals, bill files and disputes. `gateway bill explain` has its lines."""
    row = bills.get_invoice(db, number)
    if row is None:
        raise Refused(f"there is no invoice {number}; see `gateway invoice list`")
    totals, unpaid = summary(row), invoice_list.unpaid_of(db, row, instance.today(db))
    files, disputes = books.files(db, invoice_number=number), books.find_disputes(db, invoice_number=number)
    lines = [
        f"Invoice {number} to {retailers.known(db, row.retailer_id).name} ({row.retailer_id})",
        f"Issued on {row.issued_on}, due on {row.due_on}",
        f"Before tax: {dollars(totals['subtotal'])}",
        *(f"{name.upper()}: {dollars(amount)}" for name, amount in totals["taxes"].items()),
        f"Total: {dollars(totals['total'])}",
        f"Unpaid: {dollars(unpaid)}",
        *(f"Bill file {file.name}: {file.state} {file.reason}".rstrip() for file in files),
        *(
            f"Dispute {each.id}, {'settled' if each.settled_on else 'open'}: {each.reason}"
            for each in disputes
        ),
    ]
    data = {
        **totals,
        "unpaid": unpaid,
        "bill_files": [file._asdict() for file in files],
        "disputes": [each._asdict() for each in disputes],
    }
    return Answer(data, lines)


@app.command("invoice continue-after 1041")
def continue_after(
    instance: Instance,
    number: Annotated[str, typer.Argument(help="Its last invoice. P7 is the last to a producer.")],
) -> Answer:
    """Go on with the invoice numbers of your previous system."""
    following = invoice_numbers.continue_after(instance, number, actor())
    return answer(f"The next invoice is number {following}.", next_invoice=following)
