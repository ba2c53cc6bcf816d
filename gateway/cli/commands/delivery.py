"""gateway delivery."""

from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import actor, flag
from gateway.cli.output import Answer, listing
from gateway.instance.home import Instance
from gateway.transport import deliveries

app = Commands(example="delivery list")

Number = Annotated[int, typer.Argument(metavar="ID", help="From `gateway delivery list`.")]


@app.command("delivery list --retailer 100000001 --all")
def list_(
    instance: Instance,
    retailer: Annotated[str | None, typer.Option(metavar="ID")] = None,
    everything: Annotated[bool, flag("--all", "Also the last 1,000 that have ended.")] = False,
) -> Answer:
    """List what is not yet delivered, and why."""
    found = deliveries.listing(instance, retailer, everything)
    return listing(deliveries.COLUMNS, (list(each.values()) for each in found))


@app.command("delivery resend 12")
def resend(instance: Instance, number: Number) -> str:
    """Send it again now, with a new set of attempts."""
    deliveries.resend(instance, number, actor())
    return f"Delivery {number} will be sent again."


@app.command("delivery cancel 12")
def cancel(instance: Instance, number: Number) -> str:
    """Stop pushing it. The file stays in the retailer's /download."""
    deliveries.cancel(instance, number, actor())
    return f"Delivery {number} is cancelled."


@app.command("delivery mark-delivered 12")
def mark_delivered(instance: Instance, number: Number) -> str:
    """Record that the retailer has it. The file leaves its /download."""
    deliveries.mark_delivered(instance, number, actor())
    return f"Delivery {number} is marked as delivered."
