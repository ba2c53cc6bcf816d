"""How a site's states follow from its first state and its dated changes.

Each change is of one aspect, and never ends a change of another. One with no end lasts until the next such
change of its aspect by date, whichever was entered first. One with an end lies over those for its own days.
The order of entry matters only where two changes name the same day: the later word stands.
"""

from collections.abc import Iterable, Sequence
from datetime import date
from itertools import pairwise
from operator import attrgetter

from gateway.store.rows import grouped
from gateway.store.sites import Change, State
from gateway.tariffs.facts import dump_facts, load_facts
from rating.tariff import FactValue

RETAILER, RATE, ENERGIZED, RETIRED = "retailer", "rate", "energized", "retired"
RATE_REQUEST = "rate request"
FACT = "fact "
YES, NO = "yes", "no"


def of_flag(site_id: str, aspect: str, value: bool, start: date, end: date | None = None) -> Change:
    return Change(site_id, aspect, YES if value else NO, start, end)


def of_fact(site_id: str, name: str, value: FactValue | None, start: date, end: date | None = None) -> Change:
    """None removes the fact."""
    return Change(site_id, FACT + name, "" if value is None else dump_facts({name: value}), start, end)


def with_changes(known: Sequence[Change], told: Iterable[Change]) -> list[Change]:
    """In the order of entry. A change replaces one of the same aspect and days."""
    key = attrgetter("aspect", "start", "end")
    newer = {key(change): change for change in told}
    return [*(change for change in known if key(change) not in newer), *newer.values()]


def prevailing(changes: Sequence[Change], day: date) -> Change | None:
    """The one that decides a day, among an aspect's changes in their order of entry."""
    begun = [change for change in changes if change.start <= day]
    for change in reversed(begun):
        if change.end and day < change.end and not _overruled(change, begun):
            return change
    return max((change for change in begun if not change.end), key=attrgetter("start"), default=None)


def _overruled(bounded: Change, begun: Sequence[Change]) -> bool:
    entered_later = begun[begun.index(bounded) + 1 :]
    return any(not change.end and change.start >= bounded.start for change in entered_later)


def reach(changes: Sequence[Change], change: Change) -> list[tuple[date, date]]:
    """The periods that one of the changes decides. Each excludes its end, which may be `date.max`."""
    rivals = [other for other in changes if other.aspect == change.aspect]
    periods: list[tuple[date, date]] = []
    for start, end in pairwise([*_edges(rivals), date.max]):
        if prevailing(rivals, start) != change:
            continue
        if periods and periods[-1][1] == start:
            start, _ = periods.pop()
        periods.append((start, end))
    return periods


def states(first: State, changes: Sequence[Change]) -> list[State]:
    """No state repeats the one before it."""
    aspects = grouped(changes, attrgetter("aspect")).values()
    found = [first]
    for day in _edges(changes):
        in_force = [change for each in aspects if (change := prevailing(each, day))]
        state = applied(first, in_force)
        if state != found[-1]._replace(start=first.start):
            found.append(state._replace(start=day))
    return found


def applied(state: State, changes: Iterable[Change]) -> State:
    """A retired site is never energized."""
    facts = dict(load_facts(state.facts))
    for change in changes:
        if change.aspect == RATE:
            state = state._replace(rate=change.value)
        elif change.aspect == ENERGIZED:
            state = state._replace(energized=change.value == YES)
        elif change.aspect == RETIRED:
            state = state._replace(retired=change.value == YES)
        elif change.aspect.startswith(FACT):
            facts.pop(change.aspect.removeprefix(FACT), None)
            facts.update(load_facts(change.value))
    return state._replace(energized=state.energized and not state.retired, facts=dump_facts(facts))


def _edges(changes: Iterable[Change]) -> list[date]:
    return sorted({day for change in changes for day in (change.start, change.end) if day})
