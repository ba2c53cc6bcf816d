"""Turns a table or a Green Button feed into reads."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import lru_cache, partial
from itertools import repeat
from pathlib import Path
from typing import Any

from gateway.errors import Refused
from gateway.imports.importing import read_row
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.progress import BATCH, batched
from gateway.sites.catalogue import read_site_id
from gateway.store.reads import Read
from gateway.tariffs.facts import dump_facts, fact_readers, read_quantity
from rating.money import plain
from transactions.cells import DateOrder, yes_or_no
from transactions.errors import BadValue, shown
from transactions.green_button import looks_like_xml, read_intervals
from transactions.table import Table

_QUALITIES = {"es": True, "estimated": True, "me": False, "actual": False, "": False}
_PLAIN = r"(?:0|[1-9][0-9]{0,14})(?:\.[0-9]{1,10})?"
_new_read: Any = partial(tuple.__new__, Read)


@dataclass(frozen=True)
class ReadFile:
    """Each read comes with its line. `problems` grows as they are taken."""

    batches: Iterator[list[tuple[int, Read]]]
    lines: int
    notes: list[str]
    problems: list[tuple[int, str]]


def open_reads(instance: Instance, path: Path, site_id: str | None, date_order: DateOrder | None) -> ReadFile:
    if isinstance(path, tuple):
        path, date_order = path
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
    return ReadFile(batched(found), max(item.line for item in intervals), notes, problems)


def _table_reads(
    instance: Instance, table: Table, only_site: str | None, required: tuple[str, ...]
) -> Iterator[list[tuple[int, Read]]]:
    calendar, spelling = instance.calendar, table.spelling

    kinds: set[type] = set()

    @lru_cache(8192)
    def moment_of(cell: str) -> date | datetime:
        kinds.add(type(moment := spelling.moment(cell)))
        return moment

    @lru_cache(8192)
    def start(cell: str) -> int:
        moment = moment_of(cell)
        return calendar.instant(moment) if isinstance(moment, datetime) else calendar.start_of(moment)

    @lru_cache(8192)
    def end(cell: str) -> int:
        moment = moment_of(cell)
        return calendar.instant(moment) if isinstance(moment, datetime) else calendar.start_of(moment + DAY)

    def at_midnight(read: Read, row: list[str]) -> Read:
        """A spreadsheet keeps midnight as a bare date. Beside a time within the hour, a date is that."""
        first, last = moment_of(row[at["start"]]), moment_of(row[at["end"]])
        if type(first) is type(last):
            return read
        start_at, end_at = (
            calendar.instant(m if isinstance(m, datetime) else datetime.combine(m, time()))
            for m in (first, last)
        )
        return read._replace(start_at=start_at, end_at=end_at) if 0 < end_at - start_at <= 3600 else read

    def site(cell: str) -> str:
        site_id = read_site_id(instance, cell)
        if only_site not in (None, site_id):
            raise BadValue(f"{shown(cell)} is not the site given with --site")
        return site_id

    def usage(cell: str) -> str:
        return plain(read_quantity(spelling, cell))

    readers: dict[str, Callable[[str], object]] = dict(fact_readers(instance.tariff, spelling))
    facts = [(name, readers[name], position) for name, position in table.columns.items() if name in readers]
    readers |= {"site_id": site, "start": start, "end": end, "usage": usage, "estimated": is_estimate}
    at = table.columns
    whole_ids = _all_match(f"[0-9]{{{instance.profile.fields['site_id'].size}}}")
    # Where commas do not divide cells, 1.234 may be a thousand and more.
    plain_numbers = _all_match(_PLAIN if table.comma_delimited else rf"(?![0-9]+\.[0-9]{{3}}\n){_PLAIN}")

    def reads_of(rows: Sequence[list[str]]) -> list[Read]:
        """A column at a time. One that is already as we store it is not converted."""
        cells = list(zip(*rows, strict=True))
        ids, used = cells[at["site_id"]] if "site_id" in at else ("",) * len(rows), cells[at["usage"]]
        given = (dump_facts({name: read(row[i]) for name, read, i in facts if row[i]}) for row in rows)
        columns = zip(
            ids if not only_site and whole_ids(ids) else [site(cell or only_site or "") for cell in ids],
            map(start, cells[at["start"]]),
            map(end, cells[at["end"]]),
            _trimmed(used) if plain_numbers(used) else map(usage, used),
            map(is_estimate, cells[at["estimated"]]) if "estimated" in at else repeat(False),
            given if facts else repeat(""),
            *map(repeat, ("", 0, 0, None)),
            strict=False,
        )
        found = list(map(_new_read, columns))
        return list(map(at_midnight, found, rows)) if len(kinds) > 1 else found

    for lines, rows in table.batches(BATCH):
        try:
            yield list(zip(lines, reads_of(rows), strict=True))
        except (BadValue, Refused):
            # Read each row again cell by cell, to name every fault.
            sound = [
                (n, row)
                for n, row in zip(lines, rows, strict=True)
                if read_row(table, n, row, readers, required)
            ]
            if sound:
                yield list(zip((n for n, _ in sound), reads_of([row for _, row in sound]), strict=True))


def _trimmed(numbers: Sequence[str]) -> list[str]:
    return [n.rstrip("0").rstrip(".") if n[-1] == "0" and "." in n else n for n in numbers]


def _all_match(pattern: str) -> Callable[[Sequence[str]], bool]:
    each = re.compile(f"(?:{pattern}\n)*+").fullmatch

    def matches(cells: Sequence[str]) -> bool:
        text = "\n".join(cells) + "\n"
        return text.count("\n") == len(cells) and bool(each(text))

    return matches
