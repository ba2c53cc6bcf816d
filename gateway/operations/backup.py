"""A backup is one zip file: the database as SQLite, with the home's settings, keys and configuration."""

import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from certs.files import write_private
from gateway.errors import Refused
from gateway.instance.home import SETTINGS_FILE, SQLITE_FILE, Instance
from gateway.operations.move import point_at
from gateway.progress import Progress, no_progress
from gateway.store import audit_log, schema, transfer
from gateway.store.database import Database

_FOLDERS = ("keys", "config")


def back_up(instance: Instance, path: Path, actor: str, progress: Progress = no_progress) -> int:
    """One consistent moment, taken while the daemon runs. Returns the number of rows."""
    if path.exists():
        raise Refused(f"{path} exists; a backup never replaces a file")
    if not path.parent.is_dir():
        raise Refused(f"there is no folder {path.parent}")
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".backup-") as folder:
        snapshot, partial = Path(folder, SQLITE_FILE), Path(folder, "backup.zip")
        with closing(Database(f"sqlite:///{snapshot}")) as copy, instance.database.read() as db:
            rows = sum(transfer.copy_all(db, copy, progress).values())
        partial.touch(mode=0o600)
        with partial.open("wb") as stream:
            with zipfile.ZipFile(
                stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
            ) as archive:
                archive.write(snapshot, SQLITE_FILE)
                for file in _home_files(instance.home):
                    archive.write(file, file.relative_to(instance.home))
            stream.flush()
            os.fsync(stream.fileno())
        partial.rename(path)
    with instance.database.write(exclusive=False) as db:
        audit_log.record(db, instance.now(db), actor, "backup taken", rows=rows)
    return rows


def restore(path: Path, home: Path, database: str, actor: str, progress: Progress = no_progress) -> Instance:
    """Into a new home, on SQLite unless an empty PostgreSQL `database` is given."""
    if home.exists() and any(home.iterdir()):
        raise Refused(f"{home} is not empty; restore into a new folder")
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=home) as name:
        folder = Path(name)
        _unpack(path, folder)
        point_at(folder, database)
        with closing(Database(f"sqlite:///{folder / SQLITE_FILE}")) as snapshot:
            schema.bring_up_to_date(snapshot, Instance.unopened(folder).market_day)
            if database:
                with closing(Database(database)) as target, snapshot.read() as db:
                    transfer.copy_all(db, target, progress)
        # The settings come last: a home without them is not an instance.
        for part in (*_FOLDERS, *([] if database else [SQLITE_FILE]), SETTINGS_FILE):
            if (folder / part).exists():
                (folder / part).rename(home / part)
    instance = Instance.open(home)
    with instance.database.write() as db:
        audit_log.record(db, instance.now(db), actor, "restored from backup")
    return instance


def _home_files(home: Path) -> Iterator[Path]:
    yield home / SETTINGS_FILE
    for folder in _FOLDERS:
        yield from (file for file in sorted((home / folder).rglob("*")) if file.is_file())


def _unpack(path: Path, folder: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            if not {SETTINGS_FILE, SQLITE_FILE} <= set(archive.namelist()):
                raise Refused(f"{path} is not a gateway backup")
            for member in archive.infolist():
                target = (folder / member.filename).resolve()
                if not target.is_relative_to(folder.resolve()):
                    raise Refused(f"{path} is not a gateway backup: it names a file outside the home")
                if not member.is_dir():
                    write_private(target, b"")
                    with archive.open(member) as source, target.open("wb") as stream:
                        shutil.copyfileobj(source, stream)
                        stream.flush()
                        os.fsync(stream.fileno())
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise Refused(f"{path} is damaged, or is not a gateway backup: {error}") from None
