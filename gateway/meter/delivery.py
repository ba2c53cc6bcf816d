"""Sends each read to whoever served the site, and each retailer only its own days."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.instance.market_time import MarketCalendar
from gateway.meter.shares import part
from gateway.store.database import Row
from gateway.store.reads import END_OF_TIME
from gateway.tariffs.facts import load_facts

_HOUR = 3600
_QUALITY = ("measured", "estimated")
_PEAKS = ("peak_kva", "peak_kw")
_DIALS = ("meter", "from_dial", "to_dial", "multiplier")


def deliver(
    instance: Instance,
    outbox: Outbox,
    reads: Iterable[Row],
    service: Mapping[str, Sequence[Row]],
    *,
    cancelled: bool = False,
) -> None:
    """A read that spans a switch is shared. Its parts are estimates, and carry no dials."""
    calendar = instance.calendar
    parts: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for read in reads:
        history = service[read[0]]
        starts = [calendar.start_of(served.start) for served in history]
        for served, begins, ends in zip(history, starts, [*starts[1:], END_OF_TIME], strict=True):
            if begins < read[2] and ends > read[1]:
                parts[served.retailer_id, served.business_function].append(part(calendar, read, begins, ends))
    for (retailer_id, function), own in parts.items():
        send_reads(instance, outbox, retailer_id, function, own, cancelled=cancelled)


def send_reads(
    instance: Instance,
    outbox: Outbox,
    retailer_id: str,
    function: str,
    reads: list[Row],
    *,
    cancelled: bool = False,
) -> None:
    """Reads of an hour or less go as DIM. That has no field for a cancel, so every cancel is a DCM."""
    intervals = [] if cancelled else [read for read in reads if read[2] - read[1] <= _HOUR]
    if intervals:
        reads = [read for read in reads if read[2] - read[1] > _HOUR]
        outbox.send_columns(
            retailer_id, "DIM", _dim(instance.calendar, intervals), business_function=function
        )
    if reads:
        flag = "yes" if cancelled else ""
        columns = _dcm(instance.calendar, reads)
        outbox.send_columns(retailer_id, "DCM", columns, business_function=function, cancelled=flag)


def hour_ending(calendar: MarketCalendar, start_at: int) -> str:
    """The hour on the local clock in which an interval begins, plus one. A star marks the repeated hour."""
    begins = datetime.fromtimestamp(start_at, calendar.zone)
    return f"{begins.hour + 1:02}{'*' * begins.fold}"


def _dcm(calendar: MarketCalendar, reads: list[Row]) -> dict[str, Sequence[Any]]:
    site_ids, starts, ends, usage, estimated, facts, basis, *_ = zip(*reads, strict=True)
    columns: dict[str, Sequence[Any]] = {
        "site_id": site_ids,
        "usage": usage,
        "read_from": list(map(calendar.local, starts)),
        "read_to": list(map(calendar.local, ends)),
        "quality": list(map(_QUALITY.__getitem__, estimated)),
    }
    for texts, names in ((facts, _PEAKS), (basis, _DIALS)):
        if any(texts):
            loaded = list(map(load_facts, texts))
            columns |= {name: [values.get(name) for values in loaded] for name in names}
    return columns


def _dim(calendar: MarketCalendar, reads: list[Row]) -> dict[str, Sequence[Any]]:
    site_ids, starts, ends, usage, estimated, facts, *_ = zip(*reads, strict=True)
    return {
        "site_id": site_ids,
        "usage": usage,
        "demand": [load_facts(text).get("peak_kw") for text in facts],
        "interval_end": list(map(calendar.local, ends)),
        "minutes": [(end - start) // 60 for start, end in zip(starts, ends, strict=True)],
        "hour_ending": [hour_ending(calendar, start) for start in starts],
        "quality": list(map(_QUALITY.__getitem__, estimated)),
    }
