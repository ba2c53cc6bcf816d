"""gateway dispute."""

from typing import Annotated

import typer

from gateway.billing.answers import settle_dispute
from gateway.cli.common import DEFAULT_HOME, AsJson, Home, actor, print_rows, say
from gateway.cli.declaring import Commands
from gateway.instance.home import Instance
from gateway.store import books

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
def list_(home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """List disputes, open and settled."""
    with Instance.open(home).database.read() as db:
        print_rows(
            _COLUMNS, [[getattr(row, name) for name in _COLUMNS] for row in books.find_disputes(db)], as_json
        )


@app.command('dispute settle 1 --outcome "Read corrected; see the next invoice"')
def settle(
    dispute: Annotated[int, typer.Argument(min=1, max=10**9)],
    outcome: Annotated[str, typer.Option(help="What the retailer is told.")],
    home: Home = DEFAULT_HOME,
) -> None:
    """End a dispute, and tell the retailer."""
    settle_dispute(Instance.open(home), dispute, outcome, actor())
    say("Settled.")
