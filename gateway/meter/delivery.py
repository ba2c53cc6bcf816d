"""Sends each read to whoever served the site, and each retailer only its own days."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.instance.market_time import MarketCalendar
from gateway.meter.intervals import is_short, unpacked
from gateway.meter.shares import Shares
from gateway.sites.timeline import Timeline
from gateway.store.reads import END_OF_TIME, Read
from gateway.store.sites import Service
from gateway.tariffs.facts import load_facts
from transactions.columns import mapped, only

_QUALITY = {False: "measured", True: "estimated"}
_PEAKS = ("peak_kva", "peak_kw")
_DIALS = ("from_dial", "to_dial", "multiplier")

Columns = dict[str, Sequence[object]]


class Records(NamedTuple):
    """Of one kind, for one retailer. `fixed` is shared by all."""

    retailer_id: str
    kind: str
    columns: Columns
    fixed: Mapping[str, object]


class Dials(NamedTuple):
    meter: str
    from_dial: Decimal | None
    to_dial: Decimal | None
    multiplier: Decimal | None
    usage: Decimal


def dials_of(read: Read) -> list[Dials]:
    """The meter behind a read, if it names one. A share or a correction of a read has no dials."""
    if not read.meter:
        return []
    basis = load_facts(read.basis)
    from_dial, to_dial, multiplier = (Decimal(basis[name]) if name in basis else None for name in _DIALS)
    return [Dials(read.meter, from_dial, to_dial, multiplier, Decimal(read.usage))]


def deliver(
    instance: Instance,
    outbox: Outbox,
    reads: Iterable[Read],
    timelines: Mapping[str, Timeline],
    *,
    cancelled: bool = False,
) -> None:
    service = {site_id: timeline.service for site_id, timeline in timelines.items()}
    shares = {site_id: Shares(instance.calendar, instance.tariff, own) for site_id, own in timelines.items()}
    send(outbox, records_of(instance.calendar, reads, service, shares, cancelled=cancelled))


def send(outbox: Outbox, records: Iterable[Records]) -> None:
    for each in records:
        outbox.send_columns(each.retailer_id, each.kind, each.columns, **each.fixed)


def records_of(
    calendar: MarketCalendar,
    reads: Iterable[Read],
    histories: Mapping[str, Sequence[Service]],
    shares: Mapping[str, Shares],
    *,
    cancelled: bool = False,
) -> Iterator[Records]:
    """A read that spans a switch needs its site's `shares`. Its parts are estimates, and carry no dials."""
    parts: dict[tuple[str, str], list[Read]] = defaultdict(list)
    for read in reads:
        ends = END_OF_TIME
        for service in reversed(histories[read.site_id]):
            begins = calendar.start_of(service.start)
            if begins < read.end_at:
                whole = begins <= read.start_at and read.end_at <= ends
                own_days = read if whole else shares[read.site_id].part(read, begins, ends)
                parts[service.retailer_id, service.business_function].append(own_days)
            if begins <= read.start_at:
                break
            ends = begins
    for (retailer_id, function), own in parts.items():
        fixed = {"business_function": function, "cancelled": "yes" if cancelled else ""}
        # Reads of an hour or less go as DIM. That has no field for a cancel, so every cancel is a DCM.
        if not cancelled and (intervals := list(filter(is_short, own))):
            yield Records(retailer_id, "DIM", _dim(calendar, intervals), {"business_function": function})
        if periods := unpacked(own) if cancelled else [read for read in own if not is_short(read)]:
            yield Records(retailer_id, "DCM", _dcm(calendar, periods), fixed)
        if exporting := [read for read in own if read.exported and Decimal(read.exported)]:
            yield Records(retailer_id, "EXP", _exp(calendar, exporting), fixed)


def hour_ending(calendar: MarketCalendar, start_at: int) -> str:
    """The hour on the local clock in which an interval begins, plus one. A star marks the repeated hour."""
    begins = datetime.fromtimestamp(start_at, calendar.zone)
    return f"{begins.hour + 1:02}{'*' * begins.fold}"


def period_columns(calendar: MarketCalendar, reads: Sequence[Read]) -> Columns:
    """What a DCM and a usage history both say of each read."""
    return {
        "usage": [read.usage for read in reads],
        "read_from": [calendar.local(read.start_at) for read in reads],
        "read_to": [calendar.local(read.end_at) for read in reads],
        "quality": [_QUALITY[read.estimated] for read in reads],
        **_fact_columns([read.facts for read in reads], _PEAKS),
    }


def dial_columns(reads: Sequence[Read]) -> Columns:
    dials = _fact_columns([read.basis for read in reads], _DIALS)
    if any(read.meter for read in reads):
        dials["meter"] = [read.meter or None for read in reads]
    return dials


def _dcm(calendar: MarketCalendar, reads: Sequence[Read]) -> Columns:
    dials = dial_columns(reads)
    return {"site_id": [read.site_id for read in reads], **period_columns(calendar, reads), **dials}


def _exp(calendar: MarketCalendar, reads: Sequence[Read]) -> Columns:
    from gateway.meter.interval_columns import Spread

    rows = Spread(reads)
    exported = rows.figures("exported")
    columns: Columns = {
        "site_id": rows.each([read.site_id for read in reads]),
        "meter": rows.each([read.meter for read in reads]),
        "exported": exported,
        "read_from": mapped(calendar.local, rows.start_at),
        "read_to": mapped(calendar.local, rows.end_at),
        "quality": rows.each([_QUALITY[read.estimated] for read in reads]),
    }
    sent_any = mapped(lambda figure: bool(Decimal(figure or 0)), exported)
    return {name: only(column, sent_any) for name, column in columns.items()}


def _dim(calendar: MarketCalendar, reads: Sequence[Read]) -> Columns:
    from gateway.meter.interval_columns import Spread

    rows = Spread(reads)
    return {
        "site_id": rows.each([read.site_id for read in reads]),
        "usage": rows.usage,
        "demand": rows.figures("peak_kw"),
        "quality": rows.each([_QUALITY[read.estimated] for read in reads]),
        "interval_end": mapped(calendar.local, rows.end_at),
        "minutes": mapped(lambda seconds: seconds // 60, rows.seconds),
        "hour_ending": mapped(partial(hour_ending, calendar), rows.start_at),
    }


def _fact_columns(texts: Sequence[str], names: Sequence[str]) -> Columns:
    if not any(texts):
        return {}
    loaded = list(map(load_facts, texts))
    return {name: [facts.get(name) for facts in loaded] for name in names}
