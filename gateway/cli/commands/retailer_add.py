"""gateway retailer add."""

from pathlib import Path
from typing import Annotated

import typer

from certs.ssh import BadKey, read_public_keys
from gateway.cli.common import DEFAULT_HOME, AsJson, Home, actor, print_json, say
from gateway.instance import Instance
from gateway.market.retailers import add_retailer

app = typer.Typer(name="retailer", help="Retailers.", epilog="Example: gateway retailer add --help")


@app.command(epilog='Example: gateway retailer add 100000001 --name "Prairie Power" --ssh-key prairie.pub')
def add(
    retailer_id: Annotated[str, typer.Argument(metavar="ID")],
    name: Annotated[str, typer.Option(help="The business name.")],
    ssh_key: Annotated[Path | None, typer.Option(metavar="FILE", help="Its SSH public key.")] = None,
    qualified: Annotated[bool, typer.Option("--qualified", help="It already serves sites. Audited.")] = False,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Add a retailer."""
    instance = Instance.open(home)
    try:
        keys = read_public_keys(ssh_key.read_bytes()) if ssh_key else []
    except BadKey as error:
        raise BadKey(f"{ssh_key}: {error}") from None
    add_retailer(instance, retailer_id, name, keys, qualified, actor())
    if as_json:
        print_json({"id": retailer_id, "qualified": qualified, "ssh_keys": [key.fingerprint for key in keys]})
        return
    say(f"Added {retailer_id}" + ("" if qualified else ", who cannot enrol sites until qualified"))
    for key in keys:
        say(f"It logs in to SFTP as {retailer_id} with the key {key.fingerprint}")
