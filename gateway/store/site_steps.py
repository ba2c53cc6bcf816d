"""The steps of a large file of sites. They count for nothing until they are accepted, all together."""

import json
from datetime import date
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import counters
from gateway.store.database import Connection
from gateway.store.sites import Change, Service, Site, State
from gateway.store.tables.imports import site_import_steps

_ACCEPTED = "site import accepted"
_c = site_import_steps.c


class Step(NamedTuple):
    """`added`, `service` and `states` have a row for each new site.

    With no `effective` day, what is `told` holds from the first, and replaces what is `superseded`.
    """

    effective: date | None
    added: list[Site]
    service: list[Service]
    states: list[State]
    updated: list[Site]
    told: list[Change]
    superseded: list[Change]


def dump(step: Step) -> str:
    return json.dumps(step._asdict(), default=lambda day: {"day": day.isoformat()})


def load(text: str) -> Step:
    parts = json.loads(text, object_hook=lambda own: date.fromisoformat(own["day"]) if "day" in own else own)
    return Step(
        parts["effective"],
        [Site(*row) for row in parts["added"]],
        [Service(*row) for row in parts["service"]],
        [State(*row) for row in parts["states"]],
        [Site(*row) for row in parts["updated"]],
        [Change(*row) for row in parts["told"]],
        [Change(*row) for row in parts["superseded"]],
    )


def add(db: Connection, number: int, text: str) -> None:
    counters.put(db, _ACCEPTED, 0)
    db.execute(site_import_steps.insert().values(number=number, step=text))


def accept(db: Connection) -> None:
    counters.put(db, _ACCEPTED, 1)


def are_accepted(db: Connection) -> bool:
    return bool(counters.get(db, _ACCEPTED))


def first(db: Connection) -> int | None:
    number: int | None = db.scalar(sa.select(sa.func.min(_c.number)))
    return number


def get(db: Connection, number: int) -> Step:
    return load(db.execute(sa.select(_c.step).where(_c.number == number)).scalar_one())


def remove(db: Connection, number: int) -> None:
    db.execute(site_import_steps.delete().where(_c.number == number))
