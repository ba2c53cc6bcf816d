"""Sends each read to whoever served the site, and each retailer only its own days."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.instance.market_time import MarketCalendar
from gateway.meter.shares import Shares
from gateway.sites.timeline import Timeline
from gateway.store.reads import END_OF_TIME, Read
from gateway.store.sites import Service
from gateway.tariffs.facts import load_facts

_HOUR = 3600
_QUALITY = {False: "measured", True: "estimated"}
_PEAKS = ("peak_kva", "peak_kw")
_DIALS = ("from_dial", "to_dial", "multiplier")

Columns = dict[str, Sequence[object]]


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
    send_reads(instance, outbox, reads, service, shares, cancelled=cancelled)


def send_reads(
    instance: Instance,
    outbox: Outbox,
    reads: Iterable[Read],
    histories: Mapping[str, Sequence[Service]],
    shares: Mapping[str, Shares],
    *,
    cancelled: bool = False,
) -> None:
    """A read that spans a switch needs its site's `shares`. Its parts are estimates, and carry no dials."""
    calendar = instance.calendar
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
        # Reads of an hour or less go as DIM. That has no field for a cancel, so every cancel is a DCM.
        intervals = [] if cancelled else [read for read in own if read.end_at - read.start_at <= _HOUR]
        if intervals:
            outbox.send_columns(retailer_id, "DIM", _dim(calendar, intervals), business_function=function)
            own = [read for read in own if read.end_at - read.start_at > _HOUR]
        if own:
            flag = "yes" if cancelled else ""
            outbox.send_columns(
                retailer_id, "DCM", _dcm(calendar, own), business_function=function, cancelled=flag
            )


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


def _dim(calendar: MarketCalendar, reads: Sequence[Read]) -> Columns:
    return {
        "site_id": [read.site_id for read in reads],
        "usage": [read.usage for read in reads],
        "demand": [load_facts(read.facts).get("peak_kw") for read in reads],
        "interval_end": [calendar.local(read.end_at) for read in reads],
        "minutes": [(read.end_at - read.start_at) // 60 for read in reads],
        "hour_ending": [hour_ending(calendar, read.start_at) for read in reads],
        "quality": [_QUALITY[read.estimated] for read in reads],
    }


def _fact_columns(texts: Sequence[str], names: Sequence[str]) -> Columns:
    if not any(texts):
        return {}
    loaded = list(map(load_facts, texts))
    return {name: [facts.get(name) for facts in loaded] for name in names}
