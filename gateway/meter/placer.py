"""Puts a batch of reads among those that their sites already have, and reports what becomes of each."""

from collections.abc import Iterable, Mapping
from itertools import chain

from gateway.errors import Refused
from gateway.imports.importing import Problems, Report
from gateway.instance.market_time import MarketCalendar
from gateway.meter.corrections import as_read
from gateway.meter.coverage import period_text
from gateway.meter.histories import Histories
from gateway.meter.intervals import count, intervals_of
from gateway.meter.placing import Clash, Held, Placing, clash, leftovers, same_read
from gateway.meter.read_columns import Batch, LinesOf
from gateway.meter.switch_reads import divided
from gateway.store import reads
from gateway.store.database import Connection
from gateway.store.reads import Read

# How far from a read at a switch the rest of its period may lie, in seconds.
_AROUND_A_SWITCH = 100 * 86_400
_NOTHING = Placing((), ())


class _Board:
    """The reads as they stand while a batch is placed. A corrected read is held as it was read."""

    def __init__(self, stored: Iterable[Read]) -> None:
        self._stored = {(read.id, read.start_at): read for read in stored}
        self.held = Held(map(as_read, self._stored.values()))
        self.corrected = {read.id for read in self._stored.values() if read.as_read}
        self._old: list[Read] = []
        # Sets that keep their order.
        self._new: dict[Read, None] = {}
        self._opened: dict[Read, None] = {}

    def add(self, read: Read) -> None:
        self.held.add(read)
        self._new[read] = None

    def remove(self, read: Read) -> None:
        self.held.remove(read)
        if read.id:
            self._old.append(self._stored[read.id, read.start_at])
            self._opened.pop(read, None)
        else:
            del self._new[read]

    def open(self, day: Read) -> None:
        """Hold a day's intervals one by one, so that each may be replaced."""
        self.held.remove(day)
        if day.id:
            stored = intervals_of(self._stored[day.id, day.start_at])
            self._stored |= {(interval.id, interval.start_at): interval for interval in stored}
        else:
            del self._new[day]
        for interval in intervals_of(day):
            self.held.add(interval)
            (self._opened if day.id else self._new)[interval] = None

    def outcome(self) -> Placing:
        cancelled = {read.id for read in self._old}
        return Placing(self._old, list(self._new), [read for read in self._opened if read.id in cancelled])


class Placer:
    def __init__(
        self,
        calendar: MarketCalendar,
        db: Connection,
        problems: Problems,
        report: Report,
        number: int,
        *,
        replace: bool,
    ) -> None:
        self._calendar = calendar
        self._db = db
        self._problems = problems
        self._report = report
        self._number = number
        self._replace = replace

    def place(
        self, batch: Batch, lines_of: LinesOf, latest: Mapping[str, Read], histories: Histories
    ) -> Placing:
        """The stored reads to cancel, and the reads to add."""
        board = _Board(self._neighbours(batch, latest, histories).values())
        for line, read in batch:
            others = board.held.rivals(read)
            if not others:
                board.add(read)
                self._report.added += count(read)
            elif read.intervals and same_read(others[0], read) and others[0].id not in board.corrected:
                self._report.unchanged += count(read)
            else:
                for other in others:
                    if other.intervals:
                        board.open(other)
                for own_line, interval in zip(lines_of(line, read), intervals_of(read), strict=True):
                    self._put(own_line, interval, board, histories)
        return board.outcome()

    def _put(self, line: int, read: Read, board: _Board, histories: Histories) -> None:
        others = board.held.rivals(read)
        if not others:
            board.add(read)
            self._report.added += 1
            return
        placing = self._place(line, read, others, board.held, histories)
        for other in placing.displaced:
            board.remove(other)
        for other in placing.placed:
            board.add(other)
        if any(other.id in board.corrected for other in others):
            outcome = "is replaced, and the correction applies again" if placing.placed else "stands"
            self._report.warn(
                f"site {read.site_id}: the adjusted read for {self._period(read)} {outcome}; "
                "see `gateway bill adjust`"
            )

    def _neighbours(self, batch: Batch, latest: Mapping[str, Read], histories: Histories) -> dict[int, Read]:
        """By ID, the stored reads that the batch may change. None can be, after a site's latest."""
        back = [r for _, r in batch if r.site_id in latest and r.start_at < latest[r.site_id].end_at]
        found: list[Read] = []
        for own, margin in ((back, 0), (histories.at_switches(back), _AROUND_A_SWITCH)):
            if own:
                start_at = min(read.start_at for read in own) - margin
                end_at = max(read.end_at for read in own) + margin
                held = reads.overlapping(self._db, {read.site_id for read in own}, start_at, end_at)
                found += chain.from_iterable(held.values())
        histories.load(read.site_id for read in found)
        return {read.id: read for read in found}

    def _place(self, line: int, read: Read, others: list[Read], held: Held, histories: Histories) -> Placing:
        """What a read that overlaps `others` takes out, and what it puts in."""
        histories.load([read.site_id])
        shares = histories.shares[read.site_id]
        placing = None
        if (
            shares.switches()
            and not self._replace
            and not any(self._repeats(read, other) for other in others)
        ):
            try:
                placing = divided(shares, read, held.rivals(read, _AROUND_A_SWITCH))
            except Refused as error:
                self._problems.add(line, f"site {read.site_id}: {error}")
                placing = _NOTHING
        if placing is None:
            yield_all = all(self._displaces(line, read, other, alone=len(others) == 1) for other in others)
            placing = Placing(others, [read, *leftovers(shares, others, read)]) if yield_all else _NOTHING
        if placing.placed:
            self._report.changed += 1
        else:
            self._report.unchanged += 1
        return placing

    def _repeats(self, read: Read, other: Read) -> bool:
        """Whether this file has already given a read for the same period."""
        same_period = (other.start_at, other.end_at) == (read.start_at, read.end_at)
        return same_period and not other.basis and self._is_of_this_file(other)

    def _is_of_this_file(self, other: Read) -> bool:
        return not other.id or other.import_number == self._number

    def _displaces(self, line: int, read: Read, other: Read, *, alone: bool) -> bool:
        same_file = self._is_of_this_file(other)
        outcome = clash(other, read, alone=alone, same_file=same_file, replace=self._replace)
        site = f"site {read.site_id}"
        if outcome is Clash.CONFLICT:
            where = "in this file" if same_file else "already held"
            advice = "" if same_file else ", and --replace cancels it"
            of_meter = f" of meter {other.meter}" if other.meter else ""
            text = f"it overlaps the read{of_meter} {where} for {self._period(other)}"
            self._problems.add(line, f"{text}; `end` is the last day included{advice}")
        elif outcome is Clash.KEEPS:
            self._report.warn(f"{site}: the actual read for {self._period(other)} stands; see --replace")
        elif outcome is Clash.YIELDS and read.meter and not other.meter and not other.estimated:
            self._report.warn(
                f"{site}: meter {read.meter} replaces the whole site's read for {self._period(other)}"
            )
        return outcome is Clash.YIELDS

    def _period(self, read: Read) -> str:
        return period_text(self._calendar, read.start_at, read.end_at)
