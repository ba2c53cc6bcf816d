"""gateway cert."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from certs.identity import DAYS, read_identity
from certs.reading import read_request, read_revocation_lists
from certs.trust import iso
from gateway.cli.commands.cert import offered
from gateway.cli.declaring import Commands
from gateway.cli.key_files import Certificates, SshKey, certificates_in, keys_in, naming, password
from gateway.cli.options import DEFAULT_HOME, Home, actor
from gateway.cli.output import Answer, answer, listing
from gateway.exchange import credentials
from gateway.instance.home import Instance
from gateway.store.database import Connection
from gateway.transport import own_keys

app = Commands(example="cert list", parts=[offered.app])

Holder = Annotated[str, typer.Argument(metavar="ID", help="A retailer or an agent.")]
Fingerprint = Annotated[str, typer.Argument(help="Its first eight characters or more.")]
Overlap = Annotated[
    int | None,
    typer.Option(min=0, max=3650, metavar="N", help="Retire its others of the same kind after this long."),
]
Days = Annotated[int, typer.Option(min=1, max=3650, metavar="N", help="How long it is valid.")]
InDays = Annotated[
    int | None,
    typer.Option(min=0, max=3650, metavar="N", help="When it takes over. Default: tls 0, signing 14."),
]


@app.command("cert list 100000001")
def list_(
    instance: Instance,
    db: Connection,
    holder: Annotated[str | None, typer.Argument(metavar="ID", help="Default: everyone, and us.")] = None,
) -> Answer:
    """List keys and certificates, and whether each can be used."""
    if holder:
        credentials.check_holder(db, holder)
    found = ([] if holder else own_keys.listing(instance)) + credentials.of_holder(db, holder)
    rows = (
        (
            each.holder,
            each.fingerprint,
            each.subject,
            iso(each.expires),
            iso(each.retires),
            each.fault or "in use",
        )
        for each in found
    )
    return listing(("holder", "fingerprint", "subject", "expires", "retires", "state"), rows)


@app.command("cert add 100000001 --certificate new.pem --overlap-days 14")
def add(
    holder: Holder,
    ssh_key: SshKey = None,
    certificate: Certificates = None,
    overlap_days: Overlap = None,
    encrypt_to: Annotated[bool, typer.Option(help="Whether AS2 may be encrypted to it.")] = True,
    home: Home = DEFAULT_HOME,
) -> Answer:
    """File a partner's SSH key or certificate. It works at once."""
    if not ssh_key and not certificate:
        raise typer.BadParameter("give --ssh-key or --certificate")
    instance, keys, chain = Instance.open(home), keys_in(ssh_key), certificates_in(certificate)
    added = credentials.add_credentials(
        instance, holder, keys, chain, actor(), overlap_days=overlap_days, encrypts=encrypt_to
    )
    text = "\n".join(f"Added {each} for {holder}" for each in added)
    return Answer({"fingerprints": added}, text, warnings=credentials.caveats(instance, added[-1]))


@app.command("cert sign 100000001 request.csr --output retailer.crt")
def sign(
    instance: Instance,
    holder: Holder,
    request: Annotated[Path, typer.Argument(metavar="CSR")],
    output: Annotated[Path, typer.Option(metavar="FILE", help="A new file, to send back.")],
    days: Days = DAYS,
    overlap_days: Overlap = None,
) -> Answer:
    """Certify a partner's key with the local CA, and file the certificate."""
    with naming(request):
        chain = own_keys.certify(instance, holder, read_request(request.read_bytes()), days)
    with output.open("x") as file:
        file.write(chain.pem)
    added = credentials.add_credentials(
        instance, holder, [], chain.certificates, actor(), overlap_days=overlap_days
    )
    return answer(f"Added {added[0]} for {holder}. Send it {output}", fingerprints=added)


@app.command('cert revoke 9F86D081 --reason "key stolen"')
def revoke(instance: Instance, fingerprint: Fingerprint, reason: Annotated[str, typer.Option()]) -> str:
    """Refuse a partner's key or certificate from now on, for good."""
    return f"Revoked {credentials.revoke(instance, fingerprint, reason, actor())}"


@app.command("cert retire 9F86D081")
def retire(instance: Instance, fingerprint: Fingerprint) -> str:
    """Stop using a key or certificate. A partner's can be added again; ours is destroyed."""
    ended = own_keys.retire(instance, fingerprint, actor())
    return f"Retired {ended or credentials.retire(instance, fingerprint, actor())}"


@app.command("cert import-crl issuer.crl")
def import_crl(instance: Instance, file: Path) -> Answer:
    """Apply an issuer's revocation list to partners' certificates, now and when more are added."""
    with naming(file):
        lists = read_revocation_lists(file.read_bytes())
    hit = credentials.import_revocations(instance, lists, actor())
    return answer("\n".join(f"Revoked {each}" for each in hit) or "Nothing newly revoked", fingerprints=hit)


@app.command("cert renew tls --host edi.distributor.example")
def renew(
    instance: Instance,
    role: Literal["tls", "signing", "ssh-host", "ssh-client"],
    host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="For tls. May repeat. Default: as before.")
    ] = None,
    days: Days = DAYS,
    in_days: InDays = None,
) -> Answer:
    """Make a successor to one of our keys. An SSH key takes over when the old one is retired."""
    return _added(instance, own_keys.renew(instance, role, host or [], days, in_days, actor()))


@app.command("cert import tls server.key server.crt chain.pem")
def import_(
    instance: Instance,
    role: Literal["tls", "signing"],
    files: Annotated[
        list[Path], typer.Argument(help="The key, certificate and issuers: PEM, DER or PKCS#12.")
    ],
    in_days: InDays = None,
) -> Answer:
    """Use a key and certificate from another CA. A password is read from GATEWAY_KEY_PASSWORD."""
    with naming(*files):
        identity = read_identity([file.read_bytes() for file in files], password())
        return _added(instance, [own_keys.adopt(instance, role, identity, in_days, actor())])


@app.command("cert export signing > gateway-as2.crt")
def export(instance: Instance, role: Literal["ca", "tls", "signing", "ssh-host", "ssh-client"]) -> None:
    """Print our newest certificate of a role, or our public SSH keys."""
    print(own_keys.public_text(instance, role), end="")


def _added(instance: Instance, added: list[str]) -> Answer:
    new = (each for each in own_keys.listing(instance) if each.fingerprint in added)
    lines = dict.fromkeys(f"{each.fingerprint} {each.fault or 'is in use'}" for each in new)
    return Answer({"fingerprints": added}, lines)
