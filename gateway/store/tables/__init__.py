"""The schema. Instants are UTC seconds since 1970, money is cents, and other decimals are text."""

from typing import TypeVar

import sqlalchemy as sa
from sqlalchemy.types import TypeEngine

T = TypeVar("T")

metadata = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "fk": "fk_%(table_name)s_%(column_0_N_name)s",
    }
)

# SQLite numbers a key by itself only if it is declared INTEGER, which there holds 64 bits.
Big = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def required(name: str, kind: TypeEngine[T] | type[TypeEngine[T]], *more: sa.ForeignKey) -> sa.Column[T]:
    return sa.Column(name, kind, *more, nullable=False)
