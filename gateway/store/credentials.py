"""Partners' SSH keys and certificates, and the agents who may use theirs for a retailer."""

from collections.abc import Iterable
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import rows
from gateway.store.bulk import upsert
from gateway.store.database import Connection
from gateway.store.tables.transport import agencies, agents, credentials, revoked_serials


class Credential(NamedTuple):
    id: int
    holder: str
    fingerprint: str
    kind: str
    text: str
    subject: str
    encrypts: bool
    starts_at: int
    expires_at: int | None
    retired_at: int | None
    revoked_at: int | None
    reason: str


_in_order = rows.select(Credential, credentials).order_by(credentials.c.id)


def put(db: Connection, holder: str, fingerprint: str, **values: object) -> None:
    statement = upsert(db, credentials).values(holder=holder, fingerprint=fingerprint, reason="", **values)
    db.execute(statement.on_conflict_do_update(index_elements=["holder", "fingerprint"], set_=values))


def update(db: Connection, credential_id: int, **values: object) -> None:
    db.execute(credentials.update().where(credentials.c.id == credential_id).values(**values))


def every(db: Connection) -> list[Credential]:
    return rows.every(db, Credential, _in_order)


def of_holder(db: Connection, holder: str) -> list[Credential]:
    return rows.every(db, Credential, _in_order.where(credentials.c.holder == holder))


def with_fingerprint(db: Connection, fingerprint: str) -> list[Credential]:
    return rows.every(db, Credential, _in_order.where(credentials.c.fingerprint == fingerprint))


def acting_for(db: Connection, retailer_id: str) -> list[Credential]:
    """A retailer's own credentials, and its agents'."""
    its_agents = sa.select(agencies.c.agent_id).where(agencies.c.retailer_id == retailer_id)
    holder = credentials.c.holder
    return rows.every(db, Credential, _in_order.where((holder == retailer_id) | holder.in_(its_agents)))


def add_revoked_serials(db: Connection, issuer: str, serials: Iterable[str]) -> None:
    if revoked := [{"issuer": issuer, "serial": serial} for serial in serials]:
        db.execute(upsert(db, revoked_serials).on_conflict_do_nothing(), revoked)


def is_revoked_serial(db: Connection, issuer: str, serial: str) -> bool:
    found = (revoked_serials.c.issuer == issuer, revoked_serials.c.serial == serial)
    return db.execute(revoked_serials.select().where(*found)).first() is not None


def add_agent(db: Connection, agent_id: str, name: str) -> None:
    db.execute(agents.insert().values(id=agent_id, name=name))


def agent_names(db: Connection) -> dict[str, str]:
    return {row.id: row.name for row in db.execute(agents.select().order_by(agents.c.id))}


def clients_of(db: Connection, agent_id: str) -> list[str]:
    query = sa.select(agencies.c.retailer_id).where(agencies.c.agent_id == agent_id)
    return list(db.scalars(query.order_by(agencies.c.retailer_id)))


def appoint(db: Connection, agent_id: str, retailer_id: str) -> None:
    db.execute(
        upsert(db, agencies).values(agent_id=agent_id, retailer_id=retailer_id).on_conflict_do_nothing()
    )


def dismiss(db: Connection, agent_id: str, retailer_id: str) -> None:
    db.execute(
        agencies.delete().where(agencies.c.agent_id == agent_id, agencies.c.retailer_id == retailer_id)
    )
