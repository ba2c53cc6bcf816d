"""What settlement needs of a site's timeline. Sites that are alike in it share all the work that follows."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from math import prod
from typing import NamedTuple

from gateway.instance.home import Instance
from gateway.instance.market_time import MarketCalendar
from gateway.settlement.terms import NET, settlement_terms
from gateway.sites.classes import Classes, class_name, classes_on, days_of_change
from gateway.sites.timeline import Timeline
from gateway.store.sites import Change
from gateway.tariffs.facts import load_facts


class Standing(NamedTuple):
    """`retailer_id` is empty before the site's history begins, and `profile` is the shape of its reads.

    `watts` is the draw of an unmetered site, and None if it lacks a fact for that.
    """

    retailer_id: str
    zone: str
    loss_class: str
    profile: str
    energized: bool
    # Empty unless the rate has a season.
    seasonal_rate: str
    metered: bool
    watts: Decimal | None

    @property
    def is_settled(self) -> bool:
        return self.energized and bool(self.retailer_id)


# Each standing with its first day. The first one's is `date.min`.
Course = tuple[tuple[date, Standing], ...]


class Courses:
    def __init__(self, instance: Instance, zones: Sequence[str]) -> None:
        self._tariff = instance.tariff
        self._terms = settlement_terms(instance).electricity
        self._net_classes = {"", *map(class_name, self._terms.net_profile_classes)}
        # Where there is only one zone, sites need not name it.
        self._usual_zone = zones[0] if len(zones) == 1 else ""
        self._standing = lru_cache(4096)(self._work_out)

    def of(self, timeline: Timeline, known: Sequence[Change], start: date, end: date) -> Course:
        """It holds only for the days of a period."""
        later = sorted(day for day in timeline.changes | days_of_change(known) if start < day < end)
        course = [(date.min, self._on(timeline, known, start))]
        for day in later:
            _, before = course[-1]
            if (standing := self._on(timeline, known, day)) != before:
                course.append((day, standing))
        return tuple(course)

    def _on(self, timeline: Timeline, known: Sequence[Change], day: date) -> Standing:
        state = timeline.state_on(day)
        rate = self._tariff.rates.get(state.rate)
        facts = state.facts if rate and not rate.metered else ""
        classes = classes_on(timeline.site, known, day)
        return self._standing(timeline.retailer_on(day), classes, state.energized, state.rate, facts)

    def _work_out(
        self, retailer_id: str, classes: Classes, energized: bool, name: str, facts: str
    ) -> Standing:
        rate = self._tariff.rates.get(name)
        metered = rate is None or rate.metered
        profile = class_name(classes.profile_class)
        if profile in self._net_classes:
            profile = NET if metered else class_name(self._terms.unmetered.profile)
        return Standing(
            retailer_id=retailer_id,
            zone=class_name(classes.zone) or self._usual_zone,
            loss_class=class_name(classes.loss_class),
            profile=profile,
            energized=energized,
            seasonal_rate=name if rate and rate.season else "",
            metered=metered,
            watts=None if metered else self._watts(facts),
        )

    def _watts(self, facts: str) -> Decimal | None:
        defaults = {name: fact.default for name, fact in self._tariff.facts.items()}
        values = [{**defaults, **load_facts(facts)}.get(name) for name in self._terms.unmetered.watts]
        numbers = [value for value in values if isinstance(value, Decimal)]
        return prod(numbers, start=Decimal(1)) if len(numbers) == len(values) else None


def stretches(
    calendar: MarketCalendar, course: Course, start_at: int, end_at: int
) -> Iterator[tuple[int, int, Standing]]:
    """A period, cut at each change."""
    turns = [calendar.start_of(day) for day, _ in course[1:]]
    for since, until, (_, standing) in zip([start_at, *turns], [*turns, end_at], course, strict=True):
        if max(since, start_at) < min(until, end_at):
            yield max(since, start_at), min(until, end_at), standing
