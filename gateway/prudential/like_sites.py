"""Gathers sites that rate alike, so that the tariff engine prices each kind once."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from gateway.billing.basis import ratcheted, readings_of
from gateway.billing.periods import Days
from gateway.gas.quantities import each_day
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.progress import batched
from gateway.prudential import daily_peaks
from gateway.prudential.terms import security_terms
from gateway.store import reads, security_sites
from gateway.store.database import Connection
from gateway.store.reads import Read
from gateway.store.security_sites import USAGE_SCALE, Spell, Usage
from gateway.tariffs.facts import dump_facts, load_facts
from rating.history import Reading, ratchets
from rating.periods import add_months, days_in_season

NOW, AHEAD, UNBILLED = "now", "ahead", "unbilled"
LAST_YEAR, LATEST, TYPICAL, UNMETERED = "last year's reads", "latest reads", "typical usage", "no usage"

_YEAR = DAY * 365
_SECONDS_A_DAY = 86_400
_DEMAND_PAGE = 50


class Kind(NamedTuple):
    """`size` is a power of two, so that one average never spans a small site and a large one."""

    purpose: str
    retailer_id: str
    rate: str
    energized: bool
    facts: str
    start: date
    end: date
    basis: str
    size: int


@dataclass(slots=True)
class Tally:
    """The sites of one kind, the sum of their levels, and the ID of one of them."""

    sites: int
    levels: int
    example: str


class _Level(NamedTuple):
    """A day's usage with the season taken out, times `USAGE_SCALE`, and the reads that gave it."""

    level: int
    reads: Usage


class _Span(NamedTuple):
    purpose: str
    start: date
    end: date


class _PageUsage(NamedTuple):
    """By site. Last year's is by purpose first."""

    latest: dict[str, Usage]
    last_year: dict[str, dict[str, Usage]]


class _Demand(NamedTuple):
    """What a site's reads leave for its ratchets, and reads among which are the recent ones with a peak."""

    readings: Sequence[Reading]
    reads: Sequence[Read]


class LikeSites:
    def __init__(self, instance: Instance, db: Connection, day: date) -> None:
        terms = security_terms(instance)
        self.day = day
        self.kinds: dict[Kind, Tally] = {}
        self._retired = security_sites.retired_since(db)
        self._instance = instance
        self._calendar = instance.calendar
        self._tariff = instance.tariff
        self._assumed = terms.projection
        span, ahead = DAY * terms.requirement.span, day + DAY * terms.warn_days
        self._projected = [_Span(NOW, day, day + span), _Span(AHEAD, ahead, ahead + span)]
        self._half_window = terms.requirement.span * _SECONDS_A_DAY // 2
        self._rates = {code: self._tariff.rate_for(code, retailer=True) for code in self._tariff.rates}
        self._ratchets = {code: ratchets(self._tariff, rate) for code, rate in self._rates.items()}
        self._peaks = [name for name, fact in self._tariff.facts.items() if fact.source == "read"]
        remember = lru_cache(maxsize=20_000)
        self.weight = remember(self._weight)
        self._divisor = remember(self._season_of)
        self._plan = remember(self._spans)

    def add(self, db: Connection, spells: Sequence[Spell]) -> None:
        at = self._calendar.start_of
        site_ids, known_at = [spell.site_id for spell in spells], at(self.day + DAY)
        last_year = {
            span.purpose: security_sites.usage_between(
                db, site_ids, at(span.start - _YEAR), at(span.end - _YEAR)
            )
            for span in self._projected
        }
        usage = _PageUsage(security_sites.latest_usage(db, site_ids, known_at), last_year)
        with_demand = []
        for spell in spells:
            if self._ratchets.get(spell.rate):
                with_demand.append(spell)
            else:
                self._add(spell, usage, None)
        months = max((fact.months for fact in self._tariff.facts.values()), default=0)
        since = add_months(self.day, -max(months, 12))
        by_day = self._of_interval_sites(db, sorted({each.site_id for each in with_demand}), since, usage)
        for page in batched(with_demand, _DEMAND_PAGE):
            others = {spell.site_id for spell in page} - by_day.keys()
            held = reads.overlapping(db, others, at(since), known_at) if others else {}
            for spell in page:
                demand = by_day.get(spell.site_id) or self._demand(held.get(spell.site_id, []))
                self._add(spell, usage, demand)

    def _demand(self, held: Sequence[Read]) -> _Demand:
        return _Demand(readings_of(self._calendar, self._tariff, held) if held else [], held)

    def _of_interval_sites(
        self, db: Connection, site_ids: Sequence[str], since: date, usage: _PageUsage
    ) -> dict[str, _Demand]:
        days = daily_peaks.of_sites(self._instance, db, site_ids, since, self.day)
        with_peaks: dict[str, list[Read]] = {site_id: [] for site_id in days}
        for by_site in (usage.latest, *usage.last_year.values()):
            spans = [by_site[site_id] for site_id in days if site_id in by_site]
            for read in security_sites.with_peaks(db, spans):
                with_peaks[read.site_id].append(read)
        return {site_id: _Demand(days[site_id], with_peaks[site_id]) for site_id in days}

    def _add(self, spell: Spell, usage: _PageUsage, demand: _Demand | None) -> None:
        until = min(spell.end or date.max, self._retired.get(spell.site_id, date.max))
        spans = self._plan(spell.start, until, self._owed_from(spell))
        if not spans:
            return
        rate = self._rates.get(spell.rate, spell.rate)
        metered = spell.energized and rate in self._tariff.rates and self._tariff.rates[rate].metered
        latest = self._level(rate, usage.latest.get(spell.site_id), 1) if metered else None
        facts = self._with_ratchets(spell.rate, spell.facts, demand.readings) if demand else spell.facts
        for purpose, start, end in spans:
            found, basis = latest, LATEST
            if not metered:
                basis = UNMETERED
            elif purpose != UNBILLED and (
                earlier := self._level(rate, usage.last_year[purpose].get(spell.site_id), self._half_window)
            ):
                found, basis = earlier, LAST_YEAR
            elif not found:
                basis = TYPICAL
            level = found.level if found else 0
            known = self._with_peaks(facts, demand.reads, found) if demand else facts
            size = level.bit_length()
            kind = Kind(purpose, spell.retailer_id, rate, spell.energized, known, start, end, basis, size)
            if tally := self.kinds.get(kind):
                tally.sites += 1
                tally.levels += level
            else:
                self.kinds[kind] = Tally(1, level, spell.site_id)

    def _owed_from(self, spell: Spell) -> date:
        """As in a bill run, days before both a site's import and its first read were another system's."""
        first_read = self._calendar.day_of(spell.first_read_at) if spell.first_read_at else date.max
        return spell.billed_to or min(spell.added_on or date.max, first_read)

    def _spans(self, start: date, end: date, owed_from: date) -> list[_Span]:
        """The days of a spell that count for each purpose."""
        whole = [_Span(UNBILLED, owed_from, self.day), *self._projected]
        clipped = (_Span(span.purpose, max(span.start, start), min(span.end, end)) for span in whole)
        return [span for span in clipped if span.start < span.end]

    def _level(self, rate: str, usage: Usage | None, least_seconds: int) -> _Level | None:
        if usage is None or usage.seconds < least_seconds:
            return None
        divisor = self._divisor(rate, usage.seconds, usage.start_at, usage.end_at)
        return _Level(usage.scaled * USAGE_SCALE // divisor, usage) if divisor else None

    def _season_of(self, rate: str, seconds: int, start_at: int, end_at: int) -> int:
        """How many average days these reads stand for, times `USAGE_SCALE`."""
        first, end = self._calendar.day_of(start_at), self._calendar.day_of(end_at - 1) + DAY
        whole_days = seconds == self._calendar.start_of(end) - self._calendar.start_of(first)
        share = 1 if whole_days else Decimal(seconds) / _SECONDS_A_DAY / (end - first).days
        return int(self.weight(rate, first, end) * share * USAGE_SCALE)

    def _weight(self, rate: str, start: date, end: date) -> Decimal:
        """How many average days' usage a period has."""
        chosen = self._tariff.rates.get(rate)
        if chosen and chosen.season:
            return Decimal(days_in_season(start, end, chosen.season))
        if rate not in self._assumed.shaped_rates:
            return Decimal((end - start).days)
        return sum((self._assumed.monthly_shape[day.month - 1] for day in each_day(start, end)), Decimal(0))

    def _with_ratchets(self, code: str, facts: str, readings: Sequence[Reading]) -> str:
        given, today = load_facts(facts), Days(self.day, self.day + DAY)
        found = ratcheted(self._tariff, self._ratchets[code], readings, today, given)
        return dump_facts({**given, **found})

    def _with_peaks(self, facts: str, held: Iterable[Read], found: _Level | None) -> str:
        """The highest of the reads that gave the usage. With none, the rate's own minimum demand applies."""
        peaks: dict[str, Decimal] = {}
        for text in {
            read.facts for read in held if found and found.reads.start_at < read.end_at <= found.reads.end_at
        }:
            for name, value in load_facts(text).items():
                peaks[name] = max(Decimal(value), peaks.get(name, Decimal(0)))
        given = load_facts(facts)
        if not peaks and not any(name in given for name in self._peaks):
            peaks = dict.fromkeys(self._peaks, Decimal(0))
        return dump_facts({**given, **peaks})
