"""Whether someone's health depends on a site's supply."""

from collections.abc import Mapping, Sequence
from datetime import date

from gateway.instance.home import Instance
from gateway.sites.timeline import Timeline
from gateway.store import customers
from gateway.store.customers import Declaration
from gateway.store.database import Connection


def critical_sites(instance: Instance, db: Connection, known: Mapping[str, Timeline]) -> set[str]:
    said = customers.declarations(db, known)
    today = instance.calendar.day_of(instance.now(db))
    return {site_id for site_id, own in said.items() if _depends(instance, known[site_id], own, today)}


def _depends(instance: Instance, timeline: Timeline, said: Sequence[Declaration], today: date) -> bool:
    """Any retailer's yes counts. One that has left, or is yet to come, speaks only for its own customer."""
    affirmed: set[str] = set()
    for each in said:
        days = instance.calendar.day_of(each.received_at), today
        if each.critical_supply == "yes":
            affirmed.add(each.retailer_id)
        elif each.retailer_id in map(timeline.retailer_on, days):
            affirmed.clear()
        else:
            affirmed.discard(each.retailer_id)
    return bool(affirmed)
