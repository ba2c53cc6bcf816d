"""Each site's load on each gas day: its reads spread by its weather model, or else the model."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import accumulate
from typing import NamedTuple
from zlib import crc32

from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.coverage import Unread, places
from gateway.meter.shares import Shares
from gateway.meter.totals import is_interval
from gateway.meter.unread import history, unread
from gateway.meter.weather.degree_days import NoTemperature, Weather
from gateway.meter.weather.fitting import Fit
from gateway.meter.weather.models import Models, Site, history_of
from gateway.progress import Progress, no_progress
from gateway.sites.timeline import Timeline, timelines
from gateway.store import meters, reads, sites, temperatures
from gateway.store.database import Connection
from gateway.store.meters import Meter
from gateway.store.reads import Read
from rating.periods import next_month

# Loads are whole millionths of the tariff's unit, which is as fine as reads are cut.
PLACES = 6
_UNIT: int = 10**PLACES
_SITES_A_PAGE = 2000
_LONGEST_DAY = 25 * 3600


class SiteDay(NamedTuple):
    """`reads` stands for the reads behind the load. An `estimated` load is not all from actual ones."""

    site_id: str
    day: date
    retailer_id: str
    load: int
    estimated: bool
    reads: int


class _Part(NamedTuple):
    """What one read, or one gap between reads, gives a day."""

    day: date
    load: int
    estimated: bool = True
    reads: int = 0


class _Cold(NamedTuple):
    """The part of a gas day that a site is in use, and that part's degree days."""

    day: date
    part: float
    degree_days: float


class Loads:
    """Of the days from `start` until `end`. Each method gives pages in order of site and day."""

    def __init__(self, instance: Instance, db: Connection, start: date, end: date, weather: Weather) -> None:
        self._instance = instance
        self._db = db
        self._start = start
        self._end = end
        self._since = instance.calendar.start_of(start)
        self._until = instance.calendar.start_of(end)
        self._weather = weather
        self._models = Models(instance, db)
        self._colds: dict[object, list[_Cold]] = {}

    def forecast(self) -> Iterator[list[SiteDay]]:
        """By each site's fit as of the first day."""
        for listed in self._pages(no_progress):
            page = []
            for site in self._models.sites(self._db, listed, self._start, self._start):
                if colds := self._in_use(site, self._served_from(site), self._until):
                    fit = self._models.fit(self._db, site, self._start, colds[0].day)
                    page += _site_days(site.timeline, [_Part(cold.day, _use(fit, cold)) for cold in colds])
            yield page

    def backcast(self, progress: Progress) -> Iterator[list[SiteDay]]:
        """By the fit as of each day. Only the reads of a daily meter are taken as they are."""
        for listed in self._pages(progress):
            daily = temperatures.read_daily(self._db, listed, self._since, self._until, _LONGEST_DAY)
            held = {
                site_id: [read for read in own if is_interval(read) and not read.estimated]
                for site_id, own in reads.overlapping(self._db, daily, self._since, self._until).items()
            }
            found = self._models.sites(self._db, listed, self._start, self._end - DAY)
            yield self._page(found, held, by_month=False)

    def settled(self, progress: Progress) -> Iterator[list[SiteDay]]:
        """By the fit as of each read's end, or as of the end of an unread day's month.

        Neither depends on the days asked for, so a read that two runs share still adds up.
        """
        for listed in self._pages(progress):
            held = reads.overlapping(self._db, listed, self._since, self._until)
            ends = [self._day_after(own[-1]) for own in held.values()]
            found = self._models.sites(
                self._db, listed, self._start, max([next_month(self._end - DAY), *ends])
            )
            yield self._page(found, held, by_month=True)

    def _pages(self, progress: Progress) -> Iterator[dict[str, Timeline]]:
        last_site, done, total = "", 0, sites.count(self._db)
        while site_ids := [site.id for site in sites.page(self._db, last_site, _SITES_A_PAGE)]:
            listed = timelines(self._db, site_ids)
            yield {site_id: each for site_id, each in listed.items() if each.service[0].start < self._end}
            last_site, done = site_ids[-1], done + len(site_ids)
            progress(done, total)

    def _page(self, found: list[Site], held: Mapping[str, list[Read]], *, by_month: bool) -> list[SiteDay]:
        fitted = meters.of_sites(self._db, held)
        page = []
        for site in found:
            site_id, since = site.timeline.site.id, self._served_from(site)
            parts: list[_Part] = []
            if own := [read for read in held.get(site_id, ()) if read.end_at > since]:
                shares = Shares(self._instance.calendar, self._instance.tariff, site.timeline)
                in_place = fitted.get(site_id, [])
                for read in own:
                    parts += self._of_read(site, shares, read)
                for gap in unread(shares, own, in_place, since, self._until):
                    parts += self._modelled(self._of_meter(site, in_place, gap), gap, by_month)
                parts = _added(parts)
            else:
                parts += self._modelled(site, Unread("", since, self._until), by_month)
            page += _site_days(site.timeline, parts)
        return page

    def _served_from(self, site: Site) -> int:
        return self._instance.calendar.start_of(max(self._start, site.timeline.service[0].start))

    def _modelled(self, site: Site, gap: Unread, by_month: bool) -> Iterator[_Part]:
        fit, stands_until = Fit(0, 0), date.min
        for cold in self._in_use(site, gap.start_at, gap.end_at):
            if cold.day >= stands_until:
                as_of = next_month(cold.day) if by_month else cold.day
                fit = self._models.fit(self._db, site, as_of, cold.day)
                stands_until = as_of if by_month else self._models.next_refit(site, cold.day)
            yield _Part(cold.day, _use(fit, cold))

    def _of_meter(self, site: Site, in_place: Sequence[Meter], gap: Unread) -> Site:
        """A meter that is unread beside another is modelled on its own reads."""
        if not gap.meter or not any(places(in_place).values()):
            return site
        site_id = site.timeline.site.id
        held = reads.overlapping(self._db, [site_id], 0).get(site_id, [])
        return site._replace(history=history_of(site_id, history(held, in_place, gap.meter)))

    def _of_read(self, site: Site, shares: Shares, read: Read) -> list[_Part]:
        mark = crc32(f"{read.start_at} {read.end_at} {_whole(read.usage)} {read.estimated}".encode())
        loads = self._by_time(shares, read) if is_interval(read) else self._spread(site, read)
        return [
            _Part(day, load, read.estimated, mark) for day, load in loads if self._start <= day < self._end
        ]

    def _by_time(self, shares: Shares, read: Read) -> Iterator[tuple[date, int]]:
        start_of = self._instance.calendar.start_of
        for day in self._weather.parts(read.start_at, read.end_at):
            load = _whole(shares.share(read, start_of(day), start_of(day + DAY)))
            if load or shares.days_in_use(day, day + DAY):
                yield day, load

    def _spread(self, site: Site, read: Read) -> Iterator[tuple[date, int]]:
        """The running total is rounded, and not each day, so the days add up to the read exactly.

        Where the model gives the days nothing, they share it evenly. So do days that were all out of use.
        """
        usage = _whole(read.usage)
        colds = self._in_use(site, read.start_at, read.end_at)
        weights = []
        if colds:
            fit = self._models.fit_if_any(self._db, site, self._day_after(read), colds[-1].day) or Fit(1, 0)
            weights = [fit.use(cold.part, cold.degree_days) for cold in colds]
        elif usage:
            parts = self._weather.parts(read.start_at, read.end_at)
            colds = [_Cold(day, part, 0) for day, part in parts.items()]
        running = list(accumulate(weights if any(weights) else [cold.part for cold in colds]))
        given = 0
        for cold, weight in zip(colds, running, strict=True):
            so_far = round(usage * (weight / running[-1]))
            yield cold.day, so_far - given
            given = so_far

    def _day_after(self, read: Read) -> date:
        return self._instance.calendar.day_of(read.end_at - 1) + DAY

    def _in_use(self, site: Site, start_at: int, end_at: int) -> list[_Cold]:
        situation = site.situation
        if (situation, start_at, end_at) not in self._colds:
            colds = []
            for period in situation.in_use(start_at, end_at):
                if missing := self._weather.over(situation.zone, *period).missing:
                    raise NoTemperature(
                        missing, situation.zone, f", which site {site.timeline.site.id} needs"
                    )
                for day, part in self._weather.parts(*period).items():
                    colds.append(_Cold(day, part, part * (self._weather.on(situation.zone, day) or 0)))
            self._colds[situation, start_at, end_at] = colds
        return self._colds[situation, start_at, end_at]


def _use(fit: Fit, cold: _Cold) -> int:
    return round(fit.use(cold.part, cold.degree_days) * _UNIT)


def _whole(usage: str | Decimal) -> int:
    return round(Decimal(usage) * _UNIT)


def _added(parts: Sequence[_Part]) -> list[_Part]:
    """One for each day, in order."""
    by_day: dict[date, _Part] = {}
    for part in parts:
        if other := by_day.get(part.day):
            estimated = part.estimated or other.estimated
            by_day[part.day] = _Part(part.day, part.load + other.load, estimated, part.reads + other.reads)
        else:
            by_day[part.day] = part
    return sorted(by_day.values())


def _site_days(timeline: Timeline, parts: Sequence[_Part]) -> list[SiteDay]:
    """Each day belongs to its retailer of record."""
    site_id = timeline.site.id
    return [
        SiteDay(site_id, part.day, retailer_id, part.load, part.estimated, part.reads)
        for part in parts
        if (retailer_id := timeline.retailer_on(part.day))
    ]
