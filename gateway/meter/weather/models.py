"""Each site's weather model. It is worked out from the facts whenever it is needed, and never stored."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import lru_cache
from itertools import compress, pairwise
from math import fsum
from operator import mul
from typing import NamedTuple

from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.shares import Shares
from gateway.meter.totals import totalled
from gateway.meter.unread import unread
from gateway.meter.weather.degree_days import EVERYWHERE, Exposure, NoTemperature, Weather
from gateway.meter.weather.fitting import Fit, Sums, fitted, mean, pooled, scaled
from gateway.meter.weather.terms import weather_terms
from gateway.sites.timeline import Timeline, timelines
from gateway.store import meters, reads, temperatures
from gateway.store.database import Connection
from gateway.store.reads import Read
from gateway.store.temperatures import History
from rating.periods import add_months, next_month


class Period(NamedTuple):
    start_at: int
    end_at: int


class Situation(NamedTuple):
    """What a site's use depends on, besides its size. It uses nothing while `idle`."""

    zone: str
    idle: tuple[Period, ...]

    def in_use(self, start_at: int, end_at: int) -> Iterator[Period]:
        for idle in self.idle:
            if idle.start_at < end_at and idle.end_at > start_at:
                if idle.start_at > start_at:
                    yield Period(start_at, idle.start_at)
                start_at = idle.end_at
        if start_at < end_at:
            yield Period(start_at, end_at)


class Site(NamedTuple):
    timeline: Timeline
    situation: Situation
    history: History


class _Design(NamedTuple):
    """What a fit takes from the periods of a history. Those `counted` are in the window, with temperatures.

    `cold` is the degree days per day of each that is counted, and `missing` the days that others lack.
    """

    counted: list[bool]
    cold: list[float]
    days: float
    degree_days: float
    cold_by_degree_days: float
    missing: frozenset[date]


class Models:
    """For one piece of work, since it keeps the temperatures and each rate's fit."""

    def __init__(self, instance: Instance, db: Connection) -> None:
        self.instance = instance
        self.weather = Weather(instance, db)
        self._terms = weather_terms(instance)
        self._least_deviation = float(self._terms.least_deviation)
        self._of_rates: dict[tuple[str, date], Fit | None] = {}
        self._design = lru_cache(4096)(self._design_of)
        self._next_read = lru_cache(4096)(self._next_read_of)
        self._window = lru_cache(1024)(self._window_of)

    def sites(self, db: Connection, listed: Mapping[str, Timeline], first: date, last: date) -> list[Site]:
        """With the reads for a fit as of any day from `first` to `last`, in order of site."""
        since, until = self._window(first).start_at, self._window(last).end_at
        histories = temperatures.histories(db, listed, since, until)
        if others := listed.keys() - histories.keys():
            histories |= temperatures.histories(db, others, since, until, estimated=True)
        if several := {each: listed[each] for each, held in histories.items() if _overlap(held.periods)}:
            histories |= self._totalled(db, several, since, until)
        situations = self.situations(db, listed, first, last)
        return [
            Site(timeline, situations[site_id], histories.get(site_id) or History(site_id, "", ""))
            for site_id, timeline in sorted(listed.items())
        ]

    def situations(
        self, db: Connection, listed: Mapping[str, Timeline], first: date, last: date
    ) -> dict[str, Situation]:
        """A site's heat zone is that of its dial readings, or else its zone in the catalogue."""
        zones = temperatures.heat_zones(db, listed) if self.weather.zones - {EVERYWHERE} else {}
        # A read that ends in the window may begin long before it.
        start = add_months(first.replace(day=1), -2 * self._terms.history_months)
        end = next_month(last)
        return {
            site_id: Situation(
                zones.get(site_id, timeline.site.zone.upper()), self._idle(timeline, start, end)
            )
            for site_id, timeline in listed.items()
        }

    def fit_if_any(self, db: Connection, site: Site, as_of: date, day: date) -> Fit | None:
        """From its reads before `as_of`: its own fit, or that of its rate on `day` at its own size."""
        sums = self.sums(site, as_of)
        if self._is_enough(sums):
            return fitted(sums)
        if usual := self._of_rate(db, site.timeline.state_on(day).rate, next_month(day)):
            return scaled(usual, sums) if sums.reads else usual
        return fitted(sums) if sums.reads else None

    def fit(self, db: Connection, site: Site, as_of: date, day: date) -> Fit:
        if found := self.fit_if_any(db, site, as_of, day):
            return found
        site_id, rate = site.timeline.site.id, site.timeline.state_on(day).rate
        if missing := self._design(site.history.periods, site.situation, self._window(as_of)).missing:
            raise NoTemperature(missing, site.situation.zone, f", in the reads of site {site_id}")
        raise Refused(
            f"site {site_id} has no read before {as_of}, nor has any site on rate {rate}; "
            f"import one, which may be an estimate, or give [usual.{rate}] in weather.toml"
        )

    def next_refit(self, site: Site, day: date) -> date:
        """A fit as of a day stands until another read has ended, the month turns or the rate may change."""
        changes = (state.start for state in site.timeline.states if state.start > day)
        return min([self._next_read(site.history.periods, day), *changes])

    def sums(self, site: Site, as_of: date) -> Sums:
        design = self._design(site.history.periods, site.situation, self._window(as_of))
        usage = list(map(float, compress(site.history.usage.split(), design.counted)))
        return Sums(
            len(usage),
            design.days,
            design.degree_days,
            fsum(usage),
            design.cold_by_degree_days,
            fsum(map(mul, design.cold, usage)),
        )

    def _is_enough(self, sums: Sums) -> bool:
        return (
            sums.reads >= self._terms.least_reads
            and sums.days >= self._terms.least_days
            and sums.deviation >= self._least_deviation
        )

    def _of_rate(self, db: Connection, rate: str, as_of: date) -> Fit | None:
        if (rate, as_of) not in self._of_rates:
            self._of_rates[rate, as_of] = self._fit_rate(db, rate, as_of)
        return self._of_rates[rate, as_of]

    def _fit_rate(self, db: Connection, rate: str, as_of: date) -> Fit | None:
        """The mean of its sites' own fits; or the terms' figures; or one fit to the few reads there are."""
        chosen = temperatures.sample_of_rate(db, rate, *self._window(as_of), self._terms.sites_of_a_rate)
        sites = self.sites(db, timelines(db, chosen), as_of, as_of)
        found = [self.sums(site, as_of) for site in sites if site.timeline.state_on(as_of - DAY).rate == rate]
        if own := [fitted(sums) for sums in found if self._is_enough(sums)]:
            return mean(own)
        if usual := self._terms.usual.get(rate):
            return Fit(float(usual.base), float(usual.slope))
        return fitted(pooled(found)) if any(sums.reads for sums in found) else None

    def _next_read_of(self, periods: str, day: date) -> date:
        """The first later day as of which another read counts, or else the first of the next month."""
        counted_from = (self.instance.calendar.day_of(each.end_at - 1) + DAY for each in _periods(periods))
        return min([next_month(day), *(each for each in counted_from if each > day)])

    def _window_of(self, as_of: date) -> Period:
        """A read counts if it ends in it. It opens on the first of a month."""
        start_of = self.instance.calendar.start_of
        first = add_months(as_of.replace(day=1), -self._terms.history_months)
        return Period(start_of(first), start_of(as_of))

    def _design_of(self, periods: str, situation: Situation, window: Period) -> _Design:
        exposures = [
            exposure(self.weather, situation, *period)
            if window.start_at < period.end_at <= window.end_at
            else Exposure(0, 0)
            for period in _periods(periods)
        ]
        counted = [bool(each.days) and not each.missing for each in exposures]
        used = list(compress(exposures, counted))
        return _Design(
            counted,
            cold=[each.degree_days / each.days for each in used],
            days=fsum(each.days for each in used),
            degree_days=fsum(each.degree_days for each in used),
            cold_by_degree_days=fsum(each.degree_days**2 / each.days for each in used),
            missing=frozenset(day for each in exposures for day in each.missing),
        )

    def _idle(self, timeline: Timeline, start: date, end: date) -> tuple[Period, ...]:
        calendar = self.instance.calendar
        shares = Shares(calendar, self.instance.tariff, timeline)
        if shares.days_in_use(start, end) == (end - start).days:
            return ()
        return tuple(Period(calendar.start_of(a), calendar.start_of(b)) for a, b in _idle(shares, start, end))

    def _totalled(
        self, db: Connection, listed: Mapping[str, Timeline], since: int, until: int
    ) -> Iterator[tuple[str, History]]:
        """Sites with meters side by side. Days on which one of them is unread would look like low use."""
        calendar = self.instance.calendar
        in_place = meters.of_sites(db, listed)
        for site_id, held in reads.overlapping(db, listed, since, until).items():
            shares = Shares(calendar, self.instance.tariff, listed[site_id])
            own = [read for read in held if not read.estimated] or held
            own = [read for read in own if read.end_at <= until]
            gaps = list(unread(shares, own, in_place.get(site_id, []), since, until))
            totals = totalled(shares, own)
            whole = [
                total
                for total in totals
                if not any(gap.start_at < total.end_at and gap.end_at > total.start_at for gap in gaps)
            ]
            yield site_id, history_of(site_id, whole or totals)


def exposure(weather: Weather, situation: Situation, start_at: int, end_at: int) -> Exposure:
    """Of the time that a site is in use."""
    if not situation.idle:
        return weather.over(situation.zone, start_at, end_at)
    parts = [weather.over(situation.zone, *period) for period in situation.in_use(start_at, end_at)]
    return Exposure(
        fsum(part.days for part in parts),
        fsum(part.degree_days for part in parts),
        tuple(day for part in parts for day in part.missing),
    )


def history_of(site_id: str, held: Sequence[Read]) -> History:
    periods = " ".join(f"{read.start_at}:{read.end_at}" for read in held)
    return History(site_id, periods, " ".join(read.usage for read in held))


def _periods(text: str) -> list[Period]:
    return list(map(_period, text.split()))


@lru_cache(65536)
def _period(word: str) -> Period:
    return Period(*map(int, word.split(":")))


@lru_cache(4096)
def _overlap(periods: str) -> bool:
    return any(before.end_at > after.start_at for before, after in pairwise(sorted(_periods(periods))))


def _idle(shares: Shares, start: date, end: date) -> list[tuple[date, date]]:
    """The runs of days on which a site is not in use, found by halving."""
    days, in_use = (end - start).days, shares.days_in_use(start, end)
    if in_use == days:
        return []
    if not in_use:
        return [(start, end)]
    middle = start + DAY * (days // 2)
    early, late = _idle(shares, start, middle), _idle(shares, middle, end)
    if early and late and early[-1][1] == late[0][0]:
        return [*early[:-1], (early[-1][0], late[0][1]), *late[1:]]
    return early + late
