"""Estimates the days that no read covers. An actual read later cancels and replaces the estimate."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from itertools import chain, pairwise
from typing import NamedTuple

from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.corrections import as_read
from gateway.meter.coverage import Unread
from gateway.meter.interval_estimates import PLACES, filled
from gateway.meter.placing import ESTIMATE
from gateway.meter.read_import import store_reads
from gateway.meter.shares import Shares
from gateway.meter.terms import Estimates, meter_terms
from gateway.meter.totals import peaks, totalled
from gateway.meter.unread import history, unread
from gateway.meter.weather.estimating import Estimator
from gateway.progress import Progress, batched, no_progress
from gateway.sites.timeline import Timeline, timelines
from gateway.store import counters, journal, meters, reads, sites, temperatures, unbilled
from gateway.store.database import Connection
from gateway.store.meters import Meter
from gateway.store.reads import Read
from gateway.tariffs.facts import dump_facts
from rating.money import plain
from rating.periods import add_months, next_month

_SITES_A_STEP = 500
_DAY = 86_400
_YEAR = 365 * _DAY
_SWITCHES_FROM = "switches to estimate from"
# Gaps older than this are left alone, and so is history.
_LOOK_BACK_MONTHS = 26


class Estimated(NamedTuple):
    """`without_history` are the sites that need an estimate, and have nothing to make it from."""

    reads: list[Read]
    without_history: list[str]


class _Asked(NamedTuple):
    site_ids: Sequence[str]
    end: date
    least_days: int
    by_weather: Estimator | None


class _Wanted(NamedTuple):
    shares: Shares
    fitted: Sequence[Meter]
    gaps: list[Unread]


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
        by_weather = _by_weather(instance, db)
    while True:
        with instance.database.read() as db:
            page = [row.site_id for row in unbilled.page(db, last_site, _SITES_A_STEP, cycle)]
        site_ids = [site_id] if site_id else page
        if not site_ids:
            return
        yield _step(instance, _Asked(site_ids, end, least_days, by_weather), actor, dry_run=dry_run)
        if site_id:
            return
        last_site, done = page[-1], done + len(page)
        progress(done, total)


def estimate_days(
    instance: Instance, db: Connection, listed: Mapping[str, Timeline], start: date, end: date
) -> Estimated:
    """For settlement: every unread day of a period, those before a site's first read too. Stores nothing."""
    calendar, until = instance.calendar, instance.calendar.start_of(end)
    held = reads.overlapping(db, listed, calendar.start_of(start), until)
    fitted = meters.of_sites(db, listed)
    wanted = {}
    for site_id, timeline in listed.items():
        shares = Shares(calendar, instance.tariff, timeline)
        since = calendar.start_of(max(start, timeline.service[0].start))
        found = unread(shares, held.get(site_id, []), fitted.get(site_id, []), since, until)
        if parts := [part for gap in found for part in _parts(shares, gap)]:
            wanted[site_id] = _Wanted(shares, fitted.get(site_id, []), parts)
    return _fill(instance, db, wanted, _looking_back(instance, db, wanted, end), end, None)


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
        by_weather = _by_weather(instance, db) if by_day else None
    for day, site_ids in by_day.items():
        for page in batched(site_ids, _SITES_A_STEP):
            _step(instance, _Asked(page, day, 1, by_weather), "gateway")
    with instance.database.write() as db:
        counters.put(db, _SWITCHES_FROM, today.toordinal() + 1)


def _by_weather(instance: Instance, db: Connection) -> Estimator | None:
    return Estimator(instance, db) if temperatures.last_serial(db) else None


def _step(instance: Instance, asked: _Asked, actor: str, *, dry_run: bool = False) -> Estimated:
    """Worked out before the write lock is taken, and again under it only if something changed between."""
    with instance.database.read() as db:
        seen = unbilled.changes(db)
        step = _work_out(instance, db, asked)
    if dry_run or not step.reads:
        return step
    with instance.database.write() as db:
        if unbilled.changes(db) != seen:
            step = _work_out(instance, db, asked)
        if step.reads:
            store_reads(instance, db, step.reads, actor, "reads estimated")
    return step


def _work_out(instance: Instance, db: Connection, asked: _Asked) -> Estimated:
    held = _looking_back(instance, db, asked.site_ids, asked.end)
    fitted = meters.of_sites(db, asked.site_ids)
    wanted, never_read = {}, []
    for site_id, timeline in timelines(db, asked.site_ids).items():
        shares = Shares(instance.calendar, instance.tariff, timeline)
        if site_id in held:
            found = _since_first_read(shares, held[site_id], fitted.get(site_id, []), asked)
            if parts := [part for gap in found for part in _parts(shares, gap)]:
                wanted[site_id] = _Wanted(shares, fitted.get(site_id, []), parts)
        elif shares.days_in_use(asked.end - DAY, asked.end):
            never_read.append(site_id)
    result = _fill(instance, db, wanted, held, asked.end, asked.by_weather)
    return Estimated(result.reads, sorted(result.without_history + never_read))


def _looking_back(
    instance: Instance, db: Connection, site_ids: Collection[str], end: date
) -> dict[str, list[Read]]:
    since = instance.calendar.start_of(add_months(end, -_LOOK_BACK_MONTHS))
    held = reads.overlapping(db, site_ids, since)
    return {site_id: [as_read(read) for read in own] for site_id, own in held.items()}


def _fill(
    instance: Instance,
    db: Connection,
    wanted: Mapping[str, _Wanted],
    held: Mapping[str, Sequence[Read]],
    end: date,
    by_weather: Estimator | None,
) -> Estimated:
    terms = meter_terms(instance).estimates
    result = Estimated([], [])
    for site_id, (shares, fitted, gaps) in sorted(wanted.items()):
        found = []
        for gap in gaps:
            actual = totalled(shares, history(held.get(site_id, []), fitted, gap.meter))
            if intervals := filled(shares, terms, actual, gap):
                found.append(intervals)
            else:
                usage = by_weather.usage(db, shares.timeline, actual, gap, end) if by_weather else None
                found.append(_estimate(shares, terms, actual, gap, usage))
        result.reads.extend(chain.from_iterable(found))
        if not all(found):
            result.without_history.append(site_id)
    return result


def _since_first_read(
    shares: Shares, held: Sequence[Read], fitted: Sequence[Meter], asked: _Asked
) -> Iterator[Unread]:
    start_of = shares.calendar.start_of
    since = max(min(read.start_at for read in held), start_of(shares.timeline.service[0].start))
    until = start_of(asked.end)
    for gap in unread(shares, held, fitted, since, until):
        is_latest = not any(read.start_at >= gap.end_at and gap.meter in ("", read.meter) for read in held)
        is_short = until - gap.start_at < asked.least_days * _DAY - 3600
        if not (is_latest and gap.end_at == until and is_short):
            yield gap


def _parts(shares: Shares, gap: Unread) -> Iterator[Unread]:
    """Cut at each switch and change of state, and by month if long."""
    calendar = shares.calendar
    first = calendar.day_of(gap.start_at)
    length = (calendar.day_of(gap.end_at) - first).days
    days = shares.timeline.changes
    if length > 45:
        days = days | {next_month(first + DAY * n) for n in range(0, length, 28)}
    marks = [mark for mark in map(calendar.start_of, days) if gap.start_at < mark < gap.end_at]
    for start_at, end_at in pairwise(sorted([gap.start_at, *marks, gap.end_at])):
        if shares.seconds_in_use(start_at, end_at):
            yield Unread(gap.meter, start_at, end_at)


def _estimate(
    shares: Shares, terms: Estimates, actual: Sequence[Read], gap: Unread, by_weather: Decimal | None
) -> list[Read]:
    """From the same days a year before, or the latest actual reads. `by_weather` is a better usage."""
    earlier = [read for read in actual if read.end_at <= gap.start_at] or actual
    if not earlier:
        return []
    recent = earlier[-1].end_at
    in_use = shares.seconds_in_use(gap.start_at, gap.end_at)
    for method, since, until, least in (
        ("the same days a year before", gap.start_at - _YEAR, gap.end_at - _YEAR, in_use * 9 // 10),
        ("the latest actual reads", recent - terms.most_days * _DAY, recent, terms.least_days * _DAY - 3600),
    ):
        drawn = [read for read in actual if read.start_at < until and read.end_at > since]
        drawn = [read for read in drawn if not shares.stranded(read)]
        seconds = sum(shares.seconds_in_use(max(r.start_at, since), min(r.end_at, until)) for r in drawn)
        if seconds and seconds >= least:
            usage = shares.usage(drawn, since, until) * in_use / seconds if by_weather is None else by_weather
            usage = usage.quantize(PLACES, ROUND_HALF_UP)
            basis = dump_facts({ESTIMATE: f"from {method if by_weather is None else 'the weather model'}"})
            site_id = shares.timeline.site.id
            facts = dump_facts(peaks(drawn))
            found = Read(site_id, gap.start_at, gap.end_at, plain(usage), True, facts, basis, gap.meter)
            if any(read.exported for read in drawn):
                sent = sum((shares.exported(read, since, until) for read in drawn), Decimal(0))
                exported = (sent * in_use / seconds).quantize(PLACES, ROUND_HALF_UP)
                found = found._replace(exported=plain(exported))
            return [found]
    return []
