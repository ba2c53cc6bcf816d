"""gateway restore."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, actor, progress_bar, report
from gateway.cli.declaring import Commands
from gateway.errors import Refused
from gateway.operations import backup as backups
from gateway.operations.audit import findings
from gateway.runtime.capabilities import CAPABILITIES

app = Commands()


@app.command("restore gateway-2025-02-01.zip --home restored")
def restore(
    file: Path,
    database: Annotated[str, typer.Option(metavar="URL", help="An empty PostgreSQL database.")] = "",
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    with progress_bar("Restoring") as progress:
        instance = backups.restore(file, home, database, actor(), progress)
    if found := findings(instance, CAPABILITIES):
        raise Refused("\n".join([f"restored to {home}, but its audit fails:", *found]))
    report(as_json, f"Restored to {instance.home}; its audit passes.", home=instance.home)
