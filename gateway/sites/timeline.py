"""A site's history: who serves it, on what rate and facts, and whether it is energized, day by day."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from gateway.store import sites
from gateway.store.database import Connection
from gateway.store.sites import Dated, Service, Site, State


class Stretch(NamedTuple):
    """Days with one retailer and one state. `end` is excluded."""

    start: date
    end: date
    service: Service
    state: State


class Timeline(NamedTuple):
    """Both histories are in order, and neither is empty."""

    site: Site
    service: Sequence[Service]
    states: Sequence[State]

    def service_on(self, day: date) -> Service | None:
        """None before the site's history begins."""
        return _in_force(self.service, day)

    def retailer_on(self, day: date) -> str:
        """Empty before the site's history begins."""
        service = self.service_on(day)
        return service.retailer_id if service else ""

    def service_after(self, day: date) -> list[Service]:
        return [service for service in self.service if service.start > day]

    def retailers_from(self, day: date) -> set[str]:
        """Whoever serves the site on a day, or is to serve it later."""
        return {
            service.retailer_id for service in (self.service_on(day), *self.service_after(day)) if service
        }

    def serves_or_will(self, retailer_id: str, day: date) -> bool:
        return retailer_id in self.retailers_from(day)

    def with_service(self, service: Sequence[Service]) -> "Timeline":
        """As the site would be. Nothing is stored."""
        return Timeline(self.site, service, self.states)

    def state_on(self, day: date) -> State:
        """The first state also stands for the days before it."""
        return _in_force(self.states, day) or self.states[0]

    @property
    def energized(self) -> bool:
        """As it is now. The day of a disconnect still counts as energized in `state_on`, for billing."""
        return self.states[-1].energized

    @property
    def retired(self) -> bool:
        """Permanently disconnected, as it is now."""
        return self.states[-1].retired

    @property
    def changes(self) -> set[date]:
        """The days on which the retailer or the state changes."""
        return {service.start for service in self.service} | {state.start for state in self.states}

    def stretches(self, start: date, end: date) -> Iterator[Stretch]:
        """The days of a period on which someone serves the site, cut at each change."""
        inside = sorted(day for day in self.changes if start < day < end)
        for since, until in pairwise([start, *inside, end]):
            if service := self.service_on(since):
                yield Stretch(since, until, service, self.state_on(since))


def timelines(db: Connection, site_ids: Collection[str]) -> dict[str, Timeline]:
    """A site that is not in the catalogue is absent."""
    in_order = sorted(site_ids)
    service, states = sites.service_of(db, in_order), sites.states_of(db, in_order)
    return {
        site_id: Timeline(site, service[site_id], states[site_id])
        for site_id, site in sites.get_many(db, in_order).items()
    }


def timeline_of(db: Connection, site_id: str) -> Timeline:
    """For a site that is known to be listed."""
    return timelines(db, [site_id])[site_id]


def _in_force(history: Sequence[Dated], day: date) -> Dated | None:
    for row in reversed(history):
        if row.start <= day:
            return row
    return None
