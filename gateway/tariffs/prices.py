"""Prices that a tariff names but does not state."""

from decimal import Decimal
from pathlib import Path
from typing import Any

from gateway.imports.importing import ImportRefused, Report, read_row
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import audit_log, books, unbilled
from gateway.store.database import Connection
from rating.engine import Rater
from rating.prices import Supplied
from rating.tariff import Price
from transactions.cells import DateOrder
from transactions.errors import BadValue, shown
from transactions.table import Table, column_name

_COLUMNS = ("name", "start", "end", "price")


def supplied(db: Connection) -> Supplied:
    found: dict[str, list[Price]] = {}
    for row in books.every_price(db):
        price = Price.model_validate({"from": row.start, "through": row.end - DAY, "price": row.price})
        found.setdefault(row.name, []).append(price)
    return found


def rater(instance: Instance, db: Connection) -> Rater:
    return Rater(instance.tariff, supplied(db))


def import_prices(instance: Instance, path: Path, actor: str, date_order: DateOrder | None = None) -> Report:
    """A price replaces any earlier one for its days, and the next bill run corrects what that changes."""
    table = Table(path, _COLUMNS, (), date_order)
    rows, report = _read(table, instance.tariff.supplied_prices()), Report(warnings=table.notes)
    if table.problems:
        raise ImportRefused(table.problems)
    with instance.database.write() as db:
        held, changed = books.every_price(db), []
        for name, start, end, price in rows:
            touched = [old for old in held if old.name == name and old.start < end and old.end > start]
            if [(old.start, old.end, Decimal(old.price)) for old in touched] == [(start, end, price)]:
                report.unchanged += 1
                continue
            books.put_price(db, name, start, end, format(price, "f"))
            report.changed, report.added = report.changed + bool(touched), report.added + (not touched)
            changed.append(start)
        if changed:
            unbilled.revisit_billed(db, min(changed), instance.calendar.start_of(min(changed)))
        audit_log.record(db, instance.now(db), actor, "prices imported", prices=rows)
    return report


def _read(table: Table, known: set[str]) -> list[Any]:
    def name(cell: str) -> str:
        if column_name(cell) not in known:
            raise BadValue(f"{shown(cell)} is not a price of this tariff ({', '.join(sorted(known))})")
        return column_name(cell)

    spelling = table.spelling
    readers: Any = {"name": name, "start": spelling.day, "end": spelling.day, "price": spelling.number}
    rows: list[Any] = []
    for line, cells in table.rows():
        row: Any = read_row(table, line, cells, readers, _COLUMNS)
        if row is None:
            continue
        new = (row["name"], row["start"], row["end"] + DAY, row["price"])
        if new[2] <= new[1]:
            table.problems.append((line, "the price ends before it starts"))
        elif any(old[0] == new[0] and old[1] < new[2] and old[2] > new[1] for old in rows):
            table.problems.append((line, f"it overlaps another {new[0]} in this file"))
        else:
            rows.append(new)
    return rows
