"""gateway retailer."""

from datetime import date
from pathlib import Path
from typing import Annotated, Literal

import typer

from gateway.cli.commands.retailer import transport
from gateway.cli.declaring import Commands
from gateway.cli.key_files import Certificates, SshKey, certificates_in, keys_in
from gateway.cli.options import RetailerId, actor, day_option, flag
from gateway.cli.output import Answer, answer, listing, progress_bar
from gateway.compliance.checklist import is_qualified
from gateway.exchange.formats import choose_formats
from gateway.exchange.retailers import add_retailer
from gateway.instance.home import Instance
from gateway.market.enrolment import discontinuance
from gateway.market.letters import customers
from gateway.store import de_enrolments, retailers
from gateway.store.database import Connection
from gateway.transport.kit import build_kit, write_kit

app = Commands(example="retailer add --help", parts=[transport.app])

_QUALIFIED = "qualified"


@app.command('retailer add 100000001 --name "Prairie Power" --ssh-key prairie.pub')
def add(
    instance: Instance,
    retailer_id: RetailerId,
    name: Annotated[str, typer.Option(help="The business name.")],
    ssh_key: SshKey = None,
    certificate: Certificates = None,
    qualified: Annotated[bool, flag("--qualified", "It already serves sites. Audited.")] = False,
) -> Answer:
    """Add a retailer."""
    keys = keys_in(ssh_key)
    added = add_retailer(instance, retailer_id, name, keys, qualified, actor(), certificates_in(certificate))
    of_keys, of_certificates = added[: len(keys)], added[len(keys) :]
    lines = [
        f"Added {retailer_id}" + ("" if qualified else ", who cannot enrol sites until qualified"),
        *(f"It logs in to SFTP as {retailer_id} with the key {each}" for each in of_keys),
        *(f"It uses HTTPS and AS2 with the certificate {each}" for each in of_certificates),
    ]
    return Answer(
        {"id": retailer_id, "qualified": qualified, "ssh_keys": of_keys, "certificates": of_certificates},
        lines,
    )


@app.command("retailer list --open")
def list_(
    instance: Instance,
    db: Connection,
    only_open: Annotated[
        bool, flag("--open", "Only the qualified: the list for a customer who asks.")
    ] = False,
) -> Answer:
    """List the retailers, each with its standing."""
    rows = [(each.id, each.name, _standing(instance, db, each)) for each in retailers.every(db)]
    if only_open:
        return listing(
            ("id", "name"), [(id_, name) for id_, name, standing in rows if standing == _QUALIFIED]
        )
    return listing(("id", "name", "standing"), rows)


def _standing(instance: Instance, db: Connection, retailer: retailers.Retailer) -> str:
    if retailer.id == instance.settings.default_supplier:
        return "default supplier"
    if de_enrolments.discontinuance(db, retailer.id):
        return "discontinued"
    if retailer.in_default:
        return "in default"
    return _QUALIFIED if is_qualified(instance, db, retailer.id) else "not qualified"


@app.command('retailer discontinue 100000001 --reason "Licence revoked" --dry-run')
def discontinue(
    instance: Instance,
    retailer_id: str,
    reason: Annotated[str, typer.Option(help="Stated in the notice to the retailer.")],
    on: Annotated[
        date | None, day_option("--on", "The first day of default supply; the earliest if left out.")
    ] = None,
    immediate: Annotated[
        bool, flag("--immediate", "From the next market day, where the terms allow no notice period.")
    ] = False,
    dry_run: Annotated[bool, flag("--dry-run", "Give the date and the sites, and change nothing.")] = False,
) -> Answer:
    """Give a retailer notice, after which all its sites fall to default supply."""
    with progress_bar("Moving sites") as progress:
        done = discontinuance.discontinue(
            instance,
            retailer_id,
            reason,
            actor(),
            on=on,
            immediate=immediate,
            dry_run=dry_run,
            progress=progress,
        )
    fall = "would fall" if dry_run else "fall"
    falling = f"Sites that {fall} to default supply on {done.effective}: {done.sites:,}"
    return Answer(done._asdict(), [falling, "Nothing was changed." if dry_run else f"sent {done.notice}"])


@app.command("retailer letters 100000001 --output letters")
def letters(
    instance: Instance,
    retailer_id: RetailerId,
    output: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Default: letters-ID.")] = None,
) -> Answer:
    """Write the mailing list and the letters for a discontinued retailer's customers. Audited."""
    folder = output or Path(f"letters-{retailer_id}")
    mailing = customers.write_mailing(instance, retailer_id, folder, actor())
    return Answer(
        {"folder": folder, **mailing._asdict()},
        f"Wrote {customers.LIST} and {customers.LETTERS} in {folder}. Letters: {mailing.letters:,}",
        warnings=mailing.warnings,
    )


@app.command("retailer reinstate 100000001")
def reinstate(instance: Instance, retailer_id: str) -> Answer:
    """Withdraw a discontinuance. Sites that have already fallen stay on default supply."""
    kept = discontinuance.reinstate(instance, retailer_id, actor())
    return answer(f"{retailer_id} is no longer discontinued. Sites that it keeps: {kept:,}", sites=kept)


@app.command("retailer format 100000001 --encoding xml")
def format_(
    instance: Instance,
    retailer: str,
    encoding: Annotated[
        Literal["csv", "xml"] | None, typer.Option(case_sensitive=False, help="For transactions sent to it.")
    ] = None,
    green_button: Annotated[
        bool | None, flag("--green-button/--no-green-button", "A feed beside each HUF.")
    ] = None,
) -> Answer:
    """Show or choose how a retailer receives its files."""
    xml = None if encoding is None else encoding == "xml"
    chosen = choose_formats(instance, retailer, actor(), xml=xml, green_button=green_button)
    name = "xml" if chosen.xml else "csv"
    feeds = ", and Green Button usage histories" if chosen.green_button else ""
    text = f"{retailer} receives {name.upper()}{feeds}"
    return answer(text, encoding=name, green_button=chosen.green_button)


Port = Annotated[int | None, typer.Option(min=1, max=65535, metavar="N", help="Default: the settings'.")]


@app.command("retailer kit 100000001 --host edi.distributor.example --https-port 8443")
def kit(
    instance: Instance,
    retailer_id: RetailerId,
    output: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Default: kit-ID.")] = None,
    host: Annotated[str | None, typer.Option(metavar="NAME", help="What retailers reach us by.")] = None,
    sftp_port: Port = None,
    https_port: Port = None,
) -> Answer:
    """Write what a retailer needs to connect. It holds no secret."""
    made = build_kit(instance, retailer_id, host, sftp_port, https_port)
    folder = output or Path(f"kit-{retailer_id}")
    write_kit(made, folder)
    text = f"Wrote {folder}. Its README.txt explains the rest."
    return Answer({"folder": folder, "files": list(made.files)}, text, warnings=made.warnings)
