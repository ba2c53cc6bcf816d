"""gateway cert."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from certs.identity import DAYS, read_identity
from certs.reading import read_request, read_revocation_lists
from certs.trust import Chain, iso
from gateway.cli.common import DEFAULT_HOME, AsJson, Home, actor, complain, print_rows, report, say
from gateway.cli.declaring import Commands
from gateway.cli.key_files import Certificates, SshKey, certificates_in, keys_in, naming, password
from gateway.exchange import credentials
from gateway.instance.home import Instance
from gateway.store import credentials as stored
from gateway.transport import own_keys

app = Commands(example="cert list")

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
    holder: Annotated[str | None, typer.Argument(metavar="ID", help="Default: everyone, and us.")] = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """List keys and certificates, and whether each can be used."""
    instance = Instance.open(home)
    with instance.database.read() as db:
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
    print_rows(("holder", "fingerprint", "subject", "expires", "retires", "state"), rows, as_json)


@app.command("cert add 100000001 --certificate new.pem --overlap-days 14")
def add(
    holder: Holder,
    ssh_key: SshKey = None,
    certificate: Certificates = None,
    overlap_days: Overlap = None,
    encrypt_to: Annotated[bool, typer.Option(help="Whether AS2 may be encrypted to it.")] = True,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """File a partner's SSH key or certificate. It works at once."""
    if not ssh_key and not certificate:
        raise typer.BadParameter("give --ssh-key or --certificate")
    instance, keys, chain = Instance.open(home), keys_in(ssh_key), certificates_in(certificate)
    added = credentials.add_credentials(
        instance, holder, keys, chain, actor(), overlap_days=overlap_days, encrypts=encrypt_to
    )
    if chain:
        with instance.database.read() as db:
            filed = Chain.from_pem(stored.with_fingerprint(db, added[-1])[0].text)
        if not filed.complete:
            issuer = filed.certificates[-1].issuer.rfc4514_string()
            complain(f"warning: {issuer} was not given, so its dates and revocation list cannot be checked")
    report(as_json, "\n".join(f"Added {each} for {holder}" for each in added), fingerprints=added)


@app.command("cert sign 100000001 request.csr --output retailer.crt")
def sign(
    holder: Holder,
    request: Annotated[Path, typer.Argument(metavar="CSR")],
    output: Annotated[Path, typer.Option(metavar="FILE", help="A new file, to send back.")],
    days: Days = DAYS,
    overlap_days: Overlap = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Certify a partner's key with the local CA, and file the certificate."""
    instance = Instance.open(home)
    with naming(request):
        chain = own_keys.certify(instance, holder, read_request(request.read_bytes()), days)
    with output.open("x") as file:
        file.write(chain.pem)
    added = credentials.add_credentials(
        instance, holder, [], chain.certificates, actor(), overlap_days=overlap_days
    )
    report(as_json, f"Added {added[0]} for {holder}. Send it {output}", fingerprints=added)


@app.command('cert revoke 9F86D081 --reason "key stolen"')
def revoke(
    fingerprint: Fingerprint, reason: Annotated[str, typer.Option()], home: Home = DEFAULT_HOME
) -> None:
    """Refuse a partner's key or certificate from now on, for good."""
    say(f"Revoked {credentials.revoke(Instance.open(home), fingerprint, reason, actor())}")


@app.command("cert retire 9F86D081")
def retire(fingerprint: Fingerprint, home: Home = DEFAULT_HOME) -> None:
    """Stop using a key or certificate. A partner's can be added again; ours is destroyed."""
    instance = Instance.open(home)
    ended = own_keys.retire(instance, fingerprint, actor())
    say(f"Retired {ended or credentials.retire(instance, fingerprint, actor())}")


@app.command("cert import-crl issuer.crl")
def import_crl(file: Path, home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """Apply an issuer's revocation list to partners' certificates, now and when more are added."""
    with naming(file):
        lists = read_revocation_lists(file.read_bytes())
    hit = credentials.import_revocations(Instance.open(home), lists, actor())
    report(as_json, "\n".join(f"Revoked {each}" for each in hit) or "Nothing newly revoked", fingerprints=hit)


@app.command("cert renew tls --host edi.distributor.example")
def renew(
    role: Literal["tls", "signing", "ssh-host", "ssh-client"],
    host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="For tls. May repeat. Default: as before.")
    ] = None,
    days: Days = DAYS,
    in_days: InDays = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Make a successor to one of our keys. An SSH key takes over when the old one is retired."""
    instance = Instance.open(home)
    _announce(instance, own_keys.renew(instance, role, host or [], days, in_days, actor()), as_json)


@app.command("cert import tls server.key server.crt chain.pem")
def import_(
    role: Literal["tls", "signing"],
    files: Annotated[
        list[Path], typer.Argument(help="The key, certificate and issuers: PEM, DER or PKCS#12.")
    ],
    in_days: InDays = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Use a key and certificate from another CA. A password is read from GATEWAY_KEY_PASSWORD."""
    instance = Instance.open(home)
    with naming(*files):
        identity = read_identity([file.read_bytes() for file in files], password())
        _announce(instance, [own_keys.adopt(instance, role, identity, in_days, actor())], as_json)


@app.command("cert export signing > gateway-as2.crt")
def export(
    role: Literal["ca", "tls", "signing", "ssh-host", "ssh-client"], home: Home = DEFAULT_HOME
) -> None:
    """Print our newest certificate of a role, or our public SSH keys."""
    print(own_keys.public_text(Instance.open(home), role), end="")


def _announce(instance: Instance, added: list[str], as_json: bool) -> None:
    new = (each for each in own_keys.listing(instance) if each.fingerprint in added)
    lines = dict.fromkeys(f"{each.fingerprint} {each.fault or 'is in use'}" for each in new)
    report(as_json, "\n".join(lines), fingerprints=added)
