"""A site's usage on a retailer's own days. A read that spans a switch gives only its share."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from gateway.instance.market_time import DAY
from gateway.meter.shares import Shares
from gateway.meter.usage import reads_between, usage_between
from gateway.own.scope import Scope
from gateway.own.sites import own_timeline, tenures
from gateway.sites.timeline import Timeline, timeline_of
from gateway.store import reads
from gateway.store.reads import Read
from gateway.store.sites import ALWAYS
from rating.money import plain
from rating.periods import add_months


class Span(NamedTuple):
    """`end` is excluded."""

    start: date
    end: date


class Month(NamedTuple):
    """It is `exact` if the retailer had all its days, and each was read and none estimated."""

    first_day: date
    usage: Decimal | None
    exact: bool


class OwnRead(NamedTuple):
    """A share of a longer read counts as estimated."""

    start: str
    end: str
    meter: str
    usage: Decimal
    exported: Decimal | None
    estimated: bool


def by_month(scope: Scope, site_id: str, count: int) -> list[Month]:
    """So many months, ending with that of its latest day."""
    timeline = own_timeline(scope, site_id)
    months = []
    for first, end in pairwise(_month_starts(scope, timeline, count)):
        spans = _own_days(scope, timeline, first, end)
        parts = [usage_between(scope.instance, scope.db, site_id, *span) for span in spans]
        usage = Decimal(plain(sum((part.usage for part in parts), Decimal(0))))
        exact = spans == [Span(first, end)] and parts[0].complete and not parts[0].estimated
        months.append(Month(first, usage if any(part.reads for part in parts) else None, exact))
    return months


def latest_reads(scope: Scope, site_id: str, months: int, limit: int) -> list[OwnRead]:
    """The latest first. A day of intervals is one read."""
    timeline = own_timeline(scope, site_id)
    starts = _month_starts(scope, timeline, months)
    found = list(_stored(scope, timeline, starts[0], starts[-1])) if starts else []
    return [_shown(scope, read) for read in reversed(found[-limit:])]


def behind_bill(scope: Scope, site_id: str, start: date, end: date) -> list[OwnRead]:
    """The reads as they stand. There are none for days that have since been taken from the retailer."""
    return [_shown(scope, read) for read in _stored(scope, timeline_of(scope.db, site_id), start, end)]


def every_read(scope: Scope, site_id: str) -> list[OwnRead]:
    """Each interval apart, with the meters added up."""
    return [
        _shown(scope, read)
        for span in _own_days(scope, own_timeline(scope, site_id), ALWAYS, date.max)
        for read in reads_between(scope.instance, scope.db, site_id, *span)
    ]


def _own_days(scope: Scope, timeline: Timeline, start: date, end: date) -> list[Span]:
    """The retailer's part of a period, up to the end of today."""
    spans = (
        Span(max(start, tenure.start), min(end, tenure.end, scope.market_day + DAY))
        for tenure in tenures(scope, timeline)
    )
    return [span for span in spans if span.start < span.end]


def _month_starts(scope: Scope, timeline: Timeline, count: int) -> list[date]:
    """With the start of the month after. Empty if it has had no day yet."""
    so_far = _own_days(scope, timeline, ALWAYS, date.max)
    if not so_far:
        return []
    last = (so_far[-1].end - DAY).replace(day=1)
    return [add_months(last, n) for n in range(1 - count, 2)]


def _stored(scope: Scope, timeline: Timeline, start: date, end: date) -> Iterator[Read]:
    calendar, site_id = scope.instance.calendar, timeline.site.id
    shares = Shares(calendar, scope.instance.tariff, timeline)
    for span in _own_days(scope, timeline, start, end):
        start_at, end_at = map(calendar.start_of, span)
        for read in reads.overlapping(scope.db, [site_id], start_at, end_at).get(site_id, []):
            yield shares.part(read, start_at, end_at)


def _shown(scope: Scope, read: Read) -> OwnRead:
    """Its peaks and dials are left out, since they may be of another retailer's days."""
    show = scope.instance.calendar.show
    exported = Decimal(read.exported) if read.exported else None
    return OwnRead(
        show(read.start_at), show(read.end_at), read.meter, Decimal(read.usage), exported, read.estimated
    )
