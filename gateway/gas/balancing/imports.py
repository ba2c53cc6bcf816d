"""Imports what a retailer's gas day needs. A day already balanced changes only as a correction."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from gateway.errors import Refused
from gateway.gas.balancing import accounts, figures, monitoring
from gateway.gas.balancing.figures import BACKCAST, BOOK, CHANGES, FORECAST, NOMINATION
from gateway.gas.balancing.terms import balancing_terms
from gateway.gas.books import FigureFile, days_of, retailer_reader
from gateway.imports.importing import Report
from gateway.instance.home import Instance
from gateway.store import counters, gas_books, gas_days
from gateway.store.database import Connection
from gateway.store.gas_books import EVERYONE
from rating.balancing import Zone
from transactions.cells import DateOrder
from transactions.table import column_name


@dataclass(frozen=True)
class Request:
    instance: Instance
    path: Path
    actor: str
    date_order: DateOrder | None = None
    correct: bool = False

    def open(self, required: tuple[str, ...], *optional: str) -> FigureFile:
        balancing_terms(self.instance)
        return FigureFile(self.path, required, optional, self.date_order)


def import_quantities(request: Request, kind: str) -> Report:
    """Nominations, forecasts or backcasts."""
    file = request.open(("retailer_id", "date", "quantity"), "end")
    with request.instance.database.write() as db:

        def take(row: Any) -> None:
            for day in days_of(row):
                file.put(row["retailer_id"], day, kind, row["quantity"])

        retailer = retailer_reader(request.instance, db)
        file.read(
            {"retailer_id": retailer, "date": file.day, "end": file.day, "quantity": file.quantity}, take
        )
        return _store(request, db, file, f"{kind}s")


def import_adjustments(request: Request) -> Report:
    file = request.open(("retailer_id", "date", "quantity", "reference"))
    with request.instance.database.write() as db:

        def take(row: Any) -> None:
            key = (row["retailer_id"], row["date"], figures.ADJUSTMENT + row["reference"])
            if key in file.lines:
                raise Refused(f"line {file.lines[key]} has the same day and reference")
            file.put(*key, row["quantity"])

        retailer = retailer_reader(request.instance, db)
        file.read(
            {"retailer_id": retailer, "date": file.day, "quantity": file.number, "reference": str}, take
        )
        return _store(request, db, file, "gas adjustments")


def import_market_prices(request: Request) -> Report:
    file = request.open(("date", "low", "high"), "index", "end")

    def take(row: Any) -> None:
        if row["low"] > row["high"]:
            raise Refused(f"low, {row['low']}, is above high, {row['high']}")
        for day in days_of(row):
            file.put(EVERYONE, day, figures.LOWEST + row.get("index", "traded"), row["low"])
            file.put(EVERYONE, day, figures.HIGHEST + row.get("index", "traded"), row["high"])

    numbers = {"low": file.number, "high": file.number}
    file.read({"date": file.day, "end": file.day, "index": column_name, **numbers}, take)
    with request.instance.database.write() as db:
        _note_other_indices(db, file)
        return _store(request, db, file, "market prices")


def _note_other_indices(db: Connection, file: FigureFile) -> None:
    """A corrected price under another index name would leave the wrong one counting."""
    days = {day for _, day, _ in file.values}
    for day, held in gas_books.figures(db, BOOK, EVERYONE, min(days, default=date.max)).items():
        for kind in held if day in days else ():
            if kind.startswith(figures.LOWEST) and (EVERYONE, day, kind) not in file.values:
                file.report.warn(
                    f"{day}: the index {kind.removeprefix(figures.LOWEST)}, imported before, still counts"
                )


def import_balance_zones(request: Request) -> Report:
    file = request.open(("date", "low", "high"), "end")

    def percent(cell: str) -> Decimal:
        return file.number(cell.removesuffix("%").strip())

    def take(row: Any) -> None:
        balancing_terms(request.instance).tolerance.row(Zone(row["low"], row["high"]))
        for day in days_of(row):
            file.put(EVERYONE, day, figures.PIPELINE_LOW, row["low"])
            file.put(EVERYONE, day, figures.PIPELINE_HIGH, row["high"])

    file.read({"date": file.day, "end": file.day, "low": percent, "high": percent}, take)
    with request.instance.database.write() as db:
        return _store(request, db, file, "balance zones")


def _store(request: Request, db: Connection, file: FigureFile, what: str) -> Report:
    instance, changes = request.instance, file.changes(db, BOOK)
    latest = {r: gas_days.latest(db, r) for r in gas_books.first_days(db, BOOK, BACKCAST)}
    balanced = {retailer_id: last.day for retailer_id, last in latest.items() if last}
    settled = {(row.retailer_id, row.month) for row in gas_days.settlements(db)}
    closed = monitoring.closed_accounts(db)
    closed_days = {(row.retailer_id, row.day) for row in gas_days.missed(db, outcome="closed")}
    reopened: dict[str, date] = {}
    for key in changes:
        holder, day, kind = key
        touched = [r for r, last in balanced.items() if day <= last and _bears_on(db, r, holder, day)]
        problem = ""
        if kind == NOMINATION and day >= closed.get(holder, date.max) and file.values[key]:
            problem = f"the account of {holder} is closed from {closed[holder]}"
        elif kind == NOMINATION and (holder, day) in closed_days and file.values[key] and not request.correct:
            problem = f"the account of {holder} was closed for {day}; give --correct to accept the gas"
        elif kind == BACKCAST and (holder, day.replace(day=1)) in settled:
            problem = f"{day:%Y-%m} is settled for {holder}; import a settlement instead"
        elif touched and kind != FORECAST:
            reopened |= {r: min(day, reopened.get(r, day)) for r in touched}
            problem = "" if request.correct else "it changes a day already balanced; give --correct to do so"
        if problem:
            file.table.problems.append((file.lines[key], problem))
    file.store(instance, db, BOOK, request.actor, what)
    served = accounts.served_counts(db)
    for retailer_id, first in reopened.items():
        gas_days.remove_from(db, retailer_id, first)
        outcome = accounts.advance(instance, db, retailer_id, balanced[retailer_id], request.actor, served)
        if outcome.held_up:
            raise Refused(
                f"{retailer_id} could not be balanced again: {outcome.held_up}; nothing was imported"
            )
        file.report.files += outcome.files
    counters.take(db, CHANGES)
    return file.report


def _bears_on(db: Connection, retailer_id: str, holder: str, day: date) -> bool:
    return bool(gas_days.between(db, retailer_id, day, day)) if holder == EVERYONE else holder == retailer_id
