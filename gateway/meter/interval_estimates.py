"""Fills a gap among intervals with intervals: a short one by interpolation, a longer one from like days."""

from collections.abc import Mapping, Sequence
from datetime import date, time
from decimal import ROUND_HALF_UP, Decimal

from gateway.instance.market_time import DAY
from gateway.meter.coverage import Unread
from gateway.meter.intervals import count, is_short, unpacked
from gateway.meter.placing import ESTIMATE
from gateway.meter.shares import Shares
from gateway.meter.terms import Estimates
from gateway.store.reads import Read
from gateway.tariffs.facts import dump_facts, load_facts
from rating.money import plain

PLACES = Decimal("0.001")
_DAY = 86_400
_SATURDAY = 5

# Actual intervals, each with its weight.
_Sources = Sequence[tuple[Read, int]]


def filled(shares: Shares, terms: Estimates, actual: Sequence[Read], gap: Unread) -> list[Read]:
    """Empty unless the site is read by intervals there, and they give one for all of the gap."""
    earlier = [read for read in actual if read.end_at <= gap.start_at]
    beside = earlier[-1:] or actual[:1]
    if not beside or not is_short(beside[0]):
        return []
    length = (beside[0].end_at - beside[0].start_at) // count(beside[0])
    if (gap.end_at - gap.start_at) % length:
        return []
    starts = range(gap.start_at, gap.end_at, length)
    reach = terms.most_days * _DAY
    near = unpacked(read for read in actual if gap.start_at - reach < read.end_at < gap.end_at + reach)
    by_start = {read.start_at: read for read in near if read.end_at - read.start_at == length}
    before = by_start.get(gap.start_at - length)
    after = by_start.get(gap.end_at)
    sources: Sequence[_Sources]
    if before and after and gap.end_at - gap.start_at <= terms.interpolated_minutes * 60:
        method = "by interpolation"
        sources = [[(before, len(starts) - n), (after, n + 1)] for n in range(len(starts))]
    else:
        method = "from like days"
        known = _by_clock(shares, by_start)
        sources = [_like_days(shares, terms, known, start_at) for start_at in starts]
    if not all(sources):
        return []
    basis = dump_facts({ESTIMATE: method})
    site_id = shares.timeline.site.id
    return [
        Read(
            site_id,
            start_at,
            start_at + length,
            _usage(own),
            True,
            _facts(own),
            basis,
            gap.meter,
            exported=_exported(own),
        )
        for start_at, own in zip(starts, sources, strict=True)
    ]


def _by_clock(shares: Shares, by_start: Mapping[int, Read]) -> dict[time, dict[date, Read]]:
    """Of the days on which the site could use anything."""
    calendar = shares.calendar
    in_use = {day for day in set(map(calendar.day_of, by_start)) if shares.days_in_use(day, day + DAY)}
    found: dict[time, dict[date, Read]] = {}
    for start_at, read in by_start.items():
        if calendar.day_of(start_at) in in_use:
            begins = calendar.local(start_at)
            found.setdefault(begins.time(), {})[begins.date()] = read
    return found


def _like_days(
    shares: Shares, terms: Estimates, known: Mapping[time, Mapping[date, Read]], start_at: int
) -> _Sources:
    """The nearest on the same day of the week; failing that, other weekdays, or other days of a weekend."""
    begins = shares.calendar.local(start_at)
    read_on = known.get(begins.time(), {})
    distance = {day: abs(day - begins.date()).days for day in read_on}
    days = sorted((day for day in read_on if distance[day] <= terms.most_days), key=distance.__getitem__)
    same = [day for day in days if day.weekday() == begins.weekday()]
    alike = same or [day for day in days if (day.weekday() < _SATURDAY) == (begins.weekday() < _SATURDAY)]
    return [(read_on[day], 1) for day in alike[: terms.like_days]]


def _usage(sources: _Sources) -> str:
    return plain(_mean([(Decimal(read.usage), weight) for read, weight in sources]))


def _exported(sources: _Sources) -> str:
    """Beside intervals that exported, one with no figure exported nothing."""
    if not any(read.exported for read, _ in sources):
        return ""
    return plain(_mean([(Decimal(read.exported or 0), weight) for read, weight in sources]))


def _facts(sources: _Sources) -> str:
    figures: dict[str, list[tuple[Decimal, int]]] = {}
    for read, weight in sources:
        for name, value in load_facts(read.facts).items():
            figures.setdefault(name, []).append((Decimal(value), weight))
    return dump_facts({name: _mean(own) for name, own in figures.items()})


def _mean(weighted: Sequence[tuple[Decimal, int]]) -> Decimal:
    whole = sum((figure * weight for figure, weight in weighted), Decimal(0))
    return (whole / sum(weight for _, weight in weighted)).quantize(PLACES, ROUND_HALF_UP)
