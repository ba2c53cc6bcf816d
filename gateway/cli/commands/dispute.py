"""gateway dispute."""

from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from gateway.billing.books import disputes
from gateway.cli.declaring import Commands
from gateway.cli.options import InvoiceNumber, actor, day_option, number_option
from gateway.cli.output import Answer, answer, attributes, listing
from gateway.instance.home import Instance
from gateway.operations.awards import award_from
from gateway.store import books
from gateway.store.database import Connection

app = Commands(example="dispute list")

_COLUMNS = (
    "id",
    "retailer_id",
    "invoice_number",
    "record_id",
    "reason",
    "opened_on",
    "settled_on",
    "outcome",
)


@app.command("dispute list")
def list_(db: Connection) -> Answer:
    """List disputes, open and settled."""
    return listing(_COLUMNS, attributes(_COLUMNS, books.find_disputes(db)))


@app.command('dispute open 100000001 7 --reason "The site was vacant" --on 2025-02-10')
def open_(
    instance: Instance,
    retailer: str,
    invoice: InvoiceNumber,
    reason: Annotated[str, typer.Option(help="What the retailer says.")],
    day: Annotated[date | None, day_option("--on", "The date of the letter. Default: today.")] = None,
) -> Answer:
    """Record a dispute that a retailer raised by letter, and start its clock."""
    dispute = disputes.open_by_letter(instance, retailer, invoice, reason, day, actor())
    return answer(f"Opened dispute {dispute.id}. `gateway deadline list` shows its clock.", id=dispute.id)


@app.command('dispute settle 1 --outcome "Read corrected; see the next invoice"')
def settle(
    instance: Instance,
    dispute: Annotated[int, typer.Argument(min=1, max=10**9)],
    outcome: Annotated[str, typer.Option(help="What the retailer is told.")],
    refund: Annotated[
        Decimal | None, number_option("Dollars before tax, found owing to the retailer.")
    ] = None,
    review_fee: Annotated[Decimal | None, number_option("Dollars before tax, if there was no error.")] = None,
    interest_from: Annotated[
        date | None,
        day_option("--interest-from", "The day from which an arbitration awards interest on the refund."),
    ] = None,
) -> str:
    """End a dispute, and tell the retailer. A refund or a review fee goes on the next invoice."""
    award = award_from(instance, interest_from)
    disputes.settle(instance, dispute, outcome, actor(), refund=refund, review_fee=review_fee, award=award)
    return "Settled."
