"""gateway backup."""

from pathlib import Path

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, actor, progress_bar, report
from gateway.cli.declaring import Commands
from gateway.instance.home import Instance
from gateway.operations import backup as backups

app = Commands()


@app.command("backup gateway-2025-02-01.zip")
def backup(file: Path, home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    with progress_bar("Backing up") as progress:
        rows = backups.back_up(Instance.open(home), file, actor(), progress)
    report(as_json, f"Wrote {file}. It holds private keys and customers' details.", file=file, rows=rows)
