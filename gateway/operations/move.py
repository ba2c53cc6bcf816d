"""Moves an instance from SQLite to PostgreSQL."""

from contextlib import closing
from pathlib import Path

import tomlkit

from certs.files import write_private
from gateway.errors import Refused
from gateway.instance.home import SETTINGS_FILE, Instance
from gateway.instance.running import daemon_stopped
from gateway.progress import Progress, no_progress
from gateway.store import audit_log, transfer
from gateway.store.database import MOVED, Database


def move(instance: Instance, url: str, actor: str, progress: Progress = no_progress) -> int:
    """Returns the number of rows. The SQLite file stays, readable but closed to changes."""
    with closing(Database(url)) as target:
        if target.is_sqlite or not instance.database.is_sqlite:
            raise Refused(
                "this moves a SQLite instance to PostgreSQL; for anything else, back up and restore"
            )
        with daemon_stopped(instance.home), instance.database.write() as db:
            audit_log.record(db, instance.now(db), actor, "moved to PostgreSQL")
            rows = sum(transfer.copy_all(db, target, progress).values())
            transfer.fence(db, MOVED)
            point_at(instance.home, url)
    return rows


def point_at(home: Path, url: str) -> None:
    """Change the one setting, and keep the operator's comments."""
    settings = tomlkit.parse((home / SETTINGS_FILE).read_text("utf-8-sig"))
    settings["database"] = url
    write_private(home / SETTINGS_FILE, tomlkit.dumps(settings).encode())
