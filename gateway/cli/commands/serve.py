"""gateway serve."""

from functools import partial
from typing import Annotated

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, print_json, say
from gateway.cli.declaring import Commands
from gateway.instance.home import Instance
from gateway.runtime import daemon

app = Commands()


def port_option(what: str) -> object:
    return typer.Option(min=0, max=65535, metavar="N", help=f"{what} 0 takes any free port.")


def announce(as_json: bool, addresses: dict[str, str]) -> None:
    if as_json:
        print_json(addresses)
    else:
        say("\n".join(f"{name} listens on {address}" for name, address in addresses.items()))


@app.command("serve --sftp-port 2222 --console-port 8080")
def serve(
    sftp_port: Annotated[int | None, port_option("Default 2222.")] = None,
    https_port: Annotated[int | None, port_option("HTTPS and AS2 are off without it.")] = None,
    console_port: Annotated[int | None, port_option("Default 8080.")] = None,
    address: Annotated[str | None, typer.Option(help="Where retailers connect. Default 127.0.0.1.")] = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    instance = Instance.open(home)
    given = {
        "sftp_port": sftp_port,
        "https_port": https_port,
        "console_port": console_port,
        "address": address,
    }
    listen = instance.settings.listen.model_copy(update={k: v for k, v in given.items() if v is not None})
    daemon.serve(instance, listen, partial(announce, as_json))
