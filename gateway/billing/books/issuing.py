"""The clock for issuing a bill (Gazifère 6.2.1), from the end of the month in which a site is read."""

from datetime import date
from zlib import crc32

from gateway.billing.books.terms import books_terms
from gateway.deadlines import obligations
from gateway.instance.business_days import business_days
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import bills, counters, invoiced, unbilled
from gateway.store import obligations as tracked
from gateway.store.database import Connection
from rating.periods import add_months, next_month

_DEADLINE = "issuing bills"
_REVIEWED = "bill clock reviewed"


def review(instance: Instance) -> None:
    """Open last month's deadline while a site read in it has no bill, and meet those that have none left."""
    limit = books_terms(instance).issue_within
    if limit is None:
        return
    with instance.database.read() as db:
        if counters.get(db, _REVIEWED) == _fingerprint(instance, db):
            return
    calendar = instance.calendar
    with instance.database.write() as db:
        counters.put(db, _REVIEWED, _fingerprint(instance, db))
        now = instance.now(db)
        months = {date.fromisoformat(f"{each.subject}-01") for each in tracked.open_of_kind(db, _DEADLINE)}
        for month in sorted(months | {add_months(calendar.day_of(now).replace(day=1), -1)}):
            subject, end = f"{month:%Y-%m}", next_month(month)
            if not invoiced.any_read_and_unbilled(
                db, month, calendar.start_of(month), calendar.start_of(end)
            ):
                obligations.meet(db, _DEADLINE, subject, "", now)
            elif not _is_waived(db, subject):
                window = limit.starting(instance, _counted_from(instance, end - DAY))
                obligations.track(db, _DEADLINE, subject, "", window, owed_by="distributor")


def _counted_from(instance: Instance, last_day: date) -> int:
    """When a month ends on a weekend, the Monday is the first business day that follows, not day nought."""
    days = business_days(instance)
    while not days.is_business_day(last_day):
        last_day -= DAY
    return instance.calendar.start_of(last_day)


def _is_waived(db: Connection, subject: str) -> bool:
    earlier = tracked.listed(db, True, "", subject, None)
    return any(each.kind == _DEADLINE and each.outcome == tracked.WAIVED for each in earlier)


def _fingerprint(instance: Instance, db: Connection) -> int:
    facts = instance.calendar.day_of(instance.now(db)), unbilled.changes(db), bills.invoice_count(db)
    return crc32(repr(facts).encode())
