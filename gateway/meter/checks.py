"""Finds gaps and implausible use in a site's reads. Neither refuses an import."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal

from gateway.instance.home import Instance
from gateway.instance.market_time import DAY, MarketCalendar
from gateway.meter.terms import meter_terms
from gateway.sites.timeline import Timeline, timelines
from gateway.store import reads, sites
from gateway.store.database import Connection
from gateway.store.reads import Read

_DAY = 86_400
_WEEK = 7 * _DAY


def period_text(calendar: MarketCalendar, start_at: int, end_at: int) -> str:
    if calendar.is_day_start(start_at) and calendar.is_day_start(end_at):
        return f"{calendar.day_of(start_at)} to {calendar.day_of(end_at) - DAY}"
    return f"{calendar.show(start_at)} to {calendar.show(end_at)}"


def exceeds(usage: str, seconds: int, daily: Decimal) -> bool:
    """A read shorter than a day is allowed a day's use."""
    return Decimal(usage) * _DAY > daily * max(seconds, _DAY)


def jumps(last: Read, read: Read, factor: int) -> bool:
    """Only reads of a week or more are compared, since shorter ones vary too much."""
    seconds = read.end_at - read.start_at
    last_seconds = last.end_at - last.start_at
    if seconds < _WEEK or last_seconds < _WEEK:
        return False
    return Decimal(read.usage) * last_seconds > Decimal(last.usage) * (seconds * factor) > 0


def every_doubt(instance: Instance, db: Connection, first: date) -> list[tuple[str, str]]:
    found: list[tuple[str, str]] = []
    last_site = ""
    while page := [site.id for site in sites.page(db, last_site, 500)]:
        found += doubts(instance, db, dict.fromkeys(page, instance.calendar.start_of(first)))
        last_site = page[-1]
    return found


def doubts(instance: Instance, db: Connection, since: Mapping[str, int]) -> Iterator[tuple[str, str]]:
    """Each site's doubts about the reads that end at or after its instant."""
    known = timelines(db, since)
    for site_id, held in reads.overlapping(db, since, min(since.values()) - 1).items():
        recent = [read for read in held if read.end_at >= since[site_id]]
        yield from ((site_id, text) for text in _doubts(instance, recent, known[site_id]))


def _doubts(instance: Instance, held: Sequence[Read], timeline: Timeline) -> Iterator[str]:
    calendar, terms = instance.calendar, meter_terms(instance)
    for last, read in zip([None, *held], held, strict=False):
        day = calendar.day_of(read.start_at)
        if last and last.end_at < read.start_at and _energized(timeline, calendar.day_of(last.end_at), day):
            yield f"no read covers {period_text(calendar, last.end_at, read.start_at)}"
        most = terms.most(timeline.state_on(day).rate)
        if exceeds(read.usage, read.end_at - read.start_at, most):
            doubt = f"is more than {most} a day"
        elif last and jumps(last, read, terms.jump):
            doubt = f"is over {terms.jump} times the daily use of the read before"
        else:
            continue
        period = period_text(calendar, read.start_at, read.end_at)
        yield f"{read.usage} {instance.tariff.unit} for {period} {doubt}"


def _energized(timeline: Timeline, first: date, end: date) -> bool:
    """On any of these days."""
    days = [first, *(day for day in timeline.changes if first < day < end)]
    return any(timeline.state_on(day).energized for day in days)
