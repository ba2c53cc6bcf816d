"""What needs attention, and how much has passed through."""

from collections.abc import Sequence
from typing import TypedDict, get_args

from gateway.exchange.capability import Attention, Capability, Severity
from gateway.instance.home import Instance
from gateway.store import journal, mailbox, retailers, sites
from gateway.store.database import Connection

UNVERIFIED = "The wire layouts and codes have not been checked against the AUC's rules."


class Served(TypedDict):
    id: str
    name: str
    sites: int
    uncollected: int


class Status(TypedDict):
    distributor: str
    distributor_id: str
    sandbox: bool
    time: str
    layouts_verified: bool
    attention: list[dict[str, str]]
    sites: int
    received: dict[str, int]
    retailers: list[Served]


def rank(severity: str) -> int:
    """The lower, the more pressing."""
    return get_args(Severity).index(severity)


def attention(
    instance: Instance, db: Connection, now: int, capabilities: Sequence[Capability]
) -> list[Attention]:
    """The most pressing first."""
    items = [item for each in capabilities for source in each.attention for item in source(instance, db, now)]
    return sorted(items, key=lambda item: rank(item.severity))


def status(instance: Instance, db: Connection, capabilities: Sequence[Capability]) -> Status:
    now = instance.now(db)
    served = sites.served_counts(db, instance.calendar.day_of(now))
    waiting = {row.retailer_id: row.files for row in mailbox.uncollected(db)}
    return {
        "distributor": instance.terms.name,
        "distributor_id": instance.id,
        "sandbox": instance.settings.sandbox,
        "time": instance.calendar.show(now),
        "layouts_verified": instance.profile.conventions.verified,
        "attention": [item._asdict() for item in attention(instance, db, now, capabilities)],
        "sites": sites.count(db),
        "received": journal.totals(db),
        "retailers": [
            {"id": r.id, "name": r.name, "sites": served.get(r.id, 0), "uncollected": waiting.get(r.id, 0)}
            for r in retailers.every(db)
        ],
    }
