"""The SSH keys that retailers log in with."""

import sqlalchemy as sa

from gateway.store.bulk import upsert
from gateway.store.database import Connection
from gateway.store.tables.market import ssh_keys


def add(db: Connection, retailer_id: str, fingerprint: str, public_key: str, at: int) -> None:
    values = {
        "retailer_id": retailer_id,
        "fingerprint": fingerprint,
        "public_key": public_key,
        "added_at": at,
    }
    db.execute(upsert(db, ssh_keys).values(values).on_conflict_do_nothing())


def of_retailer(db: Connection, retailer_id: str) -> list[str]:
    return list(db.scalars(sa.select(ssh_keys.c.public_key).where(ssh_keys.c.retailer_id == retailer_id)))
