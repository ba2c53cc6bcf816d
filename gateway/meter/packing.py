"""Gathers intervals into days, as columns. Import it only when there are some: PyArrow is slow to load."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import cached_property, partial, reduce
from itertools import chain, repeat

import pyarrow as pa
import pyarrow.compute as pc

from gateway.instance.market_time import DAY, MarketCalendar
from gateway.meter.intervals import LONGEST
from gateway.meter.read_columns import Batch
from gateway.store.reads import Read
from gateway.store.rows import shaped
from gateway.tariffs.facts import dump_facts, load_facts
from rating.money import plain
from transactions.columns import Coded, as_array, coded, each_distinct, mapped, repeated

_OF_A_READ = {
    "site_id": pa.string(),
    "start_at": pa.int64(),
    "end_at": pa.int64(),
    "usage": pa.string(),
    "estimated": pa.bool_(),
    "facts": pa.string(),
    "basis": pa.string(),
    "meter": pa.string(),
    "exported": pa.string(),
}
SCHEMA = pa.schema({"line": pa.int64(), **_OF_A_READ})
_MOST_DIGITS = 76


def packed(calendar: MarketCalendar, intervals: Sequence[Read]) -> list[Read]:
    return [read for _, read in sorted(Days(calendar, _table_of(intervals)).batch())]


def holding(read: Read, intervals: Sequence[Read]) -> Read:
    """A read of the same period, made of these intervals' values."""
    contents = _contents(_table_of(intervals), pa.array([0, len(intervals)], pa.int32()))
    return read._replace(**{name: column[0].as_py() for name, column in contents.items()})


def in_order(table: pa.Table, by: Sequence[str]) -> pa.Table:
    """Rows that are alike keep their order."""
    table = table.combine_chunks()
    order = pa.arange(0, len(table))
    for name in reversed(by):
        # Only a column's few distinct values are compared. Its rows are then counted into place.
        column = table[name].chunk(0).dictionary_encode()
        if len(column.dictionary) > 1:
            ranks = pc.rank(column.dictionary).take(column.indices.take(order))
            order = order.take(pc.array_sort_indices(ranks))
    return table.take(order)


class Days:
    """The rows of a table of `SCHEMA`, with each run of like intervals made one read."""

    def __init__(self, calendar: MarketCalendar, table: pa.Table) -> None:
        self._table = table = in_order(table, by=["site_id", "meter", "start_at"])
        later_runs = pc.add(pc.indices_nonzero(pc.invert(_goes_on(calendar, table))), 1)
        bounds = pa.array([0, *later_runs.to_pylist(), len(table)], pa.int32())
        # The rows of each.
        self._runs = pa.ListArray.from_arrays(bounds, pa.arange(0, len(table)))
        self._entries = self._packed()

    def batch(self) -> Batch:
        """Site by site, and each site's in the order of their first lines."""
        return sorted(self._entries, key=_site_and_line)

    def lines_of(self, line: int, read: Read) -> Sequence[int]:
        """The line of each interval of a read of the batch."""
        if not read.intervals:
            return [line]
        lines: list[int] = (
            self._table["line"].take(self._runs[self._positions[line, read]].values).to_pylist()
        )
        return lines

    @cached_property
    def _positions(self) -> dict[tuple[int, Read], int]:
        return {entry: position for position, entry in enumerate(self._entries)}

    def _packed(self) -> Batch:
        bounds = self._runs.offsets
        firsts = self._table.take(bounds[:-1])
        columns = {name: firsts[name].combine_chunks() for name in _OF_A_READ}
        columns["end_at"] = self._table["end_at"].take(pc.subtract(bounds[1:], 1))
        if len(firsts) < len(self._table):
            columns["intervals"] = pa.repeat("", len(firsts))
            several = pc.greater(pc.list_value_length(self._runs), 1)
            runs = self._runs.filter(several)
            rows = self._table.select(["usage", "exported", "facts"]).take(runs.flatten())
            for name, column in _contents(rows, runs.offsets).items():
                columns[name] = pc.replace_with_mask(columns[name], several, column)
        fields = (
            columns[name].to_pylist() if name in columns else repeat(Read._field_defaults[name])
            for name in Read._fields
        )
        return list(zip(firsts["line"].to_pylist(), shaped(Read, zip(*fields, strict=False)), strict=True))


def _site_and_line(entry: tuple[int, Read]) -> tuple[str, int]:
    line, read = entry
    return read.site_id, line


def _table_of(reads: Sequence[Read]) -> pa.Table:
    columns = {name: [getattr(read, name) for read in reads] for name in _OF_A_READ}
    return pa.table({"line": range(len(reads)), **columns}, SCHEMA)


def _goes_on(calendar: MarketCalendar, table: pa.Table) -> pa.Array:
    """For each row but the first, whether it is the next interval of the same run."""
    starts, ends = table["start_at"], table["end_at"]
    length = pc.subtract(ends, starts)
    days = mapped(calendar.day_of, coded(starts))
    day_ends = as_array(mapped(lambda day: calendar.start_of(day + DAY), days), pa.int64())
    facts: Coded[str] = coded(table["facts"])
    fact_names = as_array(mapped(lambda text: ",".join(load_facts(text)), facts), pa.string())
    alike = [length, day_ends, fact_names, *table.select(["site_id", "meter", "estimated", "basis"]).columns]
    tests = chain(
        (pc.equal(column[1:], column[:-1]) for column in alike),
        [
            pc.equal(starts[1:], ends[:-1]),
            pc.greater(length[1:], 0),
            pc.less_equal(length[1:], LONGEST),
            pc.less_equal(ends[1:], day_ends[1:]),
        ],
    )
    return reduce(pc.and_, tests).combine_chunks()


def _contents(rows: pa.Table, bounds: pa.Array) -> dict[str, pa.Array]:
    """The fields of a read that its intervals decide, for the rows between each two bounds."""
    figures: dict[str, Sequence[str]] = {name: coded(rows[name]) for name in ("usage", "exported")}
    whole = {name: _each_run("sum", column, bounds) for name, column in figures.items()}
    facts: Coded[str] = coded(rows["facts"])
    names = sorted({name for text in facts.values for name in load_facts(text)})
    for name in names:
        figures[name] = mapped(partial(_fact, name), facts)
        whole[name] = _each_run("max", figures[name], bounds)

    def as_facts(*peaks: str) -> str:
        return dump_facts({name: Decimal(peak) for name, peak in zip(names, peaks, strict=True) if peak})

    peaks = each_distinct(as_facts, *map(whole.__getitem__, names)) if names else repeated("", whole["usage"])
    return {
        "usage": as_array(whole["usage"], pa.string()),
        "exported": as_array(whole["exported"], pa.string()),
        "facts": as_array(peaks, pa.string()),
        "intervals": _as_json(figures, whole, bounds),
    }


def _fact(name: str, text: str) -> str:
    facts = load_facts(text)
    return plain(Decimal(facts[name])) if name in facts else ""


def _each_run(function: str, figures: Sequence[str], bounds: pa.Array) -> Sequence[str]:
    """The exact sum or max of each run's figures. It is empty if they all are."""
    assert isinstance(figures, Coded)
    if not any(figures.values):
        return Coded([""], pa.repeat(0, len(bounds) - 1))
    places = max(len(figure.partition(".")[2]) for figure in figures.values)
    digits = pa.array([figure or None for figure in figures.values], pa.string())
    numbers = digits.cast(pa.decimal256(_MOST_DIGITS, places)).take(figures.codes)
    runs = pc.list_parent_indices(pa.ListArray.from_arrays(bounds, numbers))
    by_run = pa.table({"run": runs, "number": numbers}).group_by("run", use_threads=False)
    found = by_run.aggregate([("number", function)]).sort_by("run")[f"number_{function}"]
    texts: Coded[str] = coded(found.cast(pa.string()).fill_null(""))
    return mapped(lambda text: text and plain(Decimal(text)), texts)


def _as_json(
    figures: Mapping[str, Sequence[str]], whole: Mapping[str, Sequence[str]], bounds: pa.Array
) -> pa.Array:
    """With sorted keys, so that equal days have equal text. A run leaves out what it has none of."""
    members = []
    for name in sorted(figures):
        if any(has := mapped(bool, whole[name])):
            runs = pa.ListArray.from_arrays(bounds, as_array(figures[name], pa.string()))
            member = pc.binary_join_element_wise(f'"{name}":"', pc.binary_join(runs, ","), '"', "")
            members.append(pc.if_else(as_array(has, pa.bool_()), member, None))
    body = pc.binary_join_element_wise(*members, ",", null_handling="skip")
    return pc.binary_join_element_wise("{", body, "}", "")
