"""Gathers sites that rate alike, so that the tariff engine prices each kind once."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from gateway.billing.basis import gather
from gateway.billing.periods import Cut
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.progress import batched
from gateway.prudential.terms import security_terms
from gateway.store import reads
from gateway.store.database import Connection, Row
from gateway.store.security_sites import USAGE_SCALE, Scope
from gateway.store.sites import as_day
from gateway.tariffs.facts import dump_facts, load_facts
from rating.history import ratchets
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


class _Energized(NamedTuple):
    facts: str
    energized: bool = True


class LikeSites:
    """`kinds` holds, for each kind, its count, the sum of its sites' levels, and one site as an example.

    A level is a day's usage with the season taken out, times `USAGE_SCALE`.
    """

    def __init__(self, instance: Instance, day: date) -> None:
        terms, self._calendar, self._tariff = security_terms(instance), instance.calendar, instance.tariff
        self._assumed, self._day = terms.projection, day
        span, ahead = DAY * terms.requirement.span, day + DAY * terms.warn_days
        self._periods = [(NOW, day, day + span), (AHEAD, ahead, ahead + span)]
        self._half_window = terms.requirement.span * _SECONDS_A_DAY // 2
        at = self._calendar.start_of
        windows = [(at(start - _YEAR), at(end - _YEAR)) for _, start, end in self._periods]
        self.scope = Scope(day, at(day + DAY), windows)
        self._rates = {code: self._tariff.rate_for(code, retailer=True) for code in self._tariff.rates}
        self._ratchets = {code: ratchets(self._tariff, rate) for code, rate in self._rates.items()}
        self._peaks = [name for name, fact in self._tariff.facts.items() if fact.source == "read"]
        remember = lru_cache(maxsize=20_000)
        self.weight, self._divisor = remember(self._weight), remember(self._season_of)
        self._plan = remember(self._spans)
        self.kinds: dict[tuple[Any, ...], list[Any]] = {}

    def add(self, db: Connection, spells: Sequence[tuple[Any, ...]]) -> None:
        """Rows of `security_sites.spells`."""
        with_demand = []
        for spell in spells:
            if self._ratchets.get(spell[5]):
                with_demand.append(spell)
            else:
                self._add(spell, None)
        months = max((fact.months for fact in self._tariff.facts.values()), default=0)
        since = self._calendar.start_of(add_months(self._day, -max(months, 12)))
        for page in batched(with_demand, _DEMAND_PAGE):
            held = reads.overlapping(db, {spell[0] for spell in page}, since, self.scope.end_at)
            for spell in page:
                self._add(spell, held.get(spell[0], []))

    def _add(self, spell: tuple[Any, ...], held: Sequence[Row] | None) -> None:
        site_id, retailer_id, _, start, end, code, energized, facts, billed_to, added, first_read, *sums = (
            spell
        )
        spans = self._plan(start, end, billed_to, added, first_read and self._calendar.day_of(first_read))
        if not spans:
            return
        rate = self._rates.get(code, code)
        metered = energized and rate in self._tariff.rates and self._tariff.rates[rate].metered
        latest = self._level(rate, sums[0], 1) if metered else None
        if held is not None:
            facts = self._with_ratchets(code, facts, held)
        for purpose, since, until, window in spans:
            found, basis = latest, LATEST
            if not metered:
                basis = UNMETERED
            elif window and (earlier := self._level(rate, sums[window], self._half_window)):
                found, basis = earlier, LAST_YEAR
            elif not found:
                basis = TYPICAL
            level = found[0] if found else 0
            known = facts if held is None else self._with_peaks(facts, held, found)
            key = (purpose, retailer_id, rate, energized, known, since, until, basis, level.bit_length())
            if totals := self.kinds.get(key):
                totals[0] += 1
                totals[1] += level
            else:
                self.kinds[key] = [1, level, site_id]

    def _spans(
        self, start: Any, end: Any, billed_to: Any, added: Any, first_read: date | None
    ) -> list[tuple[str, date, date, int]]:
        """The days of a spell that count, each with the number of its window of last year's reads."""
        start, end = as_day(start), as_day(end) if end else date.max
        # As in a bill run, days before both a site's import and its first read were another system's.
        owed_from = as_day(billed_to) if billed_to else min(as_day(added), first_read or date.max)
        periods = [(UNBILLED, owed_from, self._day), *self._periods]
        clipped = ((p, max(a, start), min(b, end), n) for n, (p, a, b) in enumerate(periods))
        return [span for span in clipped if span[1] < span[2]]

    def _level(self, rate: str, summed: str | None, least_seconds: int) -> tuple[int, int, int] | None:
        """With the instants that its reads span."""
        if summed is None:
            return None
        usage, _, when = summed.partition(" ")
        divisor, seconds, start_at, end_at = self._divisor(rate, when)
        if not divisor or seconds < least_seconds:
            return None
        return int(usage) * USAGE_SCALE // divisor, start_at, end_at

    def _season_of(self, rate: str, when: str) -> tuple[int, int, int, int]:
        seconds, start_at, end_at = map(int, when.split())
        first, end = self._calendar.day_of(start_at), self._calendar.day_of(end_at - 1) + DAY
        whole_days = seconds == self._calendar.start_of(end) - self._calendar.start_of(first)
        share = 1 if whole_days else Decimal(seconds) / _SECONDS_A_DAY / (end - first).days
        return int(self.weight(rate, first, end) * share * USAGE_SCALE), seconds, start_at, end_at

    def _weight(self, rate: str, start: date, end: date) -> Decimal:
        """How many average days' usage a period has."""
        if season := self._tariff.rates[rate].season:
            return Decimal(days_in_season(start, end, season))
        if rate not in self._assumed.shaped_rates:
            return Decimal((end - start).days)
        months = ((start + DAY * n).month for n in range((end - start).days))
        return sum((self._assumed.monthly_shape[month - 1] for month in months), Decimal(0))

    def _with_ratchets(self, code: str, facts: str, held: Sequence[Row]) -> str:
        if not held:
            return facts
        today = self._day, self._day + DAY
        cut = Cut(*today, today, "", _Energized(facts), read=False)
        return dump_facts(gather(self._calendar, self._tariff, self._ratchets[code], held, cut)[2])

    def _with_peaks(self, facts: str, held: Iterable[Row], found: tuple[int, int, int] | None) -> str:
        """The highest of the reads that gave the usage. With none, the rate's own minimum demand applies."""
        peaks: dict[str, Decimal] = {}
        for text in {read.facts for read in held if found and found[1] < read.end_at <= found[2]}:
            for name, value in load_facts(text).items():
                peaks[name] = max(Decimal(value), peaks.get(name, Decimal(0)))
        given = load_facts(facts)
        if not peaks and not any(name in given for name in self._peaks):
            peaks = dict.fromkeys(self._peaks, Decimal(0))
        return dump_facts({**given, **peaks})
