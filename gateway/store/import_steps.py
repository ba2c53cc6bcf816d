"""The steps of a large import, which count for nothing until they are accepted, and the rows left out."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import rows
from gateway.store.database import Connection
from gateway.store.tables.imports import accepted_imports, import_steps, left_out_rows

_c = import_steps.c


class Step(NamedTuple):
    number: int
    step: str


class LeftOut(NamedTuple):
    """A row of an accepted file that the rules no longer allowed when its step came."""

    number: int
    kind: str
    at: int
    line: int
    what: str
    reason: str


def add(db: Connection, kind: str, number: int, text: str) -> None:
    db.execute(import_steps.insert().values(kind=kind, number=number, step=text))


def accept(db: Connection, kind: str) -> None:
    if has_steps(db, kind):
        db.execute(accepted_imports.insert().values(kind=kind))


def accepted(db: Connection) -> list[str]:
    """The kinds that have a file partly stored."""
    return list(db.scalars(accepted_imports.select().order_by(accepted_imports.c.kind)))


def has_steps(db: Connection, kind: str) -> bool:
    return db.scalar(sa.select(_c.number).where(_c.kind == kind).limit(1)) is not None


def first(db: Connection, kind: str) -> Step | None:
    query = rows.select(Step, import_steps).where(_c.kind == kind)
    return rows.first(db, Step, query.order_by(_c.number).limit(1))


def remove(db: Connection, kind: str, number: int) -> None:
    """The import ends with its last step."""
    db.execute(import_steps.delete().where(_c.kind == kind, _c.number == number))
    if not has_steps(db, kind):
        db.execute(accepted_imports.delete().filter_by(kind=kind))


@contextmanager
def undone_on_error(db: Connection) -> Iterator[None]:
    """The transaction goes on without what the block wrote."""
    with db.begin_nested():
        yield


def leave_out(db: Connection, row: LeftOut) -> None:
    db.execute(left_out_rows.insert().values(row._asdict()))


def left_out(db: Connection) -> list[LeftOut]:
    return rows.every(db, LeftOut, rows.select(LeftOut, left_out_rows).order_by(left_out_rows.c.number))


def dismiss(db: Connection, number: int) -> None:
    db.execute(left_out_rows.delete().filter_by(number=number))
