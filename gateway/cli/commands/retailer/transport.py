"""gateway retailer transport."""

from pathlib import Path
from typing import Annotated

import typer

from certs.trust import Chain, subject
from gateway.cli.declaring import Commands
from gateway.cli.key_files import certificates_in
from gateway.cli.options import RetailerId, actor, flag
from gateway.cli.output import Answer, table
from gateway.instance.home import Instance
from gateway.transport.policy import change_policy

app = Commands()

NONE = "none"


def option(name: str, metavar: str, help: str) -> object:
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


@app.command("retailer transport 100000001 --push https://as2.retailer.example/in --compress")
def transport(
    instance: Instance,
    retailer_id: RetailerId,
    as2_name: Annotated[str | None, option("--as2-name", "NAME", "Default: its ID.")] = None,
    sign: Annotated[bool | None, flag("--sign/--no-sign", "AS2 is signed, both ways.")] = None,
    encrypt: Annotated[bool | None, flag("--encrypt/--no-encrypt", "AS2 is encrypted, both ways.")] = None,
    compress: Annotated[bool | None, flag("--compress/--no-compress", "What we send by AS2.")] = None,
    digest: Annotated[str | None, option("--digest", "NAME", "sha256, sha384, sha512 or sha1.")] = None,
    cipher: Annotated[str | None, option("--cipher", "NAME", "aes256, aes192, aes128 or 3des.")] = None,
    weak: Annotated[list[str] | None, option("--allow-weak", "NAME", "sha1 or 3des.")] = None,
    mdn: Annotated[
        str | None, option("--mdn", "MODE", "The MDN that we ask for: sync, async, unsigned or none.")
    ] = None,
    mdn_urls: Annotated[
        list[str] | None, option("--mdn-url", "URL", "Where it may have MDNs posted.")
    ] = None,
    push: Annotated[
        str | None, option("--push", "URL", "sftp://user@host/folder, or its AS2 address.")
    ] = None,
    test_push: Annotated[str | None, option("--test-push", "URL", "The same, for files of /test.")] = None,
    push_receipts: Annotated[
        bool | None, flag("--push-receipts/--no-push-receipts", "Push receipts too.")
    ] = None,
    daily_reports: Annotated[
        list[str] | None,
        option(
            "--daily-report",
            "NAME",
            "Put in /download each day: sites, orders, deadlines, ledger or security.",
        ),
    ] = None,
    host_keys: Annotated[
        list[str] | None, option("--host-key", "SHA256:...", "Its SFTP server's fingerprint.")
    ] = None,
    tls_ca: Annotated[
        list[str] | None, option("--tls-ca", "FILE", "Who vouches for its HTTPS server. Default: the system.")
    ] = None,
    addresses: Annotated[list[str] | None, option("--address", "CIDR", "Where it may connect from.")] = None,
    files_per_minute: Annotated[int | None, option("--files-per-minute", "N", "0 is no limit.")] = None,
    file_bytes: Annotated[int | None, option("--file-bytes", "N", "0 is the instance's limit.")] = None,
) -> Answer:
    """Show or change a retailer's AS2 terms, push address and limits.

    An option that may repeat replaces the whole list. `none` empties a list, or ends pushing.
    """
    lists = {
        "weak": weak,
        "mdn_urls": mdn_urls,
        "host_keys": host_keys,
        "addresses": addresses,
        "daily_reports": daily_reports,
    }
    given: dict[str, object] = {
        "as2_name": as2_name,
        "sign": sign,
        "encrypt": encrypt,
        "compress": compress,
        "digest": digest,
        "cipher": cipher,
        "mdn": mdn,
        "push": "" if push == NONE else push,
        "test_push": "" if test_push == NONE else test_push,
        "push_receipts": push_receipts,
        "files_per_minute": files_per_minute,
        "file_bytes": file_bytes,
        **{name: [] if values == [NONE] else values for name, values in lists.items() if values},
    }
    if tls_ca:
        given["tls_ca"] = Chain(tuple(certificates_in([Path(p) for p in tls_ca if p != NONE]))).pem
    changes = {name: value for name, value in given.items() if value is not None}
    policy = change_policy(instance, retailer_id, changes, actor())
    authorities = Chain.from_pem(policy.tls_ca).certificates if policy.tls_ca else ()
    terms = policy.model_dump(mode="json") | {"tls_ca": [subject(each) for each in authorities]}
    rows = ((name, _shown(value)) for name, value in terms.items())
    return Answer(terms, table(("Setting", "Value"), rows))


def _shown(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return ", ".join(value) if isinstance(value, list) else value
