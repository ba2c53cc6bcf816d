"""The sites as they stand on one day."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from gateway.instance.home import Instance
from gateway.progress import BATCH
from gateway.sites.timeline import Timeline, timelines
from gateway.store import sites
from gateway.store.database import Connection


class ListedSite(NamedTuple):
    site_id: str
    retailer_id: str
    rate: str
    state: str


def every_site(db: Connection) -> Iterator[tuple[sites.Site, Timeline]]:
    """In order of ID, a page in memory at a time."""
    after = ""
    while page := sites.page(db, after, BATCH):
        after = page[-1].id
        known = timelines(db, [site.id for site in page])
        yield from ((site, known[site.id]) for site in page)


def sites_on(
    instance: Instance, db: Connection, on: date | None, retailer_id: str | None, rate: str | None
) -> Iterator[ListedSite]:
    """With `on`, a site counts as energized if it was for any part of that market day."""
    day = on or instance.market_day(instance.now(db))
    for site, timeline in every_site(db):
        state, served_by = timeline.state_on(day), timeline.retailer_on(day)
        if retailer_id in (None, served_by) and rate in (None, state.rate):
            supply = state if on else timeline
            standing = "retired" if supply.retired else "energized" if supply.energized else "disconnected"
            yield ListedSite(site.id, served_by, state.rate, standing)
