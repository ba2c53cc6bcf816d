"""How two timelines of a site differ, in words that a retailer can be told."""

from collections.abc import Sequence
from datetime import date
from itertools import zip_longest
from operator import attrgetter
from typing import NamedTuple

from gateway.instance.market_time import DAY
from gateway.market.amendment.request import days_text
from gateway.sites import dated
from gateway.sites.classes import classes_on, days_of_change
from gateway.sites.timeline import Timeline
from gateway.store.sites import Change
from gateway.tariffs.facts import load_facts
from rating.tariff import FactValue


class Difference(NamedTuple):
    """`retailer_id` now serves these days. An empty value is none, and so is the last day of the latest."""

    first_day: date
    last_day: date | None
    what: str
    was: str
    now: str
    retailer_id: str

    @property
    def days(self) -> str:
        return days_text(self.first_day, self.last_day)

    @property
    def text(self) -> str:
        return f"{self.what}: {self.now or 'none'} (was {self.was or 'none'}), {self.days}"


def differences(
    before: Timeline, after: Timeline, said_before: Sequence[Change] = (), said_after: Sequence[Change] = ()
) -> list[Difference]:
    """What was said of the site gives its classes and zone."""
    days = sorted(before.changes | after.changes | days_of_change([*said_before, *said_after]))
    found: dict[str, list[Difference]] = {}
    for start, end in zip_longest(days, days[1:]):
        old, new = _aspects(before, said_before, start), _aspects(after, said_after, start)
        for what in old | new:
            was, now = old.get(what, ""), new.get(what, "")
            if was != now:
                last_day = end - DAY if end else None
                piece = Difference(start, last_day, what, was, now, after.retailer_on(start))
                _extend(found.setdefault(what, []), piece)
    return sorted((each for own in found.values() for each in own), key=attrgetter("first_day"))


def _extend(found: list[Difference], piece: Difference) -> None:
    if found and found[-1] == piece._replace(first_day=found[-1].first_day, last_day=piece.first_day - DAY):
        piece = piece._replace(first_day=found.pop().first_day)
    found.append(piece)


def _aspects(timeline: Timeline, said: Sequence[Change], day: date) -> dict[str, str]:
    state = timeline.state_on(day)
    return {
        dated.RETAILER: timeline.retailer_on(day),
        dated.RATE: state.rate,
        dated.ENERGIZED: _word(state.energized),
        dated.RETIRED: _word(state.retired),
        **classes_on(timeline.site, said, day)._asdict(),
        **{name: _word(value) for name, value in load_facts(state.facts).items()},
    }


def _word(value: FactValue) -> str:
    if isinstance(value, bool):
        return dated.YES if value else dated.NO
    return str(value)
