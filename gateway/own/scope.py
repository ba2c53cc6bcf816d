"""One retailer's view of the store, at one moment."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Protocol, TypeVar

from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.store import retailers
from gateway.store.database import Connection


class Owned(Protocol):
    @property
    def retailer_id(self) -> str: ...


R = TypeVar("R", bound=Owned)


class NotFound(Refused):
    """Said alike of what does not exist and of what is another retailer's."""

    def __init__(self, what: str) -> None:
        super().__init__(f"you have no {what}")


@dataclass(frozen=True)
class Scope:
    """Whoever makes one has checked that the caller is this retailer, or acts for it."""

    instance: Instance
    db: Connection
    retailer_id: str

    def __post_init__(self) -> None:
        # To many queries, an empty ID means every retailer.
        if not self.retailer_id:
            raise ValueError("a scope needs a retailer")

    @cached_property
    def name(self) -> str:
        return retailers.known(self.db, self.retailer_id).name

    @cached_property
    def now(self) -> int:
        return self.instance.now(self.db)

    @cached_property
    def market_day(self) -> date:
        return self.instance.calendar.day_of(self.now)

    @cached_property
    def today(self) -> date:
        """The civil date, by which money falls due."""
        return self.instance.today(self.db)

    def show(self, instant: int | None) -> str | None:
        return None if instant is None else self.instance.calendar.show(instant)

    def owns(self, row: Owned) -> bool:
        return row.retailer_id == self.retailer_id

    def own(self, row: R | None, what: str) -> R:
        """A row that was found by its number, if it is this retailer's."""
        if row is None or not self.owns(row):
            raise NotFound(what)
        return row


@contextmanager
def scope_of(instance: Instance, retailer_id: str) -> Iterator[Scope]:
    with instance.database.read() as db:
        yield Scope(instance, db, retailer_id)
