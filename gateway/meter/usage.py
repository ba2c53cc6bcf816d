"""A site's usage over any run of days."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.instance.home import Instance
from gateway.meter.coverage import gaps, unread_meters
from gateway.meter.intervals import count, unpacked
from gateway.meter.shares import Shares
from gateway.meter.totals import totalled
from gateway.sites.timeline import timeline_of
from gateway.store import meters, reads
from gateway.store.database import Connection
from gateway.store.reads import Read
from transactions.green_button import Interval
from transactions.green_button_writer import feed


class Usage(NamedTuple):
    """`complete` is whether every meter is read for the whole period; `prorated`, whether a read was shared.

    `stranded` is whether some of the usage was read on days when the site could use none.
    """

    usage: Decimal
    exported: Decimal
    reads: int
    complete: bool
    estimated: bool
    prorated: bool
    stranded: bool


def usage_between(instance: Instance, db: Connection, site_id: str, start: date, end: date) -> Usage:
    start_at, end_at = instance.calendar.start_of(start), instance.calendar.start_of(end)
    shares = Shares(instance.calendar, instance.tariff, timeline_of(db, site_id))
    found = reads.overlapping(db, [site_id], start_at, end_at).get(site_id, [])
    unread = unread_meters(shares, found, meters.of_site(db, site_id), start_at, end_at)
    return Usage(
        usage=shares.usage(found, start_at, end_at),
        exported=sum((shares.exported(read, start_at, end_at) for read in found), Decimal(0)),
        reads=sum(map(count, found)),
        complete=not unread and not any(gaps(found, start_at, end_at)),
        estimated=any(read.estimated for read in found),
        prorated=any(read.start_at < start_at or read.end_at > end_at for read in found),
        stranded=any(map(shares.stranded, found)),
    )


def reads_between(instance: Instance, db: Connection, site_id: str, start: date, end: date) -> list[Read]:
    """With the meters added up. A read that runs past these days is cut to fit, and is then an estimate."""
    start_at, end_at = instance.calendar.start_of(start), instance.calendar.start_of(end)
    shares = Shares(instance.calendar, instance.tariff, timeline_of(db, site_id))
    found = reads.overlapping(db, [site_id], start_at, end_at).get(site_id, [])
    unread = unread_meters(shares, found, meters.of_site(db, site_id), start_at, end_at)
    totals = []
    for read in unpacked(totalled(shares, found)):
        if read.start_at < end_at and read.end_at > start_at:
            # A total that lacks one of the site's meters is not what was measured.
            short = any(gap.start_at < read.end_at and gap.end_at > read.start_at for gap in unread)
            totals.append(shares.part(read._replace(estimated=True) if short else read, start_at, end_at))
    return totals


def green_button(instance: Instance, site_id: str, found: Sequence[Read], now: int) -> bytes:
    intervals = [Interval(0, r.start_at, r.end_at, Decimal(r.usage), r.estimated) for r in found]
    sent = [Interval(0, r.start_at, r.end_at, Decimal(r.exported), r.estimated) for r in found if r.exported]
    return feed(site_id, instance.tariff.unit, intervals, now, instance.calendar.zone, exported=sent)
