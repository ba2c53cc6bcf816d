"""What a bill was rated on, in a form that is stored with it and sent in its bill file."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.billing.periods import Cut, Days, Site, is_interval
from gateway.instance.market_time import DAY, MarketCalendar
from gateway.meter.shares import share
from gateway.store.reads import Read
from gateway.tariffs.facts import highest_facts, load_facts
from rating.engine import Period
from rating.history import Reading, history_facts
from rating.quantities import Facts
from rating.tariff import Tariff

_ZERO = Decimal(0)


class Basis(NamedTuple):
    """`usage` is None for days with no read."""

    usage: Decimal | None
    estimated: bool
    facts: Facts


def gather(calendar: MarketCalendar, tariff: Tariff, ratchets: Sequence[str], site: Site, cut: Cut) -> Basis:
    start_at = calendar.start_of(cut.start)
    end_at = calendar.start_of(cut.end)
    inside = reads_in(calendar, site.reads, cut.start, cut.end) if cut.read else []
    usage = _ZERO
    estimated = False
    for read in inside:
        usage += share(calendar, read, start_at, end_at)
        estimated = estimated or read.estimated or read.start_at < start_at or read.end_at > end_at
    by_interval = bool(inside) and all(map(is_interval, inside))
    peaked = _of_month(calendar, site, cut) if by_interval else inside
    facts = {**load_facts(cut.state.facts), **highest_facts(peaked)}
    if ratchets:
        facts |= ratcheted(calendar, tariff, ratchets, site.reads, cut.whole, facts)
    if not cut.state.energized:
        peaks = [name for name, fact in tariff.facts.items() if fact.source == "read"]
        if ratchets and not any(name in facts for name in peaks):
            facts |= dict.fromkeys(peaks, _ZERO)
        facts["energized"] = False
    if cut.whole != (cut.start, cut.end):
        facts["read_first_day"] = str(cut.whole.start)
        facts["read_last_day"] = str(cut.whole.end - DAY)
    if by_interval and len(inside) > 1:
        facts |= {f"usage_{day}": _usage_on(calendar, inside, day) for day in _days(cut.start, cut.end)}
    return Basis(usage if inside else None, estimated, facts)


def ratcheted(
    calendar: MarketCalendar,
    tariff: Tariff,
    ratchets: Sequence[str],
    reads: Sequence[Read],
    days: Days,
    given: Facts,
) -> Facts:
    """The history facts that a site's reads give for a period. One that is `given` higher stands."""
    found = history_facts(tariff, ratchets, _readings(calendar, reads), *days)
    return {name: max(Decimal(value), Decimal(given.get(name, 0))) for name, value in found.items()}


def period_of(start: date, end: date, usage: Decimal | None, facts: Facts) -> Period:
    daily = None
    if facts and f"usage_{start}" in facts:
        daily = [Decimal(facts.get(f"usage_{day}", 0)) for day in _days(start, end)]
    return Period(start, end, usage, facts, facts.get("energized", True) is True, whole_of(facts), daily)


def whole_of(facts: Facts) -> Days | None:
    """The read period or month, if the bill is for only part of it."""
    if "read_first_day" not in facts:
        return None
    first, last = (date.fromisoformat(str(facts[name])) for name in ("read_first_day", "read_last_day"))
    return Days(first, last + DAY)


def reads_in(calendar: MarketCalendar, reads: Sequence[Read], start: date, end: date) -> list[Read]:
    """Those that touch these days."""
    start_at = calendar.start_of(start)
    end_at = calendar.start_of(end)
    return [read for read in reads if read.start_at < end_at and read.end_at > start_at]


def _of_month(calendar: MarketCalendar, site: Site, cut: Cut) -> list[Read]:
    """The month's intervals under the cut's retailer and state, so that a run's date moves no peak."""
    edges = [*cut.whole, *site.timeline.changes]
    since = max(day for day in edges if day <= cut.start)
    until = min(day for day in edges if day >= cut.end)
    return list(filter(is_interval, reads_in(calendar, site.reads, since, until)))


def _usage_on(calendar: MarketCalendar, reads: Sequence[Read], day: date) -> Decimal:
    start_at = calendar.start_of(day)
    end_at = calendar.start_of(day + DAY)
    return sum(
        (share(calendar, read, start_at, end_at) for read in reads_in(calendar, reads, day, day + DAY)), _ZERO
    )


def _days(start: date, end: date) -> list[date]:
    return [start + DAY * n for n in range((end - start).days)]


def _readings(calendar: MarketCalendar, reads: Sequence[Read]) -> list[Reading]:
    periods: dict[tuple[date, date], list[Read]] = {}
    for read in reads:
        start = calendar.day_of(read.start_at)
        end = start + DAY if is_interval(read) else calendar.day_of(read.end_at)
        periods.setdefault((start, end), []).append(read)
    return [
        Reading(start, end, sum([Decimal(read.usage) for read in group], _ZERO), highest_facts(group))
        for (start, end), group in periods.items()
    ]
