"""The meters and dials behind bills' usage, for a bill file whose layout shows them."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.delivery import dials_of
from gateway.meter.shares import Shares
from gateway.sites.timeline import timelines
from gateway.store import reads
from gateway.store.bills import Bill
from gateway.store.database import Connection
from gateway.store.reads import Read
from rating.money import plain


class Metered(NamedTuple):
    """A part of a bill's usage. Only a whole read that was worked out from dials has them."""

    usage: str
    first_day: date
    last_day: date
    estimated: bool
    meter: str = ""
    from_dial: Decimal | None = None
    to_dial: Decimal | None = None
    multiplier: Decimal | None = None


def by_meter(instance: Instance, db: Connection, bills: Sequence[Bill]) -> list[list[Metered]]:
    """For each bill, parts that add up to its usage."""
    if not bills:
        return []
    calendar = instance.calendar
    site_ids = {bill.site_id for bill in bills}
    since = calendar.start_of(min(bill.start for bill in bills))
    live = reads.overlapping(db, site_ids, since, calendar.start_of(max(bill.end for bill in bills)))
    known = timelines(db, site_ids)
    return [
        _parts(db, Shares(calendar, instance.tariff, known[bill.site_id]), bill, live.get(bill.site_id, []))
        if bill.site_id in known
        else [_whole(bill)]
        for bill in bills
    ]


def _parts(db: Connection, shares: Shares, bill: Bill, live: Sequence[Read]) -> list[Metered]:
    """Reads may have been replaced since, so the latest that give the bill's usage are shown."""
    start_at = shares.calendar.start_of(bill.start)
    end_at = shares.calendar.start_of(bill.end)
    sign = -1 if bill.cancels else 1
    for held in chain([live], _as_they_were(db, bill.site_id, start_at, end_at)):
        touching = (read for read in held if read.start_at < end_at and read.end_at > start_at)
        parts = [shares.part(read, start_at, end_at) for read in touching]
        if parts and sign * sum(Decimal(part.usage) for part in parts) == Decimal(bill.usage or 0):
            return [_metered(shares, group, sign) for group in _grouped(parts)]
    return [_whole(bill)]


def _as_they_were(db: Connection, site_id: str, start_at: int, end_at: int) -> Iterator[list[Read]]:
    """The reads that stood after each import, latest first."""
    held = reads.ever_held(db, site_id, start_at, end_at)
    for number in sorted({read.import_number for read in held}, reverse=True):
        yield [
            read for read in held if read.import_number <= number < (read.cancelled_by_import or number + 1)
        ]


def _grouped(parts: Sequence[Read]) -> list[list[Read]]:
    """A meter's reads that have no dials, such as intervals, go together."""
    groups: dict[tuple[str, int], list[Read]] = {}
    for part in parts:
        has_dials = any(each.to_dial is not None for each in dials_of(part))
        groups.setdefault((part.meter, part.end_at if has_dials else 0), []).append(part)
    return list(groups.values())


def _metered(shares: Shares, group: Sequence[Read], sign: int) -> Metered:
    part = Metered(
        usage=plain(sum((sign * Decimal(read.usage) for read in group), Decimal(0))),
        first_day=shares.calendar.day_of(group[0].start_at),
        last_day=shares.calendar.day_of(group[-1].end_at - 1),
        estimated=any(read.estimated for read in group),
    )
    for dials in dials_of(group[0]):
        return part._replace(
            meter=dials.meter, from_dial=dials.from_dial, to_dial=dials.to_dial, multiplier=dials.multiplier
        )
    return part


def _whole(bill: Bill) -> Metered:
    return Metered(bill.usage or "0", bill.start, bill.end - DAY, bill.estimated)
