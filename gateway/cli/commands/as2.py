"""gateway as2."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, print_rows, report
from gateway.cli.declaring import Commands
from gateway.instance.home import Instance
from gateway.transport.as2 import proof

app = Commands(example="as2 list")


@app.command("as2 list --retailer 100000001")
def list_(
    retailer: Annotated[str | None, typer.Option(metavar="ID")] = None,
    limit: Annotated[int, typer.Option(min=1, max=10**9, metavar="N")] = 100,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """List the latest messages taken and sent."""
    print_rows(proof.COLUMNS, proof.listing(Instance.open(home), retailer, limit), as_json)


@app.command("as2 proof 12 --output proof-12", name="proof")
def write_proof(
    number: Annotated[int, typer.Argument(metavar="ID", help="From `gateway as2 list`.")],
    output: Annotated[Path, typer.Option(metavar="FOLDER", help="A new folder.")],
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Write a signed message, its MDN and the certificates, for checking with other software."""
    files = proof.write_proof(Instance.open(home), number, output)
    report(as_json, f"Wrote {', '.join(files)} in {output}", folder=output, files=files)
