"""gateway restore."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import DEFAULT_HOME, Home, actor
from gateway.cli.output import Answer, answer, progress_bar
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
) -> Answer:
    with progress_bar("Restoring") as progress:
        instance = backups.restore(file, home, database, actor(), progress)
    if found := findings(instance, CAPABILITIES):
        raise Refused("\n".join([f"restored to {home}, but its audit fails:", *found]))
    return answer(f"Restored to {instance.home}; its audit passes.", home=instance.home)
