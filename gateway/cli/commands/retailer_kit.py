"""gateway retailer kit."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, complain, report
from gateway.instance.home import Instance
from gateway.transport.kit import build_kit, write_kit

app = typer.Typer(name="retailer")

Port = Annotated[int | None, typer.Option(min=1, max=65535, metavar="N", help="Default: the settings'.")]


@app.command(
    epilog="Example: gateway retailer kit 100000001 --host edi.distributor.example --https-port 8443"
)
def kit(
    retailer_id: Annotated[str, typer.Argument(metavar="ID")],
    output: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Default: kit-ID.")] = None,
    host: Annotated[str | None, typer.Option(metavar="NAME", help="What retailers reach us by.")] = None,
    sftp_port: Port = None,
    https_port: Port = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Write what a retailer needs to connect. It holds no secret."""
    made = build_kit(Instance.open(home), retailer_id, host, sftp_port, https_port)
    folder = output or Path(f"kit-{retailer_id}")
    write_kit(made, folder)
    for warning in made.warnings:
        complain(f"warning: {warning}")
    report(
        as_json, f"Wrote {folder}. Its README.txt explains the rest.", folder=folder, files=list(made.files)
    )
