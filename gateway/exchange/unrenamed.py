"""What becomes of an upload that waits for a rename, when none comes."""

from gateway.exchange.folders import UPLOAD, Folders
from gateway.exchange.outbox import Outbox
from gateway.exchange.temporary_names import is_temporary
from gateway.instance.home import Instance
from gateway.store import journal, mailbox
from gateway.store.database import Connection
from gateway.store.journal import StagedFile

_STRANDED_SECONDS = 60
_REMINDER_SECONDS = 3600


def follow_up(instance: Instance) -> None:
    """Take what a daemon was holding when it stopped, and tell a retailer once of each forgotten file."""
    with instance.database.read() as db:
        now, files = instance.now(db), journal.staged_files(db)
    for file in files:
        waited = now - file.at
        if not is_temporary(instance.profile, file.name):
            if waited > _STRANDED_SECONDS:
                Folders(instance, file.retailer_id, file.area, "sftp").release(file.name)
        elif waited > _REMINDER_SECONDS:
            _remind(instance, file, now)


def _remind(instance: Instance, file: StagedFile, now: int) -> None:
    source = f"unrenamed {file.blob_id} {file.at}"

    def is_due(db: Connection) -> bool:
        return not mailbox.from_source(db, source) and file in journal.staged_files(db, file.retailer_id)

    with instance.database.read() as db:
        if not is_due(db):
            return
    lines = [
        f"File: {file.name}",
        f"Received: {instance.calendar.show(file.at)}",
        f"Bytes: {file.size}",
        f"Note: it still has a temporary name, so it has not been processed. It is kept in {UPLOAD}.",
        "Note: rename it if it is whole. Otherwise delete it, and send it again.",
    ]
    text = "".join(f"{line}\r\n" for line in lines)
    with instance.database.write() as db:
        if is_due(db):
            outbox = Outbox(instance, db, source, now, file.area)
            outbox.receipt(file.retailer_id, f"UNRENAMED_{file.at}_{file.blob_id}.txt", [text.encode()])
