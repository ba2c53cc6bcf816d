"""A backup is one zip file: the database as SQLite, with the home's settings, keys and configuration."""

import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import IO

from certs.files import write_private
from gateway.errors import Refused
from gateway.instance.home import SETTINGS_FILE, SQLITE_FILE, Instance
from gateway.operations import encryption
from gateway.operations.invoice_numbers import LastIssued, step_over
from gateway.operations.move import point_at
from gateway.progress import Progress, no_progress
from gateway.store import audit_log, transfer
from gateway.store.database import Database

_FOLDERS = ("keys", "config")


def back_up(
    instance: Instance, path: Path, actor: str, progress: Progress = no_progress, password: str | None = None
) -> int:
    """One consistent moment, taken while the daemon runs. Returns the number of rows."""
    if path.exists():
        raise Refused(f"{path} exists; a backup never replaces a file")
    if not path.parent.is_dir():
        raise Refused(f"there is no folder {path.parent}")
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".backup-") as folder:
        partial = Path(folder, "backup")
        with _new_private_file(partial) as stream:
            if password is None:
                rows = _pack(instance, stream, Path(folder), progress)
            else:
                rows = _pack_encrypted(instance, stream, password, progress)
        partial.rename(path)
    with instance.database.write(exclusive=False) as db:
        audit_log.record(db, instance.now(db), actor, "backup taken", rows=rows, encrypted=bool(password))
    return rows


def restore(
    path: Path,
    home: Path,
    database: str,
    actor: str,
    progress: Progress = no_progress,
    *,
    password: str | None,
    last_invoices: LastIssued,
) -> int:
    """Into a new home, on SQLite unless an empty PostgreSQL `database` is given.

    Returns the number of the next invoice.
    """
    with _new_home(home), tempfile.TemporaryDirectory(dir=home) as name:
        folder = Path(name)
        with _opened(path, password, folder) as stream:
            _unpack(stream, path, folder)
        point_at(folder, "")
        restored = Instance.open(folder)
        with closing(restored.database) as snapshot:
            with snapshot.write() as db:
                next_invoice = step_over(restored, db, last_invoices)
                audit_log.record(
                    db, restored.now(db), actor, "restored from backup", next_invoice=next_invoice
                )
            if database:
                with closing(Database(database)) as target, snapshot.read() as db:
                    transfer.copy_all(db, target, progress)
        point_at(folder, database)
        # The settings come last: a home without them is not an instance.
        for part in (*_FOLDERS, *([] if database else [SQLITE_FILE]), SETTINGS_FILE):
            if (folder / part).exists():
                (folder / part).rename(home / part)
    return next_invoice


def _pack(instance: Instance, stream: IO[bytes], scratch: Path, progress: Progress) -> int:
    snapshot = scratch / SQLITE_FILE
    with closing(Database(f"sqlite:///{snapshot}")) as copy, instance.database.read() as db:
        rows = sum(transfer.copy_all(db, copy, progress).values())
    with zipfile.ZipFile(
        stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
    ) as archive:
        archive.write(snapshot, SQLITE_FILE)
        for file in _home_files(instance.home):
            archive.write(file, file.relative_to(instance.home))
    return rows


def _pack_encrypted(instance: Instance, stream: IO[bytes], password: str, progress: Progress) -> int:
    """Packed in the home, so that nothing unencrypted reaches the disk that takes the backup."""
    with (
        tempfile.TemporaryDirectory(dir=instance.home, prefix=".backup-") as scratch,
        tempfile.TemporaryFile(dir=scratch) as plain,
    ):
        rows = _pack(instance, plain, Path(scratch), progress)
        plain.seek(0)
        encryption.encrypt(plain, stream, password)
    return rows


def _home_files(home: Path) -> Iterator[Path]:
    yield home / SETTINGS_FILE
    for folder in _FOLDERS:
        yield from (file for file in sorted((home / folder).rglob("*")) if file.is_file())


@contextmanager
def _new_private_file(path: Path) -> Iterator[IO[bytes]]:
    write_private(path, b"")
    with path.open("wb") as stream:
        yield stream
        stream.flush()
        os.fsync(stream.fileno())


@contextmanager
def _new_home(home: Path) -> Iterator[None]:
    """The folders that it made are removed if nothing comes of them."""
    if home.exists() and any(home.iterdir()):
        raise Refused(f"{home} is not empty; restore into a new folder")
    made = [folder for folder in (home, *home.parents) if not folder.exists()]
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        yield
    finally:
        for folder in made:
            if not any(folder.iterdir()):
                folder.rmdir()


@contextmanager
def _opened(path: Path, password: str | None, scratch: Path) -> Iterator[IO[bytes]]:
    if password is None:
        with path.open("rb") as stream:
            yield stream
    else:
        with tempfile.TemporaryFile(dir=scratch) as plain:
            encryption.decrypt(path, plain, password)
            yield plain


def _unpack(stream: IO[bytes], path: Path, folder: Path) -> None:
    try:
        with zipfile.ZipFile(stream) as archive:
            if not {SETTINGS_FILE, SQLITE_FILE} <= set(archive.namelist()):
                raise Refused(f"{path} is not a gateway backup")
            for member in archive.infolist():
                target = (folder / member.filename).resolve()
                if not target.is_relative_to(folder.resolve()):
                    raise Refused(f"{path} is not a gateway backup: it names a file outside the home")
                if not member.is_dir():
                    with archive.open(member) as source, _new_private_file(target) as unpacked:
                        shutil.copyfileobj(source, unpacked)
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise Refused(f"{path} is damaged, or is not a gateway backup: {error}") from None
