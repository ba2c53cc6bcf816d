"""gateway certify."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

import typer

from certs.identity import read_identity
from certs.trust import Chain
from gateway.cli.declaring import Commands
from gateway.cli.key_files import PASSWORD_VARIABLE, certificates_in, keys_in, naming, password
from gateway.cli.options import DEFAULT_HOME, AsJson, flag
from gateway.cli.output import print_json, progress_bar, say
from gateway.compliance.marking import Finding
from gateway.errors import Refused
from gateway.harness.junit import as_junit, label
from gateway.harness.links import As2, Https, Link, Sftp
from gateway.harness.mistakes import MISTAKES
from gateway.harness.run import FAILED, PASSED, SKIPPED, Harness, Result
from gateway.instance.configuration import Configuration

app = Commands()


_PORTS = {"sftp": 22, "https": 443, "as2": 443}


@app.command("certify sftp://127.0.0.1:2222 --retailer 100000003 --key id_ed25519 --host-key host.pub")
def certify(
    url: Annotated[str, typer.Argument(metavar="URL", help="sftp://, https:// or as2://, then HOST:PORT.")],
    retailer: Annotated[str, typer.Option(metavar="ID", help="The retailer to act as.")],
    key: Annotated[
        Path,
        typer.Option(
            metavar="FILE",
            help=f"Its private key: SSH for SFTP, else PEM or PKCS#12. Password: {PASSWORD_VARIABLE}.",
        ),
    ],
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Its certificate, if the key's file lacks it.")
    ] = None,
    host_key: Annotated[
        list[str] | None, typer.Option(help="SFTP: the gateway's public key file, or SHA256: fingerprint.")
    ] = None,
    ca: Annotated[Path | None, typer.Option(metavar="FILE", help="The CA of the gateway's TLS.")] = None,
    as2_to: Annotated[str, typer.Option(help="AS2: the distributor's name, usually its ID.")] = "",
    as2_from: Annotated[str, typer.Option(help="AS2: the retailer's name, if not its ID.")] = "",
    test: Annotated[list[str] | None, typer.Option(help="Run only this test. May be repeated.")] = None,
    practice: Annotated[
        bool | None, flag("--practice/--counted", "Counted is the default, except with --mistake.")
    ] = None,
    once: Annotated[bool, flag("--once", "Take each test only once.")] = False,
    mistake: Annotated[str, typer.Option(help=f"Make one on purpose: {', '.join(MISTAKES)}.")] = "",
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write JUnit XML.")] = None,
    keep: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Keep every file exchanged.")] = None,
    home: Annotated[
        Path, typer.Option(envvar="GATEWAY_HOME", help="A folder whose config/ holds corrected layouts.")
    ] = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    if mistake and mistake not in MISTAKES:
        raise typer.BadParameter(f"choose from {', '.join(MISTAKES)}", param_hint="--mistake")
    if not (retailer.isascii() and retailer.isdigit()):
        raise typer.BadParameter("a retailer ID is digits", param_hint="--retailer")
    if keep:
        keep.mkdir(parents=True, exist_ok=True)
    results: list[Result] = []

    def write_junit(error: str = "") -> None:
        if junit:
            junit.parent.mkdir(parents=True, exist_ok=True)
            junit.write_bytes(as_junit(f"certification.{retailer}", results, error))

    write_junit("the run did not finish")
    try:
        link = _link(url, retailer, key, certificate, host_key or (), ca, as2_from or retailer, as2_to)
        with closing(link), progress_bar("Certifying") as advance:
            harness = Harness(link, retailer, Configuration(home).profile, keep)
            turns = harness.turns(
                test or (), practice=bool(mistake) if practice is None else practice, once=once
            )
            for result in harness.play(turns, mistake):
                results.append(result)
                advance(len(results), len(turns))
                if not as_json:
                    lines = [str(Finding(**finding)) for finding in result.findings] + [result.message]
                    say(f"[{len(results)}/{len(turns)}] {label(result)}: {result.outcome}")
                    for line in filter(None, lines):
                        say(f"    {line}")
    except Refused as error:
        write_junit(str(error))
        raise
    write_junit()
    counts = {outcome: sum(r.outcome == outcome for r in results) for outcome in (PASSED, FAILED, SKIPPED)}
    record = harness.progress["record"]
    if as_json:
        shown = [
            {**r.turn._asdict(), "outcome": r.outcome, "message": r.message, "findings": r.findings}
            for r in results
        ]
        print_json({**counts, "certified": bool(record), "results": shown, "progress": harness.progress})
    else:
        state = f"certified, by record {record}" if record else "not yet certified"
        say(f"{', '.join(f'{n} {outcome}' for outcome, n in counts.items())}. {retailer} is {state}.")
    raise typer.Exit(1 if counts[FAILED] else 0)


def _link(
    url: str,
    retailer_id: str,
    key: Path,
    certificate: Path | None,
    host_keys: Sequence[str],
    ca: Path | None,
    as2_from: str,
    as2_to: str,
) -> Link:
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or "", parts.port or _PORTS[parts.scheme]
        if not host.encode("idna") or parts.scheme not in _PORTS:
            raise ValueError
    except (ValueError, KeyError):
        raise typer.BadParameter("expected sftp://HOST:PORT, https://HOST:PORT or as2://HOST:PORT") from None
    if parts.scheme == "sftp":
        if not host_keys:
            raise typer.BadParameter("SFTP needs the gateway's --host-key, which the distributor gives you")
        pinned = [each for each in host_keys if each.startswith("SHA256:")]
        pinned += [k.fingerprint for each in host_keys if each not in pinned for k in keys_in(Path(each))]
        return Sftp(host, port, retailer_id, key, pinned)
    if parts.scheme == "as2" and not as2_to:
        raise typer.BadParameter("AS2 needs --as2-to, the distributor's AS2 name")
    files = [key, *([certificate] if certificate else [])]
    with naming(*files):
        identity = read_identity([path.read_bytes() for path in files], password())
    authorities = Chain(tuple(certificates_in([ca]))).pem if ca else ""
    if parts.scheme == "as2":
        return As2(host, port, retailer_id, identity, authorities, as2_from, as2_to)
    return Https(host, port, retailer_id, identity, authorities)
