"""Every change to a site's timeline is made here, and queues the site to be billed again."""

from collections.abc import Iterable, Sequence
from datetime import date

from gateway.instance.home import Instance
from gateway.sites.timeline import Timeline
from gateway.store import sites, unbilled
from gateway.store.database import Connection
from gateway.store.sites import ALWAYS, Service, State


def add_sites(instance: Instance, db: Connection, added: Sequence[Timeline]) -> None:
    sites.add(db, [timeline.site for timeline in added])
    sites.add_service(db, [service for timeline in added for service in timeline.service])
    sites.add_states(db, [state for timeline in added for state in timeline.states])
    queued = []
    for timeline in added:
        since = timeline.service[0].start
        first_day = timeline.site.added_on if since == ALWAYS else since
        queued.append((timeline.site.id, instance.calendar.start_of(first_day)))
    unbilled.revisit(db, queued)


def start_service(instance: Instance, db: Connection, services: Sequence[Service]) -> None:
    sites.add_service(db, services)
    unbilled.revisit(db, _begun(instance, db, services))


def remove_service(instance: Instance, db: Connection, services: Sequence[Service]) -> None:
    """The retailer before each then serves on, so the bill period that ended there is queued too."""
    sites.remove_service(db, services)
    unbilled.revisit(db, [(site_id, at - 1) for site_id, at in _begun(instance, db, services)])


def set_energized(
    instance: Instance, db: Connection, timeline: Timeline, start: date, energized: bool
) -> None:
    """From `start` on. Later changes of rate or facts stay, and a state that changes nothing goes."""
    previous = next((state for state in reversed(timeline.states) if state.start < start), None)
    states = []
    for state in _states_from(timeline, start):
        changed = state._replace(energized=energized)
        if previous is None or previous._replace(start=changed.start) != changed:
            states.append(changed)
        previous = changed
    _replace_states(instance, db, timeline, start, states)


def set_rate(
    instance: Instance, db: Connection, timeline: Timeline, start: date, rate: str, facts: str
) -> None:
    """From `start` on, wherever the site has the rate and facts that it had on that day."""
    old = timeline.state_on(start)
    states = [
        state._replace(rate=rate, facts=facts)
        if (state.rate, state.facts) == (old.rate, old.facts)
        else state
        for state in _states_from(timeline, start)
    ]
    _replace_states(instance, db, timeline, start, states)


def _states_from(timeline: Timeline, start: date) -> list[State]:
    later = [state for state in timeline.states if state.start > start]
    return [timeline.state_on(start)._replace(start=start), *later]


def _replace_states(
    instance: Instance, db: Connection, timeline: Timeline, start: date, states: Sequence[State]
) -> None:
    sites.remove_states(db, timeline.site.id, start)
    sites.add_states(db, states)
    unbilled.revisit(db, [(timeline.site.id, instance.calendar.start_of(start))])


def _begun(instance: Instance, db: Connection, services: Iterable[Service]) -> list[tuple[str, int]]:
    """Each site, and when its service began. No day after today has been billed, so those are left out."""
    today = instance.calendar.day_of(instance.now(db))
    return [
        (service.site_id, instance.calendar.start_of(service.start))
        for service in services
        if service.start <= today
    ]
