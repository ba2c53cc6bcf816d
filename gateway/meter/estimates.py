"""Estimates the days that no read covers. An actual read later cancels and replaces the estimate."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import ROUND_HALF_UP
from itertools import chain, pairwise
from typing import NamedTuple

from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.corrections import as_read
from gateway.meter.coverage import Unread, gaps, places, unread_meters
from gateway.meter.interval_estimates import PLACES, filled
from gateway.meter.meter_doubts import is_stray, supplanter
from gateway.meter.placing import ESTIMATE
from gateway.meter.read_import import store_reads
from gateway.meter.shares import Shares
from gateway.meter.terms import Estimates, meter_terms
from gateway.meter.totals import peaks, totalled
from gateway.progress import Progress, batched, no_progress
from gateway.sites.timeline import timelines
from gateway.store import counters, journal, meters, reads, sites, unbilled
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
    calendar = instance.calendar
    terms = meter_terms(instance).estimates
    held = reads.overlapping(db, ends, calendar.start_of(add_months(min(ends.values()), -_LOOK_BACK_MONTHS)))
    fitted = meters.of_sites(db, ends)
    result = Estimated([], [])
    for site_id, timeline in sorted(timelines(db, ends).items()):
        shares = Shares(calendar, instance.tariff, timeline)
        own = [as_read(read) for read in held.get(site_id, [])]
        end = ends[site_id]
        found = [
            _estimate(shares, terms, _history(own, fitted.get(site_id, []), gap.meter), part)
            for gap in _unread(shares, own, fitted.get(site_id, []), end, least_days)
            for part in _parts(shares, gap)
        ]
        result.reads.extend(chain.from_iterable(found))
        if not all(found) or (not own and shares.days_in_use(end - DAY, end)):
            result.without_history.append(site_id)
    return result


def _unread(
    shares: Shares, held: Sequence[Read], fitted: Sequence[Meter], end: date, least_days: int
) -> Iterator[Unread]:
    """The gaps since the first read: each meter's if the site has had several, and else the whole site's."""
    if not held:
        return
    start_of = shares.calendar.start_of
    since = max(min(read.start_at for read in held), start_of(shares.timeline.service[0].start))
    until = start_of(end)
    found: list[Unread] = []
    metered: list[Unread] = []
    for meter in fitted if len(fitted) > 1 else ():
        # A meter that may have been replaced, or may not exist, is not given usage beside another's.
        other = supplanter(meter, fitted)
        last = start_of(other.installed) if other else until
        if not is_stray(meter, fitted) or other:
            found += unread_meters(shares, held, [meter], since, min(last, until))
        metered.append(Unread(meter.meter, start_of(meter.installed), start_of(meter.removed or end)))
    found += [Unread("", *gap) for gap in gaps([*held, *metered], since, until)]
    for gap in found:
        is_latest = not any(read.start_at >= gap.end_at and gap.meter in ("", read.meter) for read in held)
        if not (is_latest and gap.end_at == until and until - gap.start_at < least_days * _DAY - 3600):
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


def _history(held: Sequence[Read], fitted: Sequence[Meter], name: str) -> list[Read]:
    """The actual reads of a meter and of those it replaced; all of them, if the site has one at a time."""
    actual = [read for read in held if not read.estimated]
    taken = places(fitted)
    if not name or not any(taken.values()):
        return actual
    place = [place for meter, place in taken.items() if meter.meter == name][-1]
    alike = {meter.meter for meter in fitted if taken[meter] == place}
    return [read for read in actual if read.meter in alike]


def _estimate(shares: Shares, terms: Estimates, history: Sequence[Read], gap: Unread) -> list[Read]:
    """As intervals if it can be; or from the same days a year before; or from the latest actual reads."""
    actual = totalled(shares, history)
    if intervals := filled(shares, terms, actual, gap):
        return intervals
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
            usage = (shares.usage(drawn, since, until) * in_use / seconds).quantize(PLACES, ROUND_HALF_UP)
            basis = dump_facts({ESTIMATE: f"from {method}"})
            site_id = shares.timeline.site.id
            facts = dump_facts(peaks(drawn))
            return [Read(site_id, gap.start_at, gap.end_at, plain(usage), True, facts, basis, gap.meter)]
    return []
