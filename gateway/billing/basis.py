"""What a bill was rated on, in a form that is stored with it and sent in its bill file."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from gateway.billing.periods import LONGEST_INTERVAL, Cut
from gateway.instance.market_time import DAY, MarketCalendar
from gateway.meter.shares import share
from gateway.store.database import Row
from gateway.tariffs.facts import highest_facts, load_facts
from rating.engine import Period
from rating.history import Reading, history_facts
from rating.quantities import Facts
from rating.tariff import Tariff

_ZERO = Decimal(0)


def gather(
    calendar: MarketCalendar,
    tariff: Tariff,
    ratchets: Sequence[str],
    reads: Sequence[Row],
    cut: Cut,
    changes: Sequence[date] = (),
) -> tuple[Decimal | None, bool, Facts]:
    """Usage, whether it is estimated, and the facts. On `changes` the retailer or the state changed."""
    start_at, end_at = calendar.start_of(cut.start), calendar.start_of(cut.end)
    inside = [read for read in reads if read.start_at < end_at and read.end_at > start_at] if cut.read else []
    facts, usage, estimated = dict(load_facts(cut.state.facts)), _ZERO, False
    for read in inside:
        usage += share(calendar, read, start_at, end_at)
        estimated = estimated or read.estimated or read.start_at < start_at or read.end_at > end_at
    by_interval = bool(inside) and all(read.end_at - read.start_at <= LONGEST_INTERVAL for read in inside)
    facts |= highest_facts(_of_month(calendar, reads, cut, changes) if by_interval else inside)
    if ratchets:
        for name, value in history_facts(tariff, ratchets, _readings(calendar, reads), *cut.whole).items():
            facts[name] = max(Decimal(value), Decimal(facts.get(name, 0)))
    if not cut.state.energized:
        peaks = [name for name, fact in tariff.facts.items() if fact.source == "read"]
        if ratchets and not any(name in facts for name in peaks):
            facts |= dict.fromkeys(peaks, _ZERO)
        facts["energized"] = False
    if cut.whole != (cut.start, cut.end):
        facts["read_first_day"], facts["read_last_day"] = str(cut.whole[0]), str(cut.whole[1] - DAY)
    if by_interval and len(inside) > 1:
        for day in _days(cut.start, cut.end):
            since, until = calendar.start_of(day), calendar.start_of(day + DAY)
            facts[f"usage_{day}"] = sum(
                (share(calendar, r, since, until) for r in inside if r.start_at < until and r.end_at > since),
                _ZERO,
            )
    return usage if inside else None, estimated, facts


def period_of(start: date, end: date, usage: Decimal | None, facts: Facts) -> Period:
    whole, daily = whole_of(facts), None
    if facts and f"usage_{start}" in facts:
        daily = [Decimal(facts.get(f"usage_{day}", 0)) for day in _days(start, end)]
    return Period(start, end, usage, facts, facts.get("energized", True) is True, whole, daily)


def whole_of(facts: Facts) -> tuple[date, date] | None:
    """The read period or month, if the bill is for only part of it."""
    if "read_first_day" not in facts:
        return None
    first, last = (date.fromisoformat(str(facts[name])) for name in ("read_first_day", "read_last_day"))
    return first, last + DAY


def _of_month(calendar: MarketCalendar, reads: Sequence[Row], cut: Cut, changes: Sequence[date]) -> list[Row]:
    """The month's intervals under the cut's retailer and state, so that a run's date moves no peak."""
    edges = [*cut.whole, *changes]
    since = calendar.start_of(max(day for day in edges if day <= cut.start))
    until = calendar.start_of(min(day for day in edges if day >= cut.end))
    return [
        read
        for read in reads
        if read.start_at < until and read.end_at > since and read.end_at - read.start_at <= LONGEST_INTERVAL
    ]


def _days(start: date, end: date) -> list[date]:
    return [start + DAY * n for n in range((end - start).days)]


def _readings(calendar: MarketCalendar, reads: Sequence[Row]) -> list[Reading]:
    periods: dict[tuple[date, date], list[Row]] = {}
    for read in reads:
        start = calendar.day_of(read.start_at)
        is_interval = read.end_at - read.start_at <= LONGEST_INTERVAL
        periods.setdefault((start, start + DAY if is_interval else calendar.day_of(read.end_at)), []).append(
            read
        )
    return [
        Reading(start, end, sum((Decimal(read.usage) for read in group), _ZERO), highest_facts(group))
        for (start, end), group in periods.items()
    ]
