"""gateway delivery."""

from typing import Annotated

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, actor, print_rows, say
from gateway.cli.declaring import Commands
from gateway.instance.home import Instance
from gateway.transport import deliveries

app = Commands(example="delivery list")

Number = Annotated[int, typer.Argument(metavar="ID", help="From `gateway delivery list`.")]


@app.command("delivery list --retailer 100000001 --all")
def list_(
    retailer: Annotated[str | None, typer.Option(metavar="ID")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Also the last 1,000 that have ended.")] = False,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """List what is not yet delivered, and why."""
    found = deliveries.listing(Instance.open(home), retailer, everything)
    print_rows(deliveries.COLUMNS, (list(each.values()) for each in found), as_json)


@app.command("delivery resend 12")
def resend(number: Number, home: Home = DEFAULT_HOME) -> None:
    """Send it again now, with a new set of attempts."""
    deliveries.resend(Instance.open(home), number, actor())
    say(f"Delivery {number} will be sent again.")


@app.command("delivery cancel 12")
def cancel(number: Number, home: Home = DEFAULT_HOME) -> None:
    """Stop pushing it. The file stays in the retailer's /download."""
    deliveries.cancel(Instance.open(home), number, actor())
    say(f"Delivery {number} is cancelled.")


@app.command("delivery mark-delivered 12")
def mark_delivered(number: Number, home: Home = DEFAULT_HOME) -> None:
    """Record that the retailer has it. The file leaves its /download."""
    deliveries.mark_delivered(Instance.open(home), number, actor())
    say(f"Delivery {number} is marked as delivered.")
