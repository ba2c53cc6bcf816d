"""Saved ways of reading other systems' files."""

from typing import NamedTuple

from gateway.store import bulk, rows
from gateway.store.database import Connection
from gateway.store.tables.imports import import_mappings


class SavedMapping(NamedTuple):
    name: str
    options: str


def every(db: Connection) -> list[SavedMapping]:
    return sorted(rows.every(db, SavedMapping, rows.select(SavedMapping, import_mappings)))


def put(db: Connection, mapping: SavedMapping) -> None:
    bulk.put(db, import_mappings, [mapping])


def remove(db: Connection, name: str) -> None:
    db.execute(import_mappings.delete().where(import_mappings.c.name == name))
