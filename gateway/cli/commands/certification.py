"""gateway certification."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.key_files import certificates_in
from gateway.cli.options import DEFAULT_HOME, Home, RetailerId, actor, day_option, flag
from gateway.cli.output import Answer, answer, entries, table
from gateway.compliance import progress, record
from gateway.compliance.marking import Finding
from gateway.instance.home import SETTINGS_FILE, Instance
from gateway.instance.keyring import SIGNING, Keyring
from gateway.store.database import Connection

app = Commands(example="certification show 100000003")


@app.command("certification show 100000003 --attempts")
def show(
    instance: Instance,
    db: Connection,
    retailer_id: RetailerId,
    attempts: Annotated[bool, flag("--attempts", "Also list each attempt's findings.")] = False,
) -> Answer:
    """Show a retailer's progress through the test plan."""
    grid = progress.grid(instance, db, retailer_id)
    history = progress.history(instance, db, retailer_id) if attempts else []
    lines = []
    for each in reversed(history):
        mode = " (practice)" if each["practice"] else ""
        lines.append(f"{each['at']}  attempt {each['attempt']} at {each['test']}{mode}: {each['state']}")
        lines += [f"    {Finding(**finding)}" for finding in each["findings"]]
    columns = ("test", "state", "passes", "needed", "failures", "title")
    lines += table(columns, entries(columns, grid["tests"]))
    if bar := grid["bar"]:
        lines.append(f"Retesting is barred until {bar['ends']}: {bar['reason']}")
    state = f"Certified by record {grid['record']}" if grid["record"] else "Not certified"
    lines.append(f"{state} for {grid['commodity']}, layout version {grid['layout_version']}")
    return Answer({**grid, "attempts": history} if attempts else grid, lines)


@app.command('certification bar 100000003 --through 2025-02-07 --reason "Fix shown"')
def bar(
    retailer_id: RetailerId,
    reason: Annotated[str, typer.Option(help="Why. The retailer sees it.")],
    through: Annotated[date | None, day_option("--through", "The bar's last day.")] = None,
    lift: Annotated[bool, flag("--lift", "End it now.")] = False,
    home: Home = DEFAULT_HOME,
) -> Answer:
    """Set another period for a bar on retesting."""
    if bool(through) == lift:
        raise typer.BadParameter("give either --through or --lift")
    instance = Instance.open(home)
    ends = instance.calendar.show(progress.set_bar(instance, retailer_id, through, reason, actor()))
    return answer(f"{retailer_id} may retest from {ends}", retailer_id=retailer_id, ends=ends)


@app.command("certification export 100000003 records/")
def export(instance: Instance, retailer_id: RetailerId, folder: Path) -> Answer:
    """Write a retailer's signed records, each with the certificate that checks it."""
    written = record.export(instance, retailer_id, folder)
    return answer("\n".join(f"Wrote {path}" for path in written), files=written)


@app.command("certification verify record.json --certificate distributor.crt")
def verify(
    file: Annotated[Path, typer.Argument(help="The record. Its signature is beside it, ending in .p7s.")],
    certificate: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="The distributor's signing certificate. Default: the home's."),
    ] = None,
    home: Home = DEFAULT_HOME,
) -> Answer:
    """Check a certification record's signature. Needs no instance and no network."""
    if not certificate and not (home / SETTINGS_FILE).is_file():
        raise typer.BadParameter("give the distributor's signing certificate with --certificate")
    signers = certificates_in(certificate) or Keyring(home).certificates(SIGNING)
    content = record.verify(file.read_bytes(), file.with_suffix(".p7s").read_bytes(), signers)
    text = (
        f"Genuine: {content['distributor']['name']} certified {content['retailer']['name']} "
        f"({content['retailer']['id']}) for {content['commodity']}, layout version "
        f"{content['layout_version']}, on {content['issued'][:10]}"
        + (", in a sandbox" if content["sandbox"] else "")
    )
    return answer(text, valid=True, record=content)
