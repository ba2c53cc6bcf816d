"""What gas accounts share: importing daily figures, and charging the difference from what was charged."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any
from unicodedata import normalize

from gateway.errors import Refused
from gateway.imports.importing import ImportRefused, Report, read_row
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import audit_log, gas_books, retailers
from gateway.store.database import Connection
from gateway.store.gas_books import Key
from gateway.tariffs.charges import charge_line
from rating.engine import Line
from rating.money import as_integer, from_integer, plain
from transactions.cells import DateOrder
from transactions.errors import BadValue, shown
from transactions.ids import restore_digits
from transactions.table import Table

_LONGEST_RUN = 1_100
_LARGEST = 10**10
_YEARS = range(1990, 2200)


class FigureFile:
    """An import's rows, and the daily figures drawn from them, each with its line."""

    def __init__(
        self, path: Path, required: Sequence[str], optional: Sequence[str], date_order: DateOrder | None
    ) -> None:
        self.table, self._required = Table(path, required, optional, date_order), required
        self.report = Report(warnings=self.table.notes)
        self.values: dict[Key, Decimal] = {}
        self.lines: dict[Key, int] = {}
        self.line = 0
        self._name = path.name

    def day(self, cell: str) -> date:
        day = self.table.spelling.day(cell)
        if day.year not in _YEARS:
            raise BadValue(f"{shown(cell)} is too far from today")
        return day

    def number(self, cell: str) -> Decimal:
        number = self.table.spelling.number(cell)
        if abs(number) >= _LARGEST:
            raise BadValue(f"{shown(cell)} is too large")
        # A spreadsheet's formula leaves more digits than exact sums have room for.
        return Decimal(plain(round(number, 9) + 0))

    def quantity(self, cell: str) -> Decimal:
        if (number := self.number(cell)) < 0:
            raise BadValue(f"{shown(cell)} is negative")
        return number

    def read(
        self,
        readers: Mapping[str, Callable[[str], object]],
        take: Callable[[Any], object],
        filled: Sequence[str] = (),
    ) -> None:
        """Give each sound row to `take`, which may refuse it. `filled` narrows the cells that a row needs."""
        for line, cells in self.table.rows():
            self.line = line
            row = read_row(self.table, self.line, cells, readers, filled or self._required)
            try:
                if row is not None:
                    take(row)
            except Refused as error:
                self.table.problems.append((self.line, str(error)))

    def put(self, holder: str, day: date, kind: str, value: Decimal) -> None:
        key = Key(holder, day, kind)
        if self.values.setdefault(key, value) != value:
            raise Refused(f"line {self.lines[key]} gives another {kind} for {day}")
        self.lines.setdefault(key, self.line)

    def changes(self, db: Connection, book: str) -> dict[Key, Decimal | None]:
        """Each figure that differs from the stored one, with the stored one. Counts all into the report."""
        first = min((day for _, day, _ in self.values), default=date.max)
        stored = {
            holder: gas_books.figures(db, book, holder, first) for holder in {k[0] for k in self.values}
        }
        old = {key: stored[key[0]].get(key[1], {}).get(key[2]) for key in self.values}
        changes = {key: value for key, value in old.items() if value != self.values[key]}
        changed = {self.lines[key] for key, value in changes.items() if value is not None}
        added = {self.lines[key] for key in changes} - changed
        self.report.added, self.report.changed = len(added), len(changed)
        self.report.unchanged = len(set(self.lines.values()) - added - changed)
        return changes

    def store(self, instance: Instance, db: Connection, book: str, actor: str, what: str) -> Report:
        self.check()
        if changes := self.changes(db, book):
            gas_books.put_figures(db, book, {key: self.values[key] for key in changes})
            replaced = [(*key, old, self.values[key]) for key, old in changes.items() if old is not None]
            detail = {"file": self._name, "added": self.report.added, "replaced": replaced}
            audit_log.record(db, instance.now(db), actor, f"{what} imported", "", **detail)
        return self.report

    def check(self) -> None:
        if self.table.problems:
            raise ImportRefused(list(dict.fromkeys(self.table.problems)))


def days_of(row: Mapping[str, Any]) -> list[date]:
    """A row's `date`, and each day on to its `end`."""
    first, last = row["date"], row.get("end", row["date"])
    if not 0 <= (last - first).days < _LONGEST_RUN:
        raise Refused(f"end: {last} is before {first}, or over three years after it")
    return list(each_day(first, last + DAY))


def each_day(start: date, end: date) -> Iterator[date]:
    return (start + DAY * n for n in range((end - start).days))


def retailer_reader(instance: Instance, db: Connection) -> Callable[[str], str]:
    known = {retailer.id for retailer in retailers.every(db)}

    def read(cell: str) -> str:
        found = cell if cell in known else restore_digits(cell, instance.profile.fields["retailer_id"])
        if found not in known:
            raise Refused(f"there is no retailer {shown(cell)}")
        return found

    return read


def read_name(cell: str) -> str:
    cell = normalize("NFC", cell)
    if not re.fullmatch(r"\w[\w ./#&-]{0,29}", cell):
        raise BadValue(f"{shown(cell)} is not a name of up to 30 letters, digits, spaces and . / # & - _")
    return cell


def choice_reader(choices: Iterable[str]) -> Callable[[str], str]:
    def bare(text: str) -> str:
        return re.sub(r"[\s_-]", "", normalize("NFC", text).lower())

    listed = list(choices)
    known = {bare(choice): choice for choice in listed}

    def read(cell: str) -> str:
        if bare(cell) not in known:
            raise BadValue(
                f"{shown(cell)} is not one of the choices here: {', '.join(known.values()) or 'none'}"
            )
        return cell if cell in listed else known[bare(cell)]

    return read


def lump(code: str, description: str, start: date, end: date, amount: Decimal, section: str) -> Line:
    """A line for an amount that is not one quantity at one price."""
    days = (end - start).days
    return Line(
        code, "gas", description, start, end, Decimal(1), "each", days, amount, "each", amount, "", section
    )


def charge_difference(
    db: Connection,
    book: str,
    holder: str,
    retailer_id: str,
    lines: Mapping[str, Line],
    *,
    taxable: bool = True,
    site_id: str = "",
) -> list[Line]:
    """Given what each item should come to, put on the next invoice whatever has not been charged."""
    before, raised = gas_books.charged(db, book, holder), []
    for item, due in lines.items():
        earlier, line = before.get(item, []), due
        cents = as_integer(due.amount) - sum(earlier)
        if not cents:
            continue
        if earlier:
            text = f"Correction: {due.description}"
            line = lump(due.charge, text, due.start, due.end, from_integer(cents), due.section)
        source = f"{book} {holder} {item} {len(earlier) + 1}"
        gas_books.add_charged(db, gas_books.Charged(book, holder, item, len(earlier) + 1, source, cents))
        charge_line(db, retailer_id, site_id, line, source, taxable=taxable)
        raised.append(line)
    return raised


def tidy(value: Any) -> Any:
    """A quantity without trailing zeros. Anything else is left as it is."""
    return Decimal(plain(value + 0)) if isinstance(value, Decimal) else value
