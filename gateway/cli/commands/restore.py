"""gateway restore."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import DEFAULT_HOME, Home, actor
from gateway.cli.output import Answer, progress_bar
from gateway.cli.passwords import backup_password
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.operations import backup as backups
from gateway.operations.audit import findings
from gateway.operations.encryption import is_encrypted
from gateway.operations.invoice_numbers import last_issued
from gateway.runtime.capabilities import CAPABILITIES

app = Commands()


@app.command("restore gateway-2025-02-01.backup --home restored")
def restore(
    file: Path,
    database: Annotated[str, typer.Option(metavar="URL", help="An empty PostgreSQL database.")] = "",
    last_invoice: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NUMBER",
            help="The last invoice issued before the loss, to go on from there. Give it again for the last "
            "to a producer. If it is left out, the numbers jump far ahead.",
        ),
    ] = None,
    home: Home = DEFAULT_HOME,
) -> Answer:
    said = last_issued(last_invoice or ())
    password = backup_password(is_new=False) if is_encrypted(file) else None
    with progress_bar("Restoring") as progress:
        next_invoice = backups.restore(
            file, home, database, actor(), progress, password=password, last_invoices=said
        )
    instance = Instance.open(home)
    with closing(instance.database):
        if found := findings(instance, CAPABILITIES):
            raise Refused("\n".join([f"restored to {home}, but its audit fails:", *found]))
    why = ", so that no number issued since the backup is used again" if said.to_retailers is None else ""
    return Answer(
        {"home": instance.home, "next_invoice": next_invoice},
        [
            f"Restored to {instance.home}; its audit passes.",
            f"The next invoice is number {next_invoice}{why}.",
        ],
    )
