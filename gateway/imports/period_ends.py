"""What the end of a period means, where a file writes it with a time of day."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import cached_property, lru_cache
from itertools import islice

from gateway.imports.source import Ends
from gateway.instance.market_time import DAY
from transactions.errors import BadValue, shown
from transactions.table import Table

# The columns that say whose period a row is.
_OWNERS = ("site_id", "meter", "name", "contract_id", "retailer_id", "point", "heat_zone", "index", "id")
_ROWS_SURVEYED = 200_000

Moment = date | datetime


def is_midnight(moment: Moment) -> bool:
    """A bare date counts."""
    return not isinstance(moment, datetime) or moment.time() == time()


def day_of(moment: Moment) -> date:
    return moment.date() if isinstance(moment, datetime) else moment


def closed(end: datetime) -> datetime:
    """The moment after an end such as 23:59:59 or 00:14, which names a period's last second or minute."""
    if end.minute % 5 == 4 and end.second in (0, 59):
        return end.replace(second=0) + timedelta(minutes=1)
    return end


class PeriodEnds:
    """An end at midnight is either the first moment left out, or a last day that was saved with 00:00:00.

    With `daily`, periods of 24 hours are taken for single days.
    """

    def __init__(self, table: Table, given: Ends | None, *, daily: bool = False) -> None:
        self._table = table
        self.given = given
        self._daily = daily

    def last_day(self, cell: str) -> str:
        """An `end` cell of a table of whole days, as the last day included."""
        end = self._table.spelling.moment(cell)
        if not isinstance(end, datetime):
            return (end - DAY).isoformat() if self.given == "excluded" else cell
        if not is_midnight(end):
            return (closed(end).date() - DAY).isoformat() if is_midnight(closed(end)) else cell
        if "24:00" in cell or not self.includes(cell):
            return (end.date() - DAY).isoformat()
        return end.date().isoformat()

    def includes(self, cell: str) -> bool:
        """Whether the day that begins at this midnight is in the period."""
        if self.meant is None:
            raise BadValue(
                f"{shown(cell)} is midnight, and the file does not show whether that day is in the period; "
                "give --ends included or --ends excluded"
            )
        return self.meant == "included"

    @cached_property
    def meant(self) -> Ends | None:
        """Shown by where the next period starts, or else by whole calendar months."""
        if self.given:
            return self.given
        starts: set[tuple[int, date]] = set()
        ends: set[tuple[int, date]] = set()
        lengths: set[int] = set()
        months: dict[Ends, int] = {"included": 0, "excluded": 0}
        count = 0
        for owner, start, end in self._periods():
            if not is_midnight(start) or not is_midnight(end):
                if isinstance(end, datetime) and closed(end) == end:
                    return "excluded"
                continue
            first, last = day_of(start), day_of(end)
            starts.add((owner, first))
            if isinstance(end, datetime):
                count += 1
                ends.add((owner, last))
                lengths.add((last - first).days)
                months["excluded"] += first.day == last.day == 1
                months["included"] += first.day == (last + DAY).day == 1
        if 0 in lengths:
            return "included"
        if self._daily and lengths == {1}:
            return "excluded"
        following = {(owner, last + DAY) for owner, last in ends}
        chained: dict[Ends, int] = {"included": len(following & starts), "excluded": len(ends & starts)}
        if any(chained.values()):
            return _only(chained)
        return _only(months) if 2 * sum(months.values()) >= count else None

    def _periods(self) -> Iterator[tuple[int, Moment, Moment]]:
        columns = self._table.columns
        owners = [columns[name] for name in _OWNERS if name in columns]
        start = columns.get("start", columns.get("date"))
        moment: Callable[[str], Moment] = lru_cache(8192)(self._table.spelling.moment)
        if start is None:
            return
        for _, cells in islice(self._table.preview(), _ROWS_SURVEYED):
            with suppress(BadValue):
                owner = hash(tuple(cells[position] for position in owners))
                yield owner, moment(cells[start]), moment(cells[columns["end"]])


def _only(signs: Mapping[Ends, int]) -> Ends | None:
    found = [ends for ends, count in signs.items() if count]
    return found[0] if len(found) == 1 else None
