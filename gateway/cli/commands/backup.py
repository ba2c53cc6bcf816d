"""gateway backup."""

from pathlib import Path

from gateway.cli.declaring import Commands
from gateway.cli.options import actor
from gateway.cli.output import Answer, answer, progress_bar
from gateway.instance.home import Instance
from gateway.operations import backup as backups

app = Commands()


@app.command("backup gateway-2025-02-01.zip")
def backup(instance: Instance, file: Path) -> Answer:
    with progress_bar("Backing up") as progress:
        rows = backups.back_up(instance, file, actor(), progress)
    return answer(f"Wrote {file}. It holds private keys and customers' details.", file=file, rows=rows)
