"""The load that settlement has given to a retailer."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from gateway.instance.market_time import DAY
from gateway.own.scope import Scope
from gateway.own.sites import own_timeline
from gateway.settlement import results, schedule


class Settled(NamedTuple):
    """Of a market day, or of the hour that begins `at`. `ufe` is its share of unaccounted-for energy."""

    day: date
    at: str | None
    load: Decimal
    loss: Decimal
    ufe: Decimal
    exported: Decimal
    stage: str
    run_id: int


class OwnRun(NamedTuple):
    number: int
    stage: str
    first_day: date
    last_day: date
    made: str


def is_done_here(scope: Scope) -> bool:
    return schedule.settles(scope.instance, scope.db)


def runs(scope: Scope) -> list[OwnRun]:
    """The latest first."""
    return [
        OwnRun(run.id, run.stage, run.start, run.end - DAY, scope.instance.calendar.show(run.made_at))
        for run in reversed(results.runs(scope.db, retailer_id=scope.retailer_id))
    ]


def by_period(scope: Scope, start: date, end: date) -> list[Settled]:
    """Each hour, or each gas day, at its latest stage. `end` is excluded."""
    return [
        Settled(r.day, scope.show(r.start_at), r.load, r.loss, r.ufe, r.exported, r.stage, r.run_id)
        for r in results.by_retailer(scope.db, start, end, retailer_id=scope.retailer_id)
    ]


def by_day(scope: Scope, start: date, end: date) -> list[Settled]:
    days = groupby(by_period(scope, start, end), attrgetter("day"))
    return [_added(list(periods)) for _, periods in days]


def of_site(scope: Scope, site_id: str, start: date, end: date) -> list[Settled]:
    """Days that a run gave to the retailer, and that are still its own."""
    # It loads PyArrow, which most commands never need.
    from gateway.settlement.site_results import days_of_site

    timeline = own_timeline(scope, site_id)
    return [
        Settled(each.day, None, each.load, each.loss, each.ufe, each.exported, each.stage, each.run_id)
        for each in days_of_site(scope.db, site_id, start, end, retailer_id=scope.retailer_id)
        if timeline.retailer_on(each.day) == scope.retailer_id
    ]


def _added(periods: list[Settled]) -> Settled:
    def total(values: Iterable[Decimal]) -> Decimal:
        return sum(values, Decimal(0))

    return periods[0]._replace(
        at=None,
        load=total(each.load for each in periods),
        loss=total(each.loss for each in periods),
        ufe=total(each.ufe for each in periods),
        exported=total(each.exported for each in periods),
    )
