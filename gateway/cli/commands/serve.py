"""gateway serve."""

from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import AsJson
from gateway.cli.output import Answer
from gateway.instance.home import Instance
from gateway.runtime import daemon

app = Commands()


def port_option(what: str) -> object:
    return typer.Option(min=0, max=65535, metavar="N", help=f"{what} 0 takes any free port.")


@app.command("serve --sftp-port 2222 --console-port 8080")
def serve(
    instance: Instance,
    sftp_port: Annotated[int | None, port_option("Default 2222.")] = None,
    https_port: Annotated[int | None, port_option("HTTPS, AS2 and the portal are off without it.")] = None,
    console_port: Annotated[int | None, port_option("Default 8080.")] = None,
    address: Annotated[str | None, typer.Option(help="Where retailers connect. Default 127.0.0.1.")] = None,
    as_json: AsJson = False,
) -> None:
    given = {
        "sftp_port": sftp_port,
        "https_port": https_port,
        "console_port": console_port,
        "address": address,
    }
    listen = instance.settings.listen.model_copy(update={k: v for k, v in given.items() if v is not None})

    def announce(addresses: dict[str, str]) -> None:
        Answer(addresses, "\n".join(f"{name} listens on {at}" for name, at in addresses.items())).show(
            as_json
        )

    daemon.serve(instance, listen, announce)
