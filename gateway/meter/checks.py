"""Finds gaps and implausible use in a site's reads. Neither refuses an import."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise

from gateway.instance.home import Instance
from gateway.instance.market_time import DAY, MarketCalendar
from gateway.meter.terms import meter_terms
from gateway.store import reads, sites
from gateway.store.database import Connection, Row

_DAY = 86_400
_WEEK = 7 * _DAY


def period_text(calendar: MarketCalendar, start_at: int, end_at: int) -> str:
    if calendar.is_day_start(start_at) and calendar.is_day_start(end_at):
        return f"{calendar.day_of(start_at)} to {calendar.day_of(end_at) - DAY}"
    return f"{calendar.show(start_at)} to {calendar.show(end_at)}"


def exceeds(usage: str, seconds: int, daily: Decimal) -> bool:
    """A read shorter than a day is allowed a day's use."""
    return Decimal(usage) * _DAY > daily * max(seconds, _DAY)


def jumps(usage: str, seconds: int, last_usage: str, last_seconds: int, factor: int) -> bool:
    """Only reads of a week or more are compared, since shorter ones vary too much."""
    if seconds < _WEEK or last_seconds < _WEEK:
        return False
    return Decimal(usage) * last_seconds > Decimal(last_usage) * (seconds * factor) > 0


def doubts(instance: Instance, db: Connection, since: dict[str, int]) -> Iterator[tuple[str, str]]:
    """Each site's doubts about the reads that end at or after its instant."""
    states = sites.states_of(db, since)
    for site_id, held in reads.overlapping(db, since, min(since.values()) - 1).items():
        recent = [read for read in held if read.end_at >= since[site_id]]
        yield from ((site_id, text) for text in _doubts(instance, recent, states[site_id]))


def _doubts(instance: Instance, held: Sequence[Row], states: Sequence[Row]) -> Iterator[str]:
    calendar, terms, unit = instance.calendar, meter_terms(instance), instance.tariff.unit
    for last, read in pairwise([None, *held]):
        assert read
        seconds, day = read.end_at - read.start_at, calendar.day_of(read.start_at)
        if last and last.end_at < read.start_at:
            first = calendar.day_of(last.end_at)
            during = [sites.in_force(states, first), *(s for s in states if first < s.start < day)]
            if any(state is None or state.energized for state in during):
                yield f"no read covers {period_text(calendar, last.end_at, read.start_at)}"
        most = terms.most((sites.in_force(states, day) or states[0]).rate)
        if exceeds(read.usage, seconds, most):
            doubt = f"is more than {most} a day"
        elif last and jumps(read.usage, seconds, last.usage, last.end_at - last.start_at, terms.jump):
            doubt = f"is over {terms.jump} times the daily use of the read before"
        else:
            continue
        yield f"{read.usage} {unit} for {period_text(calendar, read.start_at, read.end_at)} {doubt}"
