"""gateway as2."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.output import Answer, answer, listing
from gateway.instance.home import Instance
from gateway.transport.as2 import proof

app = Commands(example="as2 list")


@app.command("as2 list --retailer 100000001")
def list_(
    instance: Instance,
    retailer: Annotated[str | None, typer.Option(metavar="ID")] = None,
    limit: Annotated[int, typer.Option(min=1, max=10**9, metavar="N")] = 100,
) -> Answer:
    """List the latest messages taken and sent."""
    return listing(proof.COLUMNS, proof.listing(instance, retailer, limit))


@app.command("as2 proof 12 --output proof-12", name="proof")
def write_proof(
    instance: Instance,
    number: Annotated[int, typer.Argument(metavar="ID", help="From `gateway as2 list`.")],
    output: Annotated[Path, typer.Option(metavar="FOLDER", help="A new folder.")],
) -> Answer:
    """Write a signed message, its MDN and the certificates, for checking with other software."""
    files = proof.write_proof(instance, number, output)
    return answer(f"Wrote {', '.join(files)} in {output}", folder=output, files=files)
