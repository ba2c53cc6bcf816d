"""gateway move."""

from typing import Annotated

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, actor, progress_bar, report
from gateway.cli.declaring import Commands
from gateway.instance.home import Instance
from gateway.operations import move as moves

app = Commands()


@app.command("move --database postgresql://gateway@localhost/gateway")
def move(
    database: Annotated[str, typer.Option(metavar="URL", help="An empty PostgreSQL database.")],
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    with progress_bar("Moving") as progress:
        rows = moves.move(Instance.open(home), database, actor(), progress)
    report(as_json, f"Moved {rows:,} rows. The instance now uses PostgreSQL.", rows=rows)
