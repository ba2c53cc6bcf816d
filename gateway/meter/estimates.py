"""Estimates the days that no read covers. An actual read later cancels and replaces the estimate."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from itertools import pairwise, zip_longest
from typing import NamedTuple

from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.placing import ESTIMATE
from gateway.meter.read_import import store_reads
from gateway.meter.shares import share
from gateway.meter.terms import meter_terms
from gateway.progress import Progress, batched, no_progress
from gateway.sites.timeline import Timeline, timelines
from gateway.store import counters, journal, reads, sites, unbilled
from gateway.store.database import Connection
from gateway.store.reads import Read
from gateway.tariffs.facts import dump_facts, highest_facts
from rating.money import plain
from rating.periods import add_months, days_in_season, next_month

_SITES_A_STEP = 500
_DAY = 86_400
_PLACES = Decimal("0.001")
_SWITCHES_FROM = "switches to estimate from"
# Gaps older than this are left alone, and so is history.
_LOOK_BACK_MONTHS = 26


class Estimated(NamedTuple):
    """`without_history` are the sites that need an estimate, and have nothing to make it from."""

    reads: list[Read]
    without_history: list[str]


def estimate(
    instance: Instance,
    through: date,
    actor: str,
    *,
    site_id: str | None = None,
    cycle: str | None = None,
    least_days: int = 1,
    dry_run: bool = False,
    progress: Progress = no_progress,
) -> Iterator[Estimated]:
    """Yields each step once it is committed. A gap of fewer than `least_days` waits for its read."""
    last_site, done = "", 0
    with instance.database.read() as db:
        end, total = min(through + DAY, instance.calendar.day_of(instance.now(db))), sites.count(db)
    while True:
        with instance.database.read() if dry_run else instance.database.write() as db:
            page = [row.site_id for row in unbilled.page(db, last_site, _SITES_A_STEP, cycle)]
            ends = dict.fromkeys([site_id] if site_id else page, end)
            if not ends:
                return
            step = _work_out(instance, db, ends, least_days)
            if not dry_run:
                _store(instance, db, step.reads, actor)
        yield step
        if site_id:
            return
        last_site, done = page[-1], done + len(page)
        progress(done, total)


def estimate_switches(instance: Instance) -> None:
    """Gives each site that changed hands a read that ends at its switch. Catches up after downtime."""
    calendar = instance.calendar
    if not meter_terms(instance).estimates.at_switch:
        return
    with instance.database.read() as db:
        today, waiting = calendar.day_of(instance.now(db)), journal.next_waiting(db)
        first = date.fromordinal(counters.get(db, _SWITCHES_FROM) or 1)
        if first > today or (waiting and waiting.received_at < calendar.start_of(today)):
            return
        by_day: dict[date, list[str]] = {}
        for row in sites.switches(db, first, today + DAY):
            if row.previous != row.retailer_id:
                by_day.setdefault(row.start, []).append(row.site_id)
    for day, site_ids in by_day.items():
        for page in batched(site_ids, _SITES_A_STEP):
            with instance.database.write() as db:
                _store(instance, db, _work_out(instance, db, dict.fromkeys(page, day), 1).reads, "gateway")
    with instance.database.write() as db:
        counters.put(db, _SWITCHES_FROM, today.toordinal() + 1)


def _store(instance: Instance, db: Connection, found: list[Read], actor: str) -> None:
    if found:
        store_reads(instance, db, found, actor, "reads estimated")


def _work_out(instance: Instance, db: Connection, ends: Mapping[str, date], least_days: int) -> Estimated:
    oldest = instance.calendar.start_of(add_months(min(ends.values()), -_LOOK_BACK_MONTHS))
    held = reads.overlapping(db, ends, oldest)
    result = Estimated([], [])
    for site_id, timeline in sorted(timelines(db, ends).items()):
        site = _Site(instance, held.get(site_id, []), timeline)
        found = [site.estimate(site_id, *days) for days in site.unread(ends[site_id], least_days)]
        result.reads.extend(filter(None, found))
        if None in found or (site_id not in held and site.days_in_use(ends[site_id] - DAY, ends[site_id])):
            result.without_history.append(site_id)
    return result


class _Site:
    def __init__(self, instance: Instance, held: list[Read], timeline: Timeline) -> None:
        self._calendar = instance.calendar
        self._rates = instance.tariff.rates
        self._terms = meter_terms(instance).estimates
        self._held = held
        self._timeline = timeline
        self._actual = [read for read in held if not read.estimated]

    def unread(self, end: date, least_days: int) -> Iterator[tuple[int, int]]:
        """The gaps since the first read, cut at each switch and change of state, and by month if long."""
        calendar = self._calendar
        since, until = calendar.start_of(self._timeline.service[0].start), calendar.start_of(end)
        for read, following in zip_longest(self._held, self._held[1:]):
            start_at, end_at = max(read.end_at, since), min(following.start_at, until) if following else until
            if start_at >= end_at or (not following and end_at - start_at < least_days * _DAY - 3600):
                continue
            first, last = calendar.day_of(start_at), calendar.day_of(end_at)
            days = self._timeline.changes
            if (last - first).days > 45:
                days = days | {next_month(first + DAY * n) for n in range(0, (last - first).days, 28)}
            marks = [mark for mark in map(calendar.start_of, days) if start_at < mark < end_at]
            for a, b in pairwise(sorted([start_at, *marks, end_at])):
                if self._seconds_in_use(a, b):
                    yield a, b

    def estimate(self, site_id: str, start_at: int, end_at: int) -> Read | None:
        """From the same days a year before, if they were read; or else from the latest actual reads."""
        year, needed = 365 * _DAY, self._terms.least_days * _DAY - 3600
        earlier = [read for read in self._actual if read.end_at <= start_at] or self._actual
        if not earlier:
            return None
        recent = earlier[-1].end_at
        for method, since, until, least in (
            (
                "the same days a year before",
                start_at - year,
                end_at - year,
                self._seconds_in_use(start_at, end_at) * 9 // 10,
            ),
            ("the latest actual reads", recent - self._terms.most_days * _DAY, recent, needed),
        ):
            drawn = [read for read in self._actual if read.start_at < until and read.end_at > since]
            seconds = sum(self._seconds_in_use(max(r.start_at, since), min(r.end_at, until)) for r in drawn)
            if seconds and seconds >= least:
                used = sum((share(self._calendar, read, since, until) for read in drawn), Decimal(0))
                usage = (used * self._seconds_in_use(start_at, end_at) / seconds).quantize(
                    _PLACES, ROUND_HALF_UP
                )
                return Read(
                    site_id,
                    start_at,
                    end_at,
                    plain(usage),
                    True,
                    dump_facts(highest_facts(drawn)),
                    dump_facts({ESTIMATE: f"from {method}"}),
                )
        return None

    def days_in_use(self, start: date, end: date) -> int:
        """Days on which the site is energized, metered and in its rate's season."""
        days = 0
        changes = sorted(day for day in self._timeline.changes if start < day < end)
        for since, until in pairwise([start, *changes, end]):
            state = self._timeline.state_on(since)
            rate = self._rates[state.rate]
            if state.energized and rate.metered:
                days += days_in_season(since, until, rate.season) if rate.season else (until - since).days
        return days

    def _seconds_in_use(self, start_at: int, end_at: int) -> int:
        """Whole days count alike, so that a clock change moves no usage."""
        calendar = self._calendar
        first, end = calendar.day_of(start_at), calendar.day_of(end_at - 1) + DAY
        whole = calendar.is_day_start(start_at) and calendar.is_day_start(end_at)
        days = self.days_in_use(first, end)
        return days * _DAY if whole else (end_at - start_at) * days // (end - first).days
