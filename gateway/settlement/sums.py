"""Settled energy added up: by retailer, by day, or altogether."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from gateway.settlement.results import Result, energy
from gateway.store import settlement_totals
from gateway.store.database import Connection
from gateway.store.rows import grouped
from gateway.store.settlement import Run, Share
from gateway.store.settlement_totals import DayShare


class Sum(NamedTuple):
    load: Decimal
    loss: Decimal
    ufe: Decimal
    exported: Decimal

    @property
    def to_buy(self) -> Decimal:
        """Over all retailers, this is the zone load."""
        return self.load + self.loss + self.ufe


class DayResult(NamedTuple):
    day: date
    retailer_id: str
    zone: str
    figures: Sum
    run: Run


def added(parts: Iterable[Sum | Result]) -> Sum:
    listed = list(parts)
    return Sum(*(sum((getattr(each, name) for each in listed), Decimal(0)) for name in Sum._fields))


def of_shares(shares: Sequence[Share | DayShare], places: int) -> Sum:
    return Sum(*(energy(sum(getattr(each, name) for each in shares), places) for name in Sum._fields))


def of_retailers(shares: Iterable[Share], places: int) -> dict[str, Sum]:
    own = grouped(shares, attrgetter("retailer_id"))
    return {retailer_id: of_shares(own[retailer_id], places) for retailer_id in sorted(own)}


def by_day(db: Connection, run: Run, days: Collection[date]) -> list[DayResult]:
    return [
        DayResult(each.day, each.retailer_id, each.zone, of_shares([each], run.places), run)
        for each in settlement_totals.by_day(db, run.id, days)
    ]
