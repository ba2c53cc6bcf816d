"""The site catalogue, with each site's retailers and states through time."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from operator import attrgetter
from typing import NamedTuple, TypeVar

import sqlalchemy as sa

from gateway.store import bulk
from gateway.store import rows as typed
from gateway.store.audit_log import AuditEntry
from gateway.store.database import Connection
from gateway.store.tables.exchange import audit_log, journal, requests
from gateway.store.tables.market import service, site_changes, site_states, sites

# The first day of a history that was imported without one.
ALWAYS = date(1900, 1, 1)
# The audit log's action for an amendment.
AMENDED = "site amended"


class Site(NamedTuple):
    """`residential` is None where it is not known. Its classes and zone are the latest that it was given."""

    id: str
    residential: bool | None
    address: str
    profile_class: str
    loss_class: str
    added_on: date
    zone: str = ""


class Service(NamedTuple):
    """A retailer's time at a site, until the next one starts. Only an enrolment has a request ID."""

    site_id: str
    start: date
    retailer_id: str
    account_number: str = ""
    business_function: str = ""
    request_id: str = ""


class State(NamedTuple):
    """It lasts until the site's next one starts. `facts` is a JSON object, or empty."""

    site_id: str
    start: date
    rate: str
    energized: bool
    facts: str
    retired: bool = False


class Change(NamedTuple):
    """One aspect's value from a day. `end` is excluded."""

    site_id: str
    aspect: str
    value: str
    start: date
    end: date | None = None


class Switch(NamedTuple):
    site_id: str
    start: date
    retailer_id: str
    request_id: str
    previous: str | None


class Asked(NamedTuple):
    """A request that named a site, with the reason in its answer."""

    retailer_id: str
    transaction_id: str
    kind: str
    reason: str
    received_at: int


Dated = TypeVar("Dated", Service, State)


def add(db: Connection, rows: Iterable[Site]) -> None:
    bulk.insert(db, sites, Site._fields, rows)


def update(db: Connection, site: Site) -> None:
    details = {name: value for name, value in site._asdict().items() if name != "id"}
    db.execute(sites.update().where(sites.c.id == site.id).values(details))


def get_many(db: Connection, site_ids: Collection[str]) -> dict[str, Site]:
    query = typed.select(Site, sites).where(bulk.among(db, sites.c.id, site_ids))
    return {site.id: site for site in typed.every(db, Site, query)}


def count(db: Connection) -> int:
    return db.scalar(sa.select(sa.func.count()).select_from(sites)) or 0


def add_service(db: Connection, rows: Iterable[Service]) -> None:
    """In the key's order, which costs less than a file's."""
    bulk.insert(db, service, Service._fields, sorted(rows, key=attrgetter("site_id")))


def service_of(db: Connection, site_ids: Collection[str]) -> dict[str, list[Service]]:
    """Each site's retailers, earliest first. A site that is not in the catalogue is absent."""
    return _histories(db, Service, service, site_ids)


def remove_service(db: Connection, rows: Collection[Service]) -> None:
    if rows:
        same = service.c.site_id == sa.bindparam("site"), service.c.start == sa.bindparam("day")
        db.execute(service.delete().where(*same), [{"site": row.site_id, "day": row.start} for row in rows])


def ever_served_by(db: Connection, retailer_id: str) -> list[str]:
    query = sa.select(service.c.site_id).where(service.c.retailer_id == retailer_id)
    return list(db.scalars(query.distinct().order_by(service.c.site_id)))


def page(db: Connection, after_site: str, limit: int) -> list[Site]:
    query = typed.select(Site, sites).where(sites.c.id > after_site)
    return typed.every(db, Site, query.order_by(sites.c.id).limit(limit))


def switches(db: Connection, first: date, end: date) -> Iterator[Switch]:
    """Changes of service that begin in a period, each with the `previous` retailer, if there was one."""
    before = service.alias()
    previous = sa.select(before.c.retailer_id).where(
        before.c.site_id == service.c.site_id, before.c.start < service.c.start
    )
    last = previous.order_by(before.c.start.desc()).limit(1).scalar_subquery()
    query = typed.select(Switch, service, previous=last).order_by(service.c.start, service.c.site_id)
    switched = sa.or_(service.c.request_id != "", previous.exists())
    return typed.streamed(db, Switch, query.where(service.c.start >= first, service.c.start < end, switched))


def requests_for(db: Connection, site_id: str) -> list[Asked]:
    """Every well-formed request that named a site, in the order of arrival."""
    query = typed.select(Asked, requests, journal).where(
        requests.c.arrival == journal.c.arrival, requests.c.site_id == site_id
    )
    return typed.every(db, Asked, query.order_by(requests.c.arrival, requests.c.line))


def amendments(db: Connection, site_id: str) -> list[AuditEntry]:
    c = audit_log.c
    query = typed.select(AuditEntry, audit_log).where(c.action == AMENDED, c.subject == site_id)
    return typed.every(db, AuditEntry, query.order_by(c.number))


def add_states(db: Connection, rows: Iterable[State]) -> None:
    bulk.insert(db, site_states, State._fields, rows)


def replace_states(db: Connection, states: Mapping[str, Sequence[State]]) -> None:
    db.execute(site_states.delete().where(bulk.among(db, site_states.c.site_id, states)))
    add_states(db, [state for own in states.values() for state in own])


def replace_changes(db: Connection, changes: Mapping[str, Sequence[Change]]) -> None:
    db.execute(site_changes.delete().where(bulk.among(db, site_changes.c.site_id, changes)))
    numbered = [(position, *change) for own in changes.values() for position, change in enumerate(own)]
    bulk.insert(db, site_changes, ("position", *Change._fields), numbered)


def changes_of(
    db: Connection, site_ids: Collection[str], aspects: Collection[str] = ()
) -> dict[str, list[Change]]:
    """In the order of entry, and of every aspect unless some are named. A site with none is absent."""
    c = site_changes.c
    query = typed.select(Change, site_changes).where(bulk.among(db, c.site_id, site_ids))
    if aspects:
        query = query.where(c.aspect.in_(aspects))
    return typed.grouped(
        typed.every(db, Change, query.order_by(c.site_id, c.position)), attrgetter("site_id")
    )


def ever_changed(db: Connection) -> list[str]:
    several = sa.select(site_states.c.site_id).group_by(site_states.c.site_id).having(sa.func.count() > 1)
    return sorted(db.scalars(sa.union(several, sa.select(site_changes.c.site_id))))


def states_of(db: Connection, site_ids: Collection[str]) -> dict[str, list[State]]:
    return _histories(db, State, site_states, site_ids)


def served_counts(db: Connection, day: date) -> dict[str, int]:
    later = service.alias()
    replaced = sa.exists().where(
        later.c.site_id == service.c.site_id, later.c.start > service.c.start, later.c.start <= day
    )
    query = sa.select(service.c.retailer_id, sa.func.count()).where(service.c.start <= day, ~replaced)
    return {retailer_id: n for retailer_id, n in db.execute(query.group_by(service.c.retailer_id))}  # noqa: C416


def without_history(db: Connection) -> list[str]:
    lacking = sa.or_(*(~sa.exists().where(t.c.site_id == sites.c.id) for t in (service, site_states)))
    return list(db.scalars(sa.select(sites.c.id).where(lacking)))


def _histories(
    db: Connection, shape: type[Dated], table: sa.Table, site_ids: Collection[str]
) -> dict[str, list[Dated]]:
    query = typed.select(shape, table).where(bulk.among(db, table.c.site_id, site_ids))
    return typed.grouped(
        typed.every(db, shape, query.order_by(table.c.site_id, table.c.start)), attrgetter("site_id")
    )
