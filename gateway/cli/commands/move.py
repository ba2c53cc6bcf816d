"""gateway move."""

from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import actor
from gateway.cli.output import Answer, answer, progress_bar
from gateway.instance.home import Instance
from gateway.operations import move as moves

app = Commands()


@app.command("move --database postgresql://gateway@localhost/gateway")
def move(
    instance: Instance,
    database: Annotated[str, typer.Option(metavar="URL", help="An empty PostgreSQL database.")],
) -> Answer:
    with progress_bar("Moving") as progress:
        rows = moves.move(instance, database, actor(), progress)
    return answer(f"Moved {rows:,} rows. The instance now uses PostgreSQL.", rows=rows)
