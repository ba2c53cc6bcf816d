"""Gives a retailer another copy of a file that it has already taken."""

from gateway.errors import Refused
from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.store import audit_log, browsing, mailbox


def source_of_copy(file_id: int) -> str:
    return f"copy of {file_id}"


def resend(instance: Instance, file_id: int, actor: str) -> str:
    """The same bytes go under a new name, which is returned, so the first delivery keeps its record."""
    with instance.database.write() as db:
        file = browsing.sent_file(db, file_id)
        if file is None or file.folder != mailbox.DOWNLOAD:
            raise Refused("only a file that was sent to /download can be sent again")
        if file.sha256 is None:
            raise Refused(f"the bytes of {file.name} were pruned")
        for each in (file, *browsing.sent_from(db, [source_of_copy(file_id)])):
            if each.collected_at is None:
                raise Refused(f"{each.name} still waits in the retailer's /download")
        now = instance.now(db)
        name = Outbox(instance, db, source_of_copy(file_id), now, file.area).again(file)
        audit_log.record(db, now, actor, "file sent again", file.name, copy=name)
    return name
