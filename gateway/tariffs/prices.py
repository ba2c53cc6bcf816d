"""Prices that a tariff names but does not state."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from gateway.errors import Refused, about
from gateway.imports.importing import Report
from gateway.imports.measures import Units, Varies
from gateway.imports.source import Source
from gateway.imports.table_import import TableImport
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import audit_log, books, unbilled
from gateway.store.books import ImportedPrice
from gateway.store.database import Connection
from rating.engine import Rater
from rating.prices import Supplied
from rating.tariff import Price, Tariff
from transactions.errors import shown
from transactions.table import column_name


class _Row(NamedTuple):
    name: str
    start: date
    end: date
    price: Decimal


def supplied(db: Connection) -> Supplied:
    found: dict[str, list[Price]] = {}
    for row in books.every_price(db):
        price = Price.model_validate({"from": row.start, "through": row.end - DAY, "price": row.price})
        found.setdefault(row.name, []).append(price)
    return found


def rater(instance: Instance, db: Connection) -> Rater:
    return Rater(instance.tariff, supplied(db))


def import_prices(instance: Instance, source: Source, actor: str) -> Report:
    """A price replaces any earlier one for its days, and the next bill run corrects what that changes."""
    unit = Varies("name", lambda name: unit_of(instance.tariff, column_name(name)))
    file = TableImport(source, _Row, units=Units({"price": unit}, main=["price"]))
    given = _read(file, instance.tariff.supplied_prices())
    with file.write(instance) as db:
        _put(instance, db, given, file.report, actor)
    return file.report


def set_price(instance: Instance, name: str, first: date, last: date, price: Decimal, actor: str) -> None:
    """As one row of an import."""
    with about("name"):
        known = _read_name(instance.tariff.supplied_prices(), name)
    new = _dated(_Row(known, first, last, price))
    with instance.database.write() as db:
        _put(instance, db, [new], Report(), actor)


def _put(
    instance: Instance, db: Connection, given: Sequence[ImportedPrice], report: Report, actor: str
) -> None:
    held, changed = books.every_price(db), []
    for new in given:
        touched = [(old.start, old.end, Decimal(old.price)) for old in _overlapping(held, new)]
        if report.count(touched or None, [(new.start, new.end, Decimal(new.price))]):
            books.put_price(db, new.name, new.start, new.end, new.price)
            changed.append(_reaches_back_to(held, new))
    if changed:
        unbilled.revisit_billed(db, min(changed), instance.calendar.start_of(min(changed)))
    audit_log.record(db, instance.now(db), actor, "prices imported", prices=given)


def _reaches_back_to(held: Sequence[ImportedPrice], new: ImportedPrice) -> date:
    """A price that does not follow on from the last leaves a hole, whose bills are looked at too."""
    ends = [old.end for old in held if old.name == new.name and old.start < new.start]
    return min(new.start, max(ends, default=new.start))


def unit_of(tariff: Tariff, name: str) -> str:
    """That of the charge which takes this price."""
    for rate in tariff.rates:
        for charge in tariff.charges(rate).values():
            if name in charge.supplied and charge.kind != "usage":
                return "%" if charge.kind == "percent" else "$"
    return f"$/{tariff.unit}"


def _overlapping(prices: Sequence[ImportedPrice], new: ImportedPrice) -> list[ImportedPrice]:
    return [old for old in prices if old.name == new.name and old.start < new.end and old.end > new.start]


def _read_name(known: set[str], cell: str) -> str:
    if column_name(cell) not in known:
        raise Refused(f"{shown(cell)} is not a price of this tariff ({', '.join(sorted(known))})")
    return column_name(cell)


def _dated(row: _Row) -> ImportedPrice:
    if row.end < row.start:
        raise Refused("the price ends before it starts", field="end")
    return ImportedPrice(row.name, row.start, row.end + DAY, format(row.price, "f"))


def _read(file: TableImport[_Row], known: set[str]) -> list[ImportedPrice]:
    day, number = file.spelling.day, file.spelling.number
    given: list[ImportedPrice] = []
    for line, row in file.rows(
        {"name": partial(_read_name, known), "start": day, "end": day, "price": number}
    ):
        with file.problems.at(line):
            new = _dated(row)
            if _overlapping(given, new):
                raise Refused(f"it overlaps another {new.name} in this file")
            given.append(new)
    file.problems.check()
    return given
