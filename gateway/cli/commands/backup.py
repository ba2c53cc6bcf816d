"""gateway backup."""

from pathlib import Path
from typing import Annotated

from gateway.cli.declaring import Commands
from gateway.cli.options import actor, flag
from gateway.cli.output import Answer, answer, progress_bar
from gateway.cli.passwords import BACKUP_PASSWORD, backup_password
from gateway.instance.home import Instance
from gateway.operations import backup as backups

app = Commands()


@app.command("backup gateway-2025-02-01.backup --encrypt")
def backup(
    instance: Instance,
    file: Path,
    encrypt: Annotated[
        bool, flag("--encrypt", f"With the password in {BACKUP_PASSWORD}, or one typed.")
    ] = False,
) -> Answer:
    password = backup_password(is_new=True) if encrypt else None
    with progress_bar("Backing up") as progress:
        rows = backups.back_up(instance, file, actor(), progress, password)
    care = (
        "It cannot be opened without its password"
        if encrypt
        else "It holds private keys and customers' details"
    )
    return answer(f"Wrote {file}. {care}.", file=file, rows=rows, encrypted=encrypt)
