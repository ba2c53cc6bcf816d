"""Tells a retailer that it has lost a site (SRO), or gained one that it did not ask for (SRN)."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from gateway.exchange.outbox import Outbox
from gateway.sites.classes import class_changes, classes_on
from gateway.sites.timeline import timelines
from gateway.store.database import Connection
from gateway.store.sites import Service


class _Lost(NamedTuple):
    site_id: str
    switch_date: date
    business_function: str
    account_number: str


class _Gained(NamedTuple):
    site_id: str
    switch_date: date
    account_number: str
    business_function: str
    profile_class: str
    loss_class: str
    energized: str


def tell_lost(outbox: Outbox, lost: Iterable[tuple[Service, date]]) -> None:
    """Each pair is the service that ends, and the first day without it."""
    files = defaultdict(list)
    for ended, day in lost:
        files[ended.retailer_id].append(
            _Lost(ended.site_id, day, ended.business_function, ended.account_number)
        )
    for retailer_id, rows in files.items():
        outbox.send_rows(retailer_id, "SRO", rows)


def tell_gained(
    db: Connection, outbox: Outbox, retailer_id: str, gained: Sequence[Service], cause: str
) -> None:
    """`cause` stands where a request's ID would."""
    known = timelines(db, [service.site_id for service in gained])
    reclassed = class_changes(db, known)
    rows = []
    for service in gained:
        timeline = known[service.site_id]
        classes = classes_on(timeline.site, reclassed.get(service.site_id, ()), service.start)
        rows.append(
            _Gained(
                service.site_id,
                service.start,
                service.account_number,
                service.business_function,
                classes.profile_class,
                classes.loss_class,
                "yes" if timeline.energized else "no",
            )
        )
    outbox.send_rows(retailer_id, "SRN", rows, status="success", request_id=cause)
