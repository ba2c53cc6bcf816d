"""An import into the gas accounts, and the daily figures drawn from its rows."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.errors import Refused
from gateway.gas.quantities import each_day, tidy
from gateway.imports import marks
from gateway.imports.importing import Report
from gateway.imports.measures import Units
from gateway.imports.source import Source
from gateway.imports.table_import import NO_UNITS, Readers, TableImport
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import audit_log, gas_books
from gateway.store.database import Connection
from gateway.store.gas_books import Key
from gateway.store.rows import R, fields
from transactions.errors import BadValue, shown

_LONGEST_RUN = 1_100
LARGEST = 10**10
# Our own bounds, in MJ/m³, which catch a value in another unit.
_LEAST_HEAT, _MOST_HEAT = Decimal(30), Decimal(50)
_YEARS = range(1990, 2200)


class News(NamedTuple):
    """The figures that differ from a book's, at a `revision`. `replaced` has each old value and the new."""

    book: str
    revision: int
    added: dict[Key, Decimal]
    corrected: dict[Key, Decimal]
    replaced: list[tuple[str, date, str, Decimal, Decimal]]


class FigureFile(TableImport[R]):
    """`values` are the figures put so far, and `lines` where each was first given."""

    def __init__(
        self,
        source: Source,
        shape: type[R],
        units: Units = NO_UNITS,
        *,
        facts: Collection[str] = (),
        headed: Collection[str] = (),
    ) -> None:
        signed = marks.OF_MONEY if marks.MARKS in fields(shape) else None
        super().__init__(source, shape, facts=facts, headed=headed, units=units, marks=signed)
        self.values: dict[Key, Decimal] = {}
        self.lines: dict[Key, int] = {}
        self._name = source.name

    def rows(self, readers: Readers) -> Iterator[tuple[int, R]]:
        """Columns that mean the same in every gas file need no reader."""
        days = dict.fromkeys(("date", "start", "end"), self.day)
        return super().rows({**days, "quantity": self.quantity, "volume": self.quantity, **readers})

    def day(self, cell: str) -> date:
        day = self.spelling.day(cell)
        if day.year not in _YEARS:
            raise BadValue(f"{shown(cell)} is too far from today")
        return day

    def number(self, cell: str) -> Decimal:
        number = self.spelling.number(cell)
        if abs(number) >= LARGEST:
            raise BadValue(f"{shown(cell)} is too large")
        # A spreadsheet's formula leaves more digits than exact sums have room for.
        return tidy(round(number, 9))

    def quantity(self, cell: str) -> Decimal:
        if (number := self.number(cell)) < 0:
            raise BadValue(f"{shown(cell)} is negative")
        return number

    def heat(self, cell: str) -> Decimal:
        if not _LEAST_HEAT <= (heat := self.number(cell)) <= _MOST_HEAT:
            raise BadValue(f"{heat} is not from {_LEAST_HEAT} to {_MOST_HEAT} MJ/m³")
        return heat

    def put(self, line: int, holder: str, days: Iterable[date], figures: dict[str, Decimal]) -> None:
        """The same figures, by kind, on each of these days."""
        for day in days:
            for kind, value in figures.items():
                key = Key(holder, day, kind)
                if self.values.setdefault(key, value) != value:
                    raise Refused(f"line {self.lines[key]} gives another {kind} for {day}")
                self.lines.setdefault(key, line)

    def compare(self, db: Connection, book: str) -> News:
        """It also counts them in the report, which counts lines and not figures."""
        first = min((key.day for key in self.values), default=date.max)
        holders = {key.holder for key in self.values}
        stored = {holder: gas_books.figures(db, book, holder, first) for holder in holders}
        news = News(book, gas_books.revision(db), added={}, corrected={}, replaced=[])
        for key, value in self.values.items():
            old = stored[key.holder].get(key.day, {}).get(key.kind)
            if old is None:
                news.added[key] = value
            elif old != value:
                news.corrected[key] = value
                news.replaced.append((*key, old, value))
        changed = {self.lines[key] for key in news.corrected}
        added = {self.lines[key] for key in news.added} - changed
        self.report.added, self.report.changed = len(added), len(changed)
        self.report.unchanged = len(set(self.lines.values()) - added - changed)
        return news

    def keep(self, instance: Instance, book: str, actor: str, what: str) -> Report:
        """For figures that no stored one can forbid. They are compared before the lock is taken."""
        self.problems.check()
        with instance.database.read() as db:
            news = self.compare(db, book)
        with instance.database.write() as db:
            if gas_books.revision(db) != news.revision:
                news = self.compare(db, book)
            self.store(instance, db, news, actor, what)
        return self.report

    def store(self, instance: Instance, db: Connection, news: News, actor: str, what: str) -> None:
        self.problems.check()
        if news.added or news.corrected:
            gas_books.add_figures(db, news.book, news.added)
            gas_books.put_figures(db, news.book, news.corrected)
            detail = {"file": self._name, "added": self.report.added, "replaced": news.replaced}
            audit_log.record(db, instance.now(db), actor, f"{what} imported", "", **detail)


def days_of(first: date, last: date | None) -> list[date]:
    """A row's day, and each day on to its `end` if it has one."""
    last = last or first
    if not 0 <= (last - first).days < _LONGEST_RUN:
        raise Refused(f"end: {last} is before {first}, or over three years after it")
    return list(each_day(first, last + DAY))
