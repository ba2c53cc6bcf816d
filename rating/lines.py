"""What the engine is given, and what it gives back."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from rating.money import plain
from rating.periods import DAY
from rating.quantities import Facts


class Line(NamedTuple):
    """One charge over one price period. `end` is excluded."""

    charge: str
    component: str
    description: str
    start: date
    end: date
    quantity: Decimal
    unit: str
    days: int
    price: Decimal
    per: str
    amount: Decimal
    rule: str
    section: str

    def as_json(self) -> dict[str, str | int]:
        """As people read it: amounts are strings, and `end` is the last day."""
        return self._asdict() | {
            "start": self.start.isoformat(),
            "end": (self.end - DAY).isoformat(),
            "quantity": plain(self.quantity),
            "price": format(self.price, "f"),
            "amount": str(self.amount),
        }


class Rated(NamedTuple):
    lines: list[Line]
    subtotal: Decimal
    warnings: list[str]


class Period(NamedTuple):
    """The days from `start` up to but not including `end`, at one site.

    `whole` is the read period that this is part of, so that monthly charges and blocks are shared among
    the parts. `daily` is each day's usage, where interval data gives it. `block_share` is the part of the
    whole's blocks that it takes, where that is not its share of the days.
    """

    start: date
    end: date
    usage: Decimal | None
    facts: Facts
    energized: bool = True
    whole: tuple[date, date] | None = None
    daily: Sequence[Decimal] | None = None
    block_share: Decimal | None = None
