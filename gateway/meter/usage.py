"""A site's usage over any run of days."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.instance.home import Instance
from gateway.meter.shares import part, share
from gateway.store import reads
from gateway.store.database import Connection
from gateway.store.reads import Read
from transactions.green_button import Interval
from transactions.green_button_writer import feed


class Usage(NamedTuple):
    """`complete` is whether reads cover the whole period; `prorated`, whether one was shared to fit it."""

    usage: Decimal
    reads: int
    complete: bool
    estimated: bool
    prorated: bool


def usage_between(instance: Instance, db: Connection, site_id: str, start: date, end: date) -> Usage:
    start_at, end_at = instance.calendar.start_of(start), instance.calendar.start_of(end)
    found = reads.overlapping(db, [site_id], start_at, end_at).get(site_id, [])
    return Usage(
        sum((share(instance.calendar, read, start_at, end_at) for read in found), Decimal(0)),
        len(found),
        sum(min(read.end_at, end_at) - max(read.start_at, start_at) for read in found) == end_at - start_at,
        any(read.estimated for read in found),
        any(read.start_at < start_at or read.end_at > end_at for read in found),
    )


def reads_between(instance: Instance, db: Connection, site_id: str, start: date, end: date) -> list[Read]:
    """A read that runs past these days is cut to fit, and is then an estimate."""
    start_at, end_at = instance.calendar.start_of(start), instance.calendar.start_of(end)
    found = reads.overlapping(db, [site_id], start_at, end_at).get(site_id, [])
    return [part(instance.calendar, read, start_at, end_at) for read in found]


def green_button(instance: Instance, site_id: str, found: Sequence[Read], now: int) -> bytes:
    intervals = [Interval(0, r.start_at, r.end_at, Decimal(r.usage), r.estimated) for r in found]
    return feed(site_id, instance.tariff.unit, intervals, now)
