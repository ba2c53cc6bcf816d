"""The loads that the gateway works out itself, and how they enter the accounts.

They are kept in a book of their own. One is entered only where nothing was imported, and an import replaces
it, so an imported figure wins whichever came first.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal

from gateway.gas.balancing.figures import BACKCAST, BOOK, CHANGES, FORECAST, NOMINATION
from gateway.gas.quantities import tidy
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import counters, gas_books, gas_days
from gateway.store.database import Connection
from gateway.store.gas_books import EVERYONE, Key
from rating.balancing import ZERO

# By retailer, day and kind: a forecast, a backcast, S1, S2 or S3. Each day worked out has one for EVERYONE.
_LOADS = "computed loads"
# Marks the figures of the accounts that came from it.
_ENTERED = "computed figures"
# The months whose computed settlement may differ from what the accounts have.
_WAITING, _MONTH = "settlements to enter", "month"


def put(db: Connection, kind: str, days: Collection[date], loads: Mapping[tuple[str, date], Decimal]) -> None:
    """A retailer that had a load on one of the days, and now has none, gets 0."""
    values = {Key(EVERYONE, day, kind): ZERO for day in days}
    for holder in gas_books.first_days(db, _LOADS, kind) if days else ():
        values |= {Key(holder, day, kind): ZERO for day in of(db, kind, holder, min(days)) if day in days}
    values |= {Key(retailer_id, day, kind): tidy(load) for (retailer_id, day), load in loads.items()}
    gas_books.put_figures(db, _LOADS, values)


def of(db: Connection, kind: str, holder: str, first: date, last: date = date.max) -> dict[date, Decimal]:
    found = gas_books.figures(db, _LOADS, holder, first, last)
    return {day: values[kind] for day, values in found.items() if kind in values}


def holders(db: Connection, kind: str) -> set[str]:
    return gas_books.first_days(db, _LOADS, kind).keys() - {EVERYONE}


def entered(db: Connection, holder: str, first: date = date.min) -> set[Key]:
    found = gas_books.figures(db, _ENTERED, holder, first)
    return {Key(holder, day, kind) for day, kinds in found.items() for kind in kinds}


def mark(db: Connection, keys: Iterable[Key]) -> None:
    gas_books.put_figures(db, _ENTERED, dict.fromkeys(keys, ZERO))


def give_way(db: Connection, imported: Collection[Key]) -> set[Key]:
    """Returns those of the imported figures that replace a computed one."""
    first = min((key.day for key in imported), default=date.max)
    ours = {key for holder in {key.holder for key in imported} for key in entered(db, holder, first)}
    replaced = ours.intersection(imported)
    gas_books.remove_figures(db, _ENTERED, replaced)
    return replaced


def enter_forecasts(db: Connection, days: Collection[date]) -> None:
    for holder in holders(db, FORECAST) if days else ():
        _enter(db, holder, FORECAST, of(db, FORECAST, holder, min(days)))


def enter_backcasts(instance: Instance, db: Connection, again: Collection[date] = ()) -> dict[str, date]:
    """Those of days not yet balanced, and of any days that have been worked out `again`.

    Returns the accounts in which a balanced day has changed, each with the first. A settled month is left.
    """
    changed = {}
    for holder, opens in openings(instance, db).items():
        last = gas_days.latest(db, holder)
        unbalanced = last.day + DAY if last else opens
        first = max(opens, min([unbalanced, *again]))
        settled = {row.month for row in gas_days.settlements(db, retailer_id=holder)}
        loads = {
            day: load
            for day, load in _backcasts(db, holder, first).items()
            if day >= unbalanced
            or (day in again and day.replace(day=1) not in settled and gas_days.latest(db, holder, day))
        }
        if days := _enter(db, holder, BACKCAST, loads):
            counters.take(db, CHANGES)
            if min(days) < unbalanced:
                changed[holder] = min(days)
    return changed


def openings(instance: Instance, db: Connection) -> dict[str, date]:
    """The day from which each account takes computed loads: the first for which anyone has a figure.

    The default supplier need not keep an account, so its own first figure opens it.
    """
    with_load = holders(db, BACKCAST) | holders(db, "S1") | holders(db, "S2") | holders(db, "S3")
    if not of(db, BACKCAST, EVERYONE, date.min) and not with_load:
        return {}
    firsts: dict[str, date] = {}
    for kind in (NOMINATION, BACKCAST):
        for holder, day in gas_books.first_days(db, BOOK, kind).items():
            firsts[holder] = min(day, firsts.get(holder, day))
    if not firsts:
        return {}
    default = instance.settings.default_supplier
    found = dict.fromkeys(sorted({*firsts, *with_load} - {default}), min(firsts.values()))
    return found | {holder: day for holder, day in firsts.items() if holder == default}


def nominated_and_waiting(db: Connection) -> Iterator[date]:
    """Each account's first day that has a nomination and is not balanced."""
    for holder in gas_books.first_days(db, BOOK, NOMINATION):
        last = gas_days.latest(db, holder)
        later = gas_books.figures(db, BOOK, holder, last.day + DAY if last else date.min)
        if nominated := [day for day, values in later.items() if NOMINATION in values]:
            yield nominated[0]


def balanced_days(db: Connection, first: date) -> set[date]:
    """Those that any account has balanced."""
    accounts = gas_books.first_days(db, BOOK, BACKCAST)
    return {each.day for holder in accounts for each in gas_days.between(db, holder, first)}


def await_settlement(db: Connection, days: Iterable[date]) -> None:
    gas_books.put_figures(db, _WAITING, {Key(EVERYONE, day.replace(day=1), _MONTH): ZERO for day in days})


def awaiting_settlement(db: Connection) -> list[date]:
    return list(gas_books.figures(db, _WAITING, EVERYONE))


def settlement_entered(db: Connection, month: date) -> None:
    gas_books.remove_figures(db, _WAITING, [Key(EVERYONE, month, _MONTH)])


def _backcasts(db: Connection, holder: str, first: date) -> dict[date, Decimal]:
    """A retailer with no load gets a backcast of 0 only where its account needs one to go on.

    One whose load is all imported has sites that the gateway does not know, and gets none.
    """
    loads, given = of(db, BACKCAST, holder, first - DAY), gas_books.figures(db, BOOK, holder, first - DAY)
    if not loads and any(values.get(BACKCAST) for values in given.values()):
        return {}
    for day in sorted(of(db, BACKCAST, EVERYONE, first).keys() - loads.keys()):
        had_load = loads.get(day - DAY) or given.get(day - DAY, {}).get(BACKCAST)
        if had_load or given.get(day, {}).keys() - {FORECAST}:
            loads[day] = ZERO
    return {day: load for day, load in loads.items() if day >= first}


def _enter(db: Connection, holder: str, kind: str, loads: Mapping[date, Decimal]) -> list[date]:
    """Returns the days whose figure is new or has changed."""
    if not loads:
        return []
    held, ours = gas_books.figures(db, BOOK, holder, min(loads)), entered(db, holder, min(loads))
    new = {}
    for day, load in loads.items():
        key, old = Key(holder, day, kind), held.get(day, {}).get(kind)
        if old is None or (key in ours and old != load):
            new[key] = load
    gas_books.put_figures(db, BOOK, new)
    mark(db, new)
    return [key.day for key in new]
