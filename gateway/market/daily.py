"""The market's dated work. Each part waits for the files that arrived before its day began."""

from datetime import datetime, time

from gateway.deadlines import obligations
from gateway.exchange.notices import notices, send_notice
from gateway.instance.home import Instance
from gateway.market import terms
from gateway.market.enrolment import default_supply
from gateway.market.orders.access import order_overdue_reads
from gateway.market.orders.review import review_orders
from gateway.sites.timeline import timelines
from gateway.store import counters, de_enrolments, journal
from gateway.store import obligations as obligation_rows
from gateway.store.database import Connection

_REVIEWED = "market reviewed from"


def begin_day(instance: Instance) -> None:
    with instance.database.read() as db:
        if not _due(instance, db, instance.now(db)):
            return
    with instance.database.write() as db:
        now = instance.now(db)
        if not _due(instance, db, now):
            return
        with notices(instance, db, now) as outbox:
            default_supply.announce(instance, db, outbox, instance.calendar.day_of(now))
            review_orders(instance, db, outbox, now)
        order_overdue_reads(instance, db, now)
        _release_switched(instance, db, now)
        counters.put(db, _REVIEWED, _began(instance, now))


def _began(instance: Instance, now: int) -> int:
    """The last start of a market day or a civil day, whichever is later."""
    calendar = instance.calendar
    midnight = datetime.combine(calendar.local(now).date(), time(), calendar.zone)
    return max(calendar.start_of(calendar.day_of(now)), int(midnight.timestamp()))


def _due(instance: Instance, db: Connection, now: int) -> bool:
    began = _began(instance, now)
    if counters.get(db, _REVIEWED) == began and not de_enrolments.due(db, instance.calendar.day_of(now), 1):
        return False
    waiting = journal.next_waiting(db)
    return waiting is None or waiting.received_at >= began


def _release_switched(instance: Instance, db: Connection, now: int) -> None:
    """A retailer that has lost a site can no longer de-enrol it."""
    owed = obligation_rows.open_of_kind(db, terms.DE_ENROLMENT_AFTER_DISCONNECT)
    known = timelines(db, {row.subject for row in owed})
    for row in owed:
        if known[row.subject].retailer_on(instance.calendar.day_of(now)) != row.retailer_id:
            obligations.withdraw(db, row.kind, row.subject, row.retailer_id, now)
            text = f"Site {row.subject} has left you, so you no longer owe its {row.kind}."
            send_notice(instance, db, row.retailer_id, text, source="deadlines")
