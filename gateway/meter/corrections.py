"""Applies meter errors and unauthorized use to reads. Each keeps what it was, so nothing compounds."""

import json
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from itertools import pairwise

from gateway.instance.market_time import DAY
from gateway.meter.coverage import places
from gateway.meter.intervals import intervals_of
from gateway.meter.shares import PLACES, Shares
from gateway.store.meters import METER_ERROR, UNAUTHORIZED, Correction, Meter
from gateway.store.reads import Read
from gateway.tariffs.facts import dump_facts, load_facts
from rating.money import plain

# The key of a corrected read's basis.
ADJUSTED = "adjusted"
_KEPT = ("usage", "exported", "estimated", "facts", "basis", "intervals")


def as_read(read: Read) -> Read:
    return read._replace(**json.loads(read.as_read), as_read="") if read.as_read else read


def is_measured(read: Read) -> bool:
    """Whether its peak counts for a ratchet. A corrected read does, though it is sent as an estimate."""
    return not as_read(read).estimated


def meter_on(meters: Sequence[Meter], name: str, day: date) -> Meter | None:
    """A meter's latest time at the site by a day. With no name, the meter in the site's first place."""
    if name:
        return next((m for m in reversed(meters) if m.meter == name and m.installed <= day), None)
    taken = places(meters)
    return min((meter for meter in meters if meter.in_place(day)), key=taken.__getitem__, default=None)


def corrected(shares: Shares, read: Read, corrections: Sequence[Correction], meters: Sequence[Meter]) -> Read:
    """E 12.3(b): an error is in all that the meter measured, and stops at its installation."""
    read = as_read(read)
    right = _corrected(shares, read, corrections, meters)
    if right is read:
        return read
    if read.intervals:
        from gateway.meter.packing import holding

        each = [_corrected(shares, interval, corrections, meters) for interval in intervals_of(read)]
        right = holding(right, each)
    return right._replace(as_read=json.dumps({name: getattr(read, name) for name in _KEPT}))


def _corrected(
    shares: Shares, read: Read, corrections: Sequence[Correction], meters: Sequence[Meter]
) -> Read:
    usage = Decimal(read.usage)
    exported = Decimal(read.exported or 0)
    scale = Decimal(1)
    causes = []
    for start_at, end_at, percent in _errors(shares, read, corrections, meters):
        excess = percent / (100 + percent)
        usage -= shares.share(read, start_at, end_at) * excess
        exported -= shares.exported(read, start_at, end_at) * excess
        # It is not known when the peak fell, so it is corrected by as much as the usage.
        scale -= shares.share(read._replace(usage="1", intervals=""), start_at, end_at) * excess
        causes.append(f"a meter {plain(percent)}% fast")
    for correction, missed in _unauthorized(shares, read, corrections, meters):
        usage += missed
        causes.append(f"{correction.amount} of unauthorized use")
    if not causes:
        return read
    peaks = {name: _rounded(Decimal(peak) * scale) for name, peak in load_facts(read.facts).items()}
    return read._replace(
        usage=plain(_rounded(usage)),
        exported=read.exported and plain(_rounded(exported)),
        estimated=True,
        facts=dump_facts(peaks),
        basis=dump_facts({ADJUSTED: " and ".join(dict.fromkeys(causes))}),
    )


def _errors(
    shares: Shares, read: Read, corrections: Sequence[Correction], meters: Sequence[Meter]
) -> Iterator[tuple[int, int, Decimal]]:
    """The parts of a read in which its meter was in error, each with the percentage that was entered last."""
    start_of = shares.calendar.start_of
    spans = []
    for error in (correction for correction in corrections if correction.kind == METER_ERROR):
        meter = meter_on(meters, error.meter, error.end - DAY)
        if read.meter and read.meter != (meter.meter if meter else error.meter or read.meter):
            continue
        start = max(error.start, meter.installed) if meter else error.start
        end = min(error.end, meter.removed) if meter and meter.removed else error.end
        spans.append((start_of(start), start_of(end), Decimal(error.amount)))
    marks = {at for begins, ends, _ in spans for at in (begins, ends) if read.start_at < at < read.end_at}
    for start_at, end_at in pairwise(sorted({read.start_at, *marks, read.end_at})):
        percents = [percent for begins, ends, percent in spans if begins <= start_at < ends]
        if percents and percents[-1]:
            yield start_at, end_at, percents[-1]


def _unauthorized(
    shares: Shares, read: Read, corrections: Sequence[Correction], meters: Sequence[Meter]
) -> Iterator[tuple[Correction, Decimal]]:
    """It goes with one meter, and is spread over all its days, since it may be taken while disconnected."""
    calendar = shares.calendar
    first = meter_on(meters, "", calendar.day_of(read.start_at))
    if read.meter and first and read.meter != first.meter:
        return
    latest = {(each.start, each.end): each for each in corrections if each.kind == UNAUTHORIZED}
    for correction in latest.values():
        start_at = calendar.start_of(correction.start)
        end_at = calendar.start_of(correction.end)
        if read.start_at < end_at and read.end_at > start_at and Decimal(correction.amount):
            each_second = Decimal(correction.amount) / shares.seconds(start_at, end_at)
            before = each_second * shares.seconds(start_at, max(start_at, read.start_at))
            after = each_second * shares.seconds(start_at, min(end_at, read.end_at))
            yield correction, _rounded(after) - _rounded(before)


def _rounded(number: Decimal) -> Decimal:
    return number.quantize(PLACES, ROUND_HALF_UP)
