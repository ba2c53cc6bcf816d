"""Puts a file that was set aside back in the journal's queue."""

from gateway.errors import Refused
from gateway.exchange.processor import source_of
from gateway.instance.home import Instance
from gateway.store import audit_log, journal

SET_ASIDE = (journal.FAILED, journal.UNREADABLE)


def work_again(instance: Instance, arrival: int, actor: str) -> journal.Entry:
    """It goes on after its last handled line, so no record has its effect twice."""
    with instance.database.write() as db:
        entry = journal.get(db, arrival)
        if entry is None:
            raise Refused(f"there is no arrival {arrival}; see `gateway journal list`")
        if entry.state not in SET_ASIDE:
            raise Refused(f"{entry.name} is {entry.state}; only a failed or unreadable file is worked again")
        if entry.sha256 is None:
            raise Refused(f"the bytes of {entry.name} were pruned; have the retailer send it again")
        journal.update(
            db, arrival, state=journal.WAITING, attempts=0, cause=None, failure=None, handled_at=None
        )
        audit_log.record(
            db, instance.now(db), actor, "file queued again", source_of(arrival), was=entry.state
        )
    instance.database.announce("journal")
    return entry
