"""gateway dispute."""

from typing import Annotated

import typer

from gateway.billing.answers import settle_dispute
from gateway.cli.declaring import Commands
from gateway.cli.options import actor
from gateway.cli.output import Answer, attributes, listing
from gateway.instance.home import Instance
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


@app.command('dispute settle 1 --outcome "Read corrected; see the next invoice"')
def settle(
    instance: Instance,
    dispute: Annotated[int, typer.Argument(min=1, max=10**9)],
    outcome: Annotated[str, typer.Option(help="What the retailer is told.")],
) -> str:
    """End a dispute, and tell the retailer."""
    settle_dispute(instance, dispute, outcome, actor())
    return "Settled."
