"""gateway retailer add."""

from typing import Annotated

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, actor, print_json, say
from gateway.cli.key_files import Certificates, SshKey, certificates_in, keys_in
from gateway.exchange.retailers import add_retailer
from gateway.instance.home import Instance

app = typer.Typer(name="retailer", help="Retailers.", epilog="Example: gateway retailer add --help")


@app.command(epilog='Example: gateway retailer add 100000001 --name "Prairie Power" --ssh-key prairie.pub')
def add(
    retailer_id: Annotated[str, typer.Argument(metavar="ID")],
    name: Annotated[str, typer.Option(help="The business name.")],
    ssh_key: SshKey = None,
    certificate: Certificates = None,
    qualified: Annotated[bool, typer.Option("--qualified", help="It already serves sites. Audited.")] = False,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Add a retailer."""
    instance = Instance.open(home)
    keys = keys_in(ssh_key)
    added = add_retailer(instance, retailer_id, name, keys, qualified, actor(), certificates_in(certificate))
    of_keys, of_certificates = added[: len(keys)], added[len(keys) :]
    if as_json:
        print_json(
            {"id": retailer_id, "qualified": qualified, "ssh_keys": of_keys, "certificates": of_certificates}
        )
        return
    say(f"Added {retailer_id}" + ("" if qualified else ", who cannot enrol sites until qualified"))
    for fingerprint in of_keys:
        say(f"It logs in to SFTP as {retailer_id} with the key {fingerprint}")
    for fingerprint in of_certificates:
        say(f"It uses HTTPS and AS2 with the certificate {fingerprint}")
