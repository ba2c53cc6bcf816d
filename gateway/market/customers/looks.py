"""Looks at customers' details, which are audited as changes are."""

from gateway.instance.home import Instance
from gateway.store import audit_log


def record_look(instance: Instance, actor: str, action: str, subject: str = "", **detail: object) -> None:
    """Call this before anything is shown."""
    with instance.database.write(exclusive=False) as db:
        audit_log.record(db, instance.now(db), actor, action, subject, **detail)
