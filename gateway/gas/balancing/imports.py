"""Imports what a retailer's gas day needs. A day already balanced changes only as a correction."""

from datetime import date
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from gateway.errors import Refused
from gateway.gas.balancing import accounts, computed, figures, forecasts, making_good, monitoring
from gateway.gas.balancing.figures import BACKCAST, BOOK, CHANGES, FORECAST, NOMINATION
from gateway.gas.balancing.terms import balancing_terms
from gateway.gas.figure_file import FigureFile, days_of
from gateway.imports.importing import Report
from gateway.imports.marks import is_debit
from gateway.imports.measures import Units, all_in
from gateway.imports.readers import read_line, retailer_reader
from gateway.imports.source import Source
from gateway.imports.table_import import Readers
from gateway.instance.home import Instance
from gateway.store import counters, gas_books, gas_days
from gateway.store.database import Connection
from gateway.store.gas_books import EVERYONE, Key
from gateway.store.rows import R
from rating.balancing import Zone
from transactions.table import column_name


class Request(NamedTuple):
    instance: Instance
    source: Source
    actor: str
    correct: bool = False

    def open(self, shape: type[R], units: Units | None = None) -> FigureFile[R]:
        """Unless `units` says otherwise, its figures are of gas."""
        balancing_terms(self.instance)
        return FigureFile(self.source, shape, units or all_in(self.instance.tariff.unit, "quantity", "load"))


class _Quantity(NamedTuple):
    retailer_id: str
    date_: date
    quantity: Decimal
    end: date | None = None


class _Adjustment(NamedTuple):
    retailer_id: str
    date_: date
    quantity: Decimal
    reference: str
    marks: bool = False


class _Prices(NamedTuple):
    date_: date
    low: Decimal
    high: Decimal
    index_: str = "traded"
    end: date | None = None


class _Zone(NamedTuple):
    date_: date
    low: Decimal
    high: Decimal
    end: date | None = None


def import_quantities(request: Request, kind: str) -> Report:
    """Nominations, forecasts or backcasts."""
    file = request.open(_Quantity)
    with request.instance.database.read() as db:
        for line, row in file.rows({"retailer_id": retailer_reader(request.instance, db)}):
            with file.problems.at(line):
                file.put(line, row.retailer_id, days_of(row.date_, row.end), {kind: row.quantity})
    with file.write(request.instance) as db:
        return _store(request, db, file, f"{kind}s")


def import_adjustments(request: Request) -> Report:
    file = request.open(_Adjustment)
    with request.instance.database.read() as db:
        retailer = retailer_reader(request.instance, db)
        readers: Readers = {
            "retailer_id": retailer,
            "quantity": file.number,
            "reference": read_line,
            "marks": is_debit,
        }
        for line, row in file.rows(readers):
            kind = _adjustment_kind(db, row)
            if earlier := file.lines.get(Key(row.retailer_id, row.date_, kind)):
                file.problems.add(line, f"line {earlier} has the same day and reference")
            elif row.marks and row.quantity > 0:
                file.problems.add(
                    line, "it is marked as a debit; write gas taken from an account as negative"
                )
            else:
                file.put(line, row.retailer_id, [row.date_], {kind: row.quantity})
    with file.write(request.instance) as db:
        return _store(request, db, file, "gas adjustments")


def _adjustment_kind(db: Connection, row: _Adjustment) -> str:
    """Release 0.1.0 kept a reference's spaces as they were typed."""
    kind = figures.ADJUSTMENT + row.reference
    held = gas_books.figures_on(db, BOOK, row.retailer_id, row.date_)
    return kind if kind in held else next((each for each in held if each.split() == kind.split()), kind)


def import_market_prices(request: Request) -> Report:
    file = request.open(_Prices, all_in(f"$/{request.instance.tariff.unit}", "low", "high"))
    for line, row in file.rows({"index": column_name, "low": file.number, "high": file.number}):
        with file.problems.at(line):
            if row.low > row.high:
                raise Refused(f"low, {row.low}, is above high, {row.high}")
            prices = {figures.LOWEST + row.index_: row.low, figures.HIGHEST + row.index_: row.high}
            file.put(line, EVERYONE, days_of(row.date_, row.end), prices)
    with file.write(request.instance) as db:
        _note_other_indices(db, file)
        return _store(request, db, file, "market prices")


def _note_other_indices(db: Connection, file: FigureFile[_Prices]) -> None:
    """A corrected price under another index name would leave the wrong one counting."""
    days = {key.day for key in file.values}
    for day, held in gas_books.figures(db, BOOK, EVERYONE, min(days, default=date.max)).items():
        for kind in held if day in days else ():
            if kind.startswith(figures.LOWEST) and Key(EVERYONE, day, kind) not in file.values:
                index = kind.removeprefix(figures.LOWEST)
                file.report.warn(f"{day}: the index {index}, imported before, still counts")


def import_balance_zones(request: Request) -> Report:
    file = request.open(_Zone, all_in("%", "low", "high"))

    def percent(cell: str) -> Decimal:
        return file.number(cell.removesuffix("%").strip())

    for line, row in file.rows({"low": percent, "high": percent}):
        with file.problems.at(line):
            balancing_terms(request.instance).tolerance.row(Zone(row.low, row.high))
            zone = {figures.PIPELINE_LOW: row.low, figures.PIPELINE_HIGH: row.high}
            file.put(line, EVERYONE, days_of(row.date_, row.end), zone)
    with file.write(request.instance) as db:
        return _store(request, db, file, "balance zones")


def _store(request: Request, db: Connection, file: FigureFile[R], what: str) -> Report:
    instance, news = request.instance, file.compare(db, BOOK)
    latest = {r: gas_days.latest(db, r) for r in gas_books.first_days(db, BOOK, BACKCAST)}
    balanced = {retailer_id: last.day for retailer_id, last in latest.items() if last}
    settled = {(row.retailer_id, row.month) for row in gas_days.settlements(db)}
    was_computed = computed.give_way(db, file.values)
    closed = monitoring.closed_accounts(db)
    closed_days = monitoring.closed_days(db)
    reopened: dict[str, date] = {}
    for key in chain(news.added, news.corrected):
        holder, day, kind = key
        touched = [r for r, last in balanced.items() if day <= last and _bears_on(db, r, key)]
        is_settled = (holder, day.replace(day=1)) in settled
        problem = ""
        if kind == NOMINATION and day >= closed.get(holder, date.max) and file.values[key]:
            problem = f"the account of {holder} is closed from {closed[holder]}"
        elif kind == NOMINATION and (holder, day) in closed_days and file.values[key] and not request.correct:
            problem = f"the account of {holder} was closed for {day}; give --correct to accept the gas"
        elif kind == BACKCAST and is_settled and making_good.imported_runs(db, holder, day.replace(day=1)):
            problem = f"{day:%Y-%m} is settled for {holder}; import a settlement instead"
        elif touched and kind != FORECAST:
            reopened |= {r: min(day, reopened.get(r, day)) for r in touched}
            if not request.correct and key not in was_computed:
                problem = "it changes a day already balanced; give --correct to do so"
            if kind == BACKCAST and is_settled:
                computed.await_settlement(db, [day])
        if problem:
            file.problems.add(file.lines[key], problem)
    file.store(instance, db, news, request.actor, what)
    for retailer_id, first in reopened.items():
        outcome = accounts.rework(instance, db, retailer_id, first, request.actor)
        if outcome.held_up:
            raise Refused(
                f"{retailer_id} could not be balanced again: {outcome.held_up}; nothing was imported"
            )
        file.report.files += outcome.files
    file.report.files += making_good.enter_computed(instance, db, request.actor)
    file.report.files += forecasts.send_new(instance, db)
    counters.take(db, CHANGES)
    return file.report


def _bears_on(db: Connection, retailer_id: str, key: Key) -> bool:
    """A day that was balanced with no price traded nothing, so its first prices change nothing."""
    if key.holder != EVERYONE:
        return key.holder == retailer_id
    is_price = key.kind.startswith((figures.LOWEST, figures.HIGHEST))
    if is_price and not figures.price_range(gas_books.figures_on(db, BOOK, EVERYONE, key.day)):
        return False
    return bool(gas_days.between(db, retailer_id, key.day, key.day))
