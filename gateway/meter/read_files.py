"""Turns a table or a Green Button feed into reads."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache, partial
from operator import itemgetter
from pathlib import Path
from typing import Any

from gateway.errors import Refused
from gateway.facts import dump_facts, fact_readers, read_quantity
from gateway.importing import read_row
from gateway.instance import Instance
from gateway.market.catalogue import read_site_id
from gateway.market_time import DAY
from gateway.store.reads import Read
from rating.money import plain
from transactions.cells import DateOrder, yes_or_no
from transactions.errors import BadValue, shown
from transactions.green_button import looks_like_xml, read_intervals
from transactions.table import Table

_QUALITIES = {"es": True, "estimated": True, "me": False, "actual": False, "": False}


@dataclass(frozen=True)
class ReadFile:
    """Each read comes with its line. `problems` grows as they are taken."""

    reads: Iterator[tuple[int, Read]]
    lines: int
    notes: list[str]
    problems: list[tuple[int, str]]


def open_reads(instance: Instance, path: Path, site_id: str | None, date_order: DateOrder | None) -> ReadFile:
    if looks_like_xml(path):
        if site_id is None:
            raise Refused("a Green Button file does not name its site; give --site ID")
        return _green_button(instance, path, site_id)
    required = ("start", "end", "usage") if site_id else ("site_id", "start", "end", "usage")
    facts = [name for name, fact in instance.tariff.facts.items() if fact.source != "site"]
    table = Table(path, required, ("site_id", "estimated", *facts), date_order)
    return ReadFile(
        _table_reads(instance, table, site_id, required), table.row_count, table.notes, table.problems
    )


@lru_cache(64)
def is_estimate(cell: str) -> bool:
    return _QUALITIES[cell.lower()] if cell.lower() in _QUALITIES else yes_or_no(cell)


def _green_button(instance: Instance, path: Path, site_id: str) -> ReadFile:
    intervals, notes = read_intervals(path, instance.tariff.unit)
    problems = [(item.line, "the usage is negative") for item in intervals if item.usage < 0]
    found = ((i.line, Read(site_id, i.start, i.end, plain(i.usage), i.estimated, "")) for i in intervals)
    return ReadFile(found, max(item.line for item in intervals), notes, problems)


def _table_reads(
    instance: Instance, table: Table, only_site: str | None, required: tuple[str, ...]
) -> Iterator[tuple[int, Read]]:
    calendar, spelling = instance.calendar, table.spelling

    @lru_cache(8192)
    def start(cell: str) -> int:
        moment = spelling.moment(cell)
        return calendar.instant(moment) if isinstance(moment, datetime) else calendar.start_of(moment)

    @lru_cache(8192)
    def end(cell: str) -> int:
        moment = spelling.moment(cell)
        return calendar.instant(moment) if isinstance(moment, datetime) else calendar.start_of(moment + DAY)

    def site(cell: str) -> str:
        site_id = read_site_id(instance, cell)
        if only_site not in (None, site_id):
            raise BadValue(f"{shown(cell)} is not the site given with --site")
        return site_id

    def usage(cell: str) -> str:
        return (
            cell
            if cell.isascii() and cell.isdigit() and len(cell) < 16
            else plain(read_quantity(spelling, cell))
        )

    readers: dict[str, Callable[[str], object]] = dict(fact_readers(instance.tariff, spelling))
    facts = [(name, readers[name], position) for name, position in table.columns.items() if name in readers]
    readers |= {"site_id": site, "start": start, "end": end, "usage": usage, "estimated": is_estimate}
    columns, size = table.columns, instance.profile.fields["site_id"].size
    period = itemgetter(columns["start"], columns["end"], columns["usage"])
    site_at, estimated_at = columns.get("site_id"), columns.get("estimated")
    new: Any = partial(tuple.__new__, Read)
    for line, cells in table.rows():
        try:
            site_id = only_site or "" if site_at is None else cells[site_at]
            if only_site or len(site_id) != size or not (site_id.isascii() and site_id.isdigit()):
                site_id = site(site_id or only_site or "")
            first, last, used = period(cells)
            guessed = estimated_at is not None and is_estimate(cells[estimated_at])
            given = dump_facts({name: read(cells[i]) for name, read, i in facts if cells[i]}) if facts else ""
            yield line, new((site_id, start(first), end(last), usage(used), guessed, given, ""))
        except (BadValue, Refused):
            # Read the row again cell by cell, to name every fault in it.
            read_row(table, line, cells, readers, required)
