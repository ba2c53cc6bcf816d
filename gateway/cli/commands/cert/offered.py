"""gateway cert requests, approve and decline."""

from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import actor
from gateway.cli.output import Answer, table
from gateway.exchange import key_requests
from gateway.instance.home import Instance
from gateway.store.database import Connection

app = Commands()

Number = Annotated[int, typer.Argument(min=1, max=10**15, metavar="N", help="As `cert requests` lists it.")]


@app.command("cert requests")
def requests(instance: Instance, db: Connection) -> Answer:
    """List the keys and certificates that were offered in the portal, and wait for approval."""
    found = key_requests.waiting(instance, db)
    rows = (
        (r["id"], r["holder"], r["kind"], r["fingerprint"], r["asked_by"], " ".join(r["also_held_by"]))
        for r in found
    )
    header = ("Request", "Holder", "Kind", "Fingerprint", "Asked by", "Also held by")
    return Answer({"requests": found}, table(header, rows))


@app.command("cert approve 1")
def approve(instance: Instance, number: Number) -> str:
    """Put an offered key on file. Confirm its fingerprint with the partner first."""
    request = key_requests.approve(instance, number, actor())
    return f"{request.fingerprint} is on file for {request.holder}."


@app.command("cert decline 1 --reason 'Not confirmed by phone'")
def decline(
    instance: Instance, number: Number, reason: Annotated[str, typer.Option(help="The partner will read it.")]
) -> str:
    """Turn down an offered key."""
    request = key_requests.decline(instance, number, reason, actor())
    return f"{request.holder}'s {request.fingerprint} is declined."
