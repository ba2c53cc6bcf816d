"""gateway journal."""

from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import actor
from gateway.cli.output import Answer, listing
from gateway.exchange.retry import SET_ASIDE, work_again
from gateway.instance.home import Instance
from gateway.store import journal
from gateway.store.database import Connection

app = Commands(example="journal list")


@app.command("journal list")
def list_(instance: Instance, db: Connection) -> Answer:
    """List the files that wait or were set aside, and why."""
    rows = (
        (
            entry.arrival,
            entry.retailer_id,
            entry.name,
            instance.calendar.show(entry.received_at),
            entry.state,
            entry.line,
            entry.failure or entry.cause or "",
        )
        for entry in journal.in_states(db, (journal.WAITING, *SET_ASIDE), 0)
    )
    return listing(("arrival", "retailer_id", "name", "received", "state", "lines_done", "cause"), rows)


@app.command("journal retry 12")
def retry(
    instance: Instance, arrival: Annotated[int, typer.Argument(min=1, max=2**62, help="From `journal list`.")]
) -> str:
    """Have a failed or unreadable file worked again. What it has already done is not done twice."""
    entry = work_again(instance, arrival, actor())
    return f"{entry.name} is in the queue again. If you have edited config/, restart the daemon first."
