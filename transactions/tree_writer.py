"""Writes a tree file in whatever shape its layout gives.

A caller says what it knows as `Branch`es: the records of one type, by column, and the record that each
belongs to. The layout then decides which records are written, under which parents, and with which values.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import compress

from transactions.errors import LayoutError
from transactions.offers import COVERING
from transactions.profile import Profile, RecordLayout
from transactions.shapes import Columns
from transactions.writer import Encoder, source_of

# The records of a part are numbered from 0, branch after branch. This number is the header's.
_HEADER = -1


@dataclass(frozen=True, eq=False)
class Branch:
    """Row `n` belongs to row `owners[n]` of the branch it is `within`, or else to the header."""

    record: str
    values: Columns
    within: "Branch | None" = None
    owners: Sequence[int] = ()

    def __len__(self) -> int:
        return len(next(iter(self.values.values())))


@dataclass
class Cover:
    """What some records add up to."""

    record_count: int = 0
    total: Decimal = Decimal("0.00")
    first_day: date | None = None
    last_day: date | None = None

    def add(self, other: "Cover") -> None:
        self.record_count += other.record_count
        self.total += other.total
        self.first_day = min(filter(None, (self.first_day, other.first_day)), default=None)
        self.last_day = max(filter(None, (self.last_day, other.last_day)), default=None)


class TreeWriter:
    """Records are numbered from `first_id`, the header's. To go on with a file, give what is `written`.

    The body may come in several parts. Unless the writer `can_stream`, ask for the header after them.
    """

    def __init__(
        self,
        profile: Profile,
        kind: str,
        header: Mapping[str, object],
        first_id: int,
        written: Cover | None = None,
    ) -> None:
        self.profile = profile
        self.layout = profile.layout(kind)
        self.shared = header
        self.first_id = first_id
        # The header and the body so far.
        self.written = written or Cover(record_count=1)
        top = self.layout.with_role("header")
        if top is None:
            raise LayoutError(f'transactions.{kind} has no record whose role is "header"')
        self._header = top
        self._trailer = self.layout.with_role("trailer")

    @cached_property
    def can_stream(self) -> bool:
        """Whether the header can be written first, and the trailer from a count and a total."""
        ahead = set(COVERING) & _asked(self._header)
        last = {"first_day", "last_day"} & _asked(self._trailer) if self._trailer else set()
        return not (ahead | last) - set(self.shared)

    @property
    def record_count(self) -> int:
        """With the trailer."""
        return self.written.record_count + (1 if self._trailer else 0)

    def is_at_top(self, record: str) -> bool:
        """Whether the layout puts a record under nothing but the header, or has no such record."""
        return record not in self.layout.records or self.layout.records[record].parent in (
            "",
            self._header.name,
        )

    def whole(self, branches: Sequence[Branch]) -> list[str]:
        body = self.body(branches)
        return [*self.header(), *body, *self.trailer()]

    def header(self) -> list[str]:
        return [self._whole_file(self._header, self.first_id)]

    def trailer(self) -> list[str]:
        if self._trailer is None:
            return []
        return [self._whole_file(self._trailer, self.first_id + self.written.record_count)]

    def body(self, branches: Sequence[Branch]) -> list[str]:
        """A branch comes after the one it is within. Records of one owner keep the order given."""
        part = _Part(self, [branch for branch in branches if len(branch)])
        lines = part.lines()
        self.written.add(part.cover())
        return lines

    def _whole_file(self, record: RecordLayout, record_id: int) -> str:
        values = {
            **vars(self.written),
            "record_count": self.record_count,
            **self.shared,
            "record_id": record_id,
            "parent_id": self.first_id if record.parent else None,
        }
        return self.lines_of(record, {name: [value] for name, value in values.items()})[0]

    def lines_of(self, record: RecordLayout, columns: Columns) -> list[str]:
        shared = {name: value for name, value in self.shared.items() if name in _asked(record)}
        encoder = Encoder(self.profile, self.layout.name, list(columns), record=record.name, **shared)
        count = len(columns["record_id"])
        if not _asked(record) & set(columns):
            return encoder.lines([()] * count)
        return encoder.lines_from_columns(list(columns.values()))


def _asked(record: RecordLayout) -> set[str]:
    return {source_of(item) for item in record.fields if item.name in record.names}


class _Part:
    """Some whole branches of one file. Each record has an owner, and the parent that the layout gives it."""

    def __init__(self, writer: TreeWriter, branches: Sequence[Branch]) -> None:
        self._writer = writer
        self._records = writer.layout.records
        self._rows: dict[Branch, range] = {}
        self._branch: list[Branch] = []
        self._owner: list[int] = []
        for branch in branches:
            self._take(branch)
        # Parents before their children.
        self._shown = sorted(
            (branch for branch in branches if branch.record in self._records),
            key=lambda branch: len(list(writer.layout.above(branch.record))),
        )
        self._parent = self._owner.copy()
        for branch in self._shown:
            self._place(branch)
        self._order = self._in_order()

    def lines(self) -> list[str]:
        writer = self._writer
        # The last is the header's.
        ids = [""] * len(self._branch) + [str(writer.first_id)]
        for record_id, number in enumerate(self._order, writer.first_id + writer.written.record_count):
            ids[number] = str(record_id)
        lines = [""] * len(self._branch)
        for branch in self._shown:
            rows, record = self._rows[branch], self._records[branch.record]
            own = slice(rows.start, rows.stop)
            parents = [ids[parent] for parent in self._parent[own]] if record.parent else [""] * len(rows)
            links = {"record_id": ids[own], "parent_id": parents}
            values = {name: self._column(branch, name) for name in _asked(record) - set(links)}
            columns = {name: column for name, column in values.items() if column is not None}
            lines[own] = writer.lines_of(record, {**columns, **links})
        return [lines[number] for number in self._order]

    def cover(self) -> Cover:
        whole = Cover(record_count=len(self._order))
        for branch in self._rows:
            amounts = branch.values.get("amount", ())
            total = sum((amount for amount in amounts if isinstance(amount, Decimal)), Decimal(0))
            first = min(_days(branch, "first_day"), default=None)
            whole.add(Cover(0, total, first, max(_days(branch, "last_day"), default=None)))
        return whole

    def _take(self, branch: Branch) -> None:
        if "amount" in branch.values and branch.record not in self._records:
            raise LayoutError(f"transactions.{self._writer.layout.name} has no records.{branch.record}")
        self._rows[branch] = range(len(self._branch), len(self._branch) + len(branch))
        self._branch += [branch] * len(branch)
        if branch.within is None:
            self._owner += [_HEADER] * len(branch)
        else:
            self._owner += map(self._rows[branch.within].__getitem__, branch.owners)

    def _place(self, branch: Branch) -> None:
        """A record with nothing of its parent's type to go under goes under the next type above."""
        if branch.within is None or branch.within.record == self._records[branch.record].parent:
            return
        wanted = list(self._writer.layout.above(branch.record))
        for number in self._rows[branch]:
            found = (parent for record in wanted for parent in self._related(number, record))
            self._parent[number] = next(found, _HEADER)

    def _related(self, number: int, record: str) -> Iterator[int]:
        """Records of a type that this one belongs to, or that share an owner with it and span its day."""
        day = self._own(number, "first_day")
        for owner in _line_of(number, self._owner):
            if self._branch[owner].record == record:
                yield owner
            for other in self._owned.get((owner, record), ()):
                first, last = self._own(other, "first_day"), self._own(other, "last_day")
                if (
                    not (isinstance(day, date) and isinstance(first, date) and isinstance(last, date))
                    or first <= day <= last
                ):
                    yield other

    @cached_property
    def _owned(self) -> dict[tuple[int, str], list[int]]:
        found: dict[tuple[int, str], list[int]] = {}
        for number, owner in enumerate(self._owner):
            found.setdefault((owner, self._branch[number].record), []).append(number)
        return found

    def _in_order(self) -> list[int]:
        """Each record follows its parent, and otherwise keeps its place among those it belongs with."""
        order = _depth_first(range(len(self._owner)), self._owner)
        if len(self._shown) == len(self._rows) and self._parent == self._owner:
            return order
        is_shown = (self._branch[number].record in self._records for number in order)
        return _depth_first(list(compress(order, is_shown)), self._parent)

    def _column(self, branch: Branch, name: str) -> Sequence[object] | None:
        """None if no record of the part has the value, which leaves it to the header or the default."""
        if name in branch.values:
            return branch.values[name]
        if name in COVERING:
            return [self._covering(number, name) for number in self._rows[branch]]
        above = {*self._writer.layout.above(branch.record), *_owners_of(branch)}
        if name != "amount" and any(name in other.values for other in self._rows if other.record in above):
            return [self._carried(number, name) for number in self._rows[branch]]
        # Nothing that it might go under has the value this time, as when a charge has no site.
        has_default = name in self._writer.shared or self._writer.profile.fields[name].default
        return [None] * len(branch) if self._is_orphan(branch) and not has_default else None

    def _is_orphan(self, branch: Branch) -> bool:
        parent = self._records[branch.record].parent
        return not self._writer.is_at_top(branch.record) and parent not in _owners_of(branch)

    def _carried(self, number: int, name: str) -> object:
        for links in (self._parent, self._owner):
            for above in _line_of(number, links):
                if name in self._branch[above].values:
                    return self._own(above, name)
        return self._writer.shared.get(name)

    def _covering(self, number: int, name: str) -> object:
        """A record with no days in or beneath it takes those of the nearest above that has some."""
        for each in (number, *_line_of(number, self._parent), *_line_of(number, self._owner)):
            if (value := getattr(self._covers[each], name)) is not None:
                return value
        return self._writer.shared.get(name)

    @cached_property
    def _covers(self) -> list[Cover]:
        covers = [self._own_cover(number) for number in range(len(self._branch))]
        for number in reversed(self._order):
            if self._parent[number] != _HEADER:
                covers[self._parent[number]].add(covers[number])
        return covers

    def _own_cover(self, number: int) -> Cover:
        cover = Cover(record_count=1)
        if isinstance(amount := self._own(number, "amount"), Decimal):
            cover.total += amount
        if isinstance(day := self._own(number, "first_day"), date):
            cover.first_day = day
        if isinstance(day := self._own(number, "last_day"), date):
            cover.last_day = day
        return cover

    def _own(self, number: int, name: str) -> object:
        branch = self._branch[number]
        return branch.values[name][number - self._rows[branch].start] if name in branch.values else None


def _days(branch: Branch, name: str) -> list[date]:
    return [day for day in set(branch.values.get(name, ())) if isinstance(day, date)]


def _owners_of(branch: Branch) -> Iterator[str]:
    while branch.within is not None:
        branch = branch.within
        yield branch.record


def _line_of(number: int, links: Sequence[int]) -> Iterator[int]:
    """The records above one, nearest first, short of the header."""
    while (number := links[number]) != _HEADER:
        yield number


def _depth_first(numbers: Sequence[int], links: Sequence[int]) -> list[int]:
    beneath: dict[int, list[int]] = {}
    for number in reversed(numbers):
        beneath.setdefault(links[number], []).append(number)
    order = []
    waiting = beneath.get(_HEADER, [])
    while waiting:
        number = waiting.pop()
        order.append(number)
        if number in beneath:
            waiting += beneath[number]
    return order
