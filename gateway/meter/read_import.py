"""Imports meter reads, and sends them on in the same transaction."""

from bisect import bisect_right
from decimal import Decimal
from operator import itemgetter
from pathlib import Path

from gateway.exchange.outbox import Outbox
from gateway.importing import ImportRefused, Progress, Report, batched, no_progress
from gateway.instance import Instance
from gateway.market.catalogue import listed_site, why_not_listed
from gateway.market_time import DAY
from gateway.meter.delivery import deliver
from gateway.meter.read_files import open_reads
from gateway.store import audit_log, counters, reads, sites, unbilled
from gateway.store.database import Connection, Row
from gateway.store.reads import Read
from transactions.cells import DateOrder

_END = itemgetter(2)


def import_reads(
    instance: Instance,
    path: Path,
    actor: str,
    *,
    site: str | None = None,
    date_order: DateOrder | None = None,
    progress: Progress = no_progress,
) -> Report:
    """A read already held is skipped. One for the same period with other values cancels and replaces it."""
    with instance.database.read() as db:
        site_id = listed_site(instance, db, site) if site else None
    file = open_reads(instance, path, site_id, date_order)
    with instance.database.write() as db:
        work = ReadImport(instance, db, file.problems)
        work.report.warnings += file.notes
        for batch in batched(file.reads):
            work.store(batch)
            progress(batch[-1][0], file.lines)
        return work.finish(actor)


class ReadImport:
    def __init__(self, instance: Instance, db: Connection, problems: list[tuple[int, str]]) -> None:
        self._instance, self._db, self._problems = instance, db, problems
        self._now = instance.now(db)
        self._tomorrow = instance.calendar.start_of(instance.calendar.day_of(self._now) + DAY)
        self._number = counters.take(db, "read import")[0]
        self._last_id = reads.last_id(db)
        self._outbox = Outbox(instance, db, f"read import {self._number}", self._now)
        self.report = Report()

    def store(self, batch: list[tuple[int, Read]]) -> None:
        site_ids = {read[0] for _, read in batch}
        service = sites.service_of(self._db, site_ids)
        earliest, latest = min(read[1] for _, read in batch), max(read[2] for _, read in batch)
        held = reads.overlapping(self._db, site_ids, earliest, latest)
        new: list[Read] = []
        replaced: list[Row] = []
        for line, read in batch:
            site_id, start_at, end_at = read[:3]
            if site_id not in service:
                self._problems.append((line, why_not_listed(self._instance.profile, site_id)))
            elif not start_at < end_at <= self._tomorrow:
                self._problems.append((line, self._why_impossible(read)))
            elif site_id not in held:
                held[site_id] = [read]
                new.append(read)
            elif self._fits(line, read, held[site_id], replaced):
                new.append(read)
        if replaced:
            reads.cancel(self._db, [read.id for read in replaced], self._number)
        reads.add(self._db, new, self._number)
        if not self._problems:
            deliver(self._instance, self._outbox, replaced, service, cancelled=True)
            deliver(self._instance, self._outbox, new, service)
        self.report.added += len(new) - len(replaced)
        self.report.changed += len(replaced)

    def finish(self, actor: str) -> Report:
        if self._problems:
            raise ImportRefused(self._problems)
        report = self.report
        unbilled.revisit_new_reads(self._db, self._last_id)
        report.files = self._outbox.publish()
        counts = {"added": report.added, "changed": report.changed}
        audit_log.record(
            self._db, self._now, actor, "reads imported", f"read import {self._number}", **counts
        )
        return report

    def _fits(self, line: int, read: Read, held: list[Row], replaced: list[Row]) -> bool:
        """Whether to store the read. If so it takes its place in `held`, the site's reads in order."""
        position = bisect_right(held, read.start_at, key=_END)
        if position == len(held) or held[position].start_at >= read.end_at:
            held.insert(position, read)
            return True
        other = held[position]
        in_this_file = getattr(other, "import_number", self._number) == self._number
        same_period = other[1:3] == read[1:3]
        if same_period and Decimal(other.usage) == Decimal(read.usage) and other[4:6] == read[4:6]:
            self.report.unchanged += 1
        elif same_period and not in_this_file:
            replaced.append(other)
            held[position] = read
            return True
        else:
            where = "in this file" if in_this_file else "already held"
            text = f"it overlaps the read {where} for {self._period(other)}; `end` is the last day included"
            self._problems.append((line, text))
        return False

    def _why_impossible(self, read: Read) -> str:
        if read.end_at <= read.start_at:
            return "the read ends before it starts"
        return (
            f"the read for {self._period(read)} ends after today, {self._instance.calendar.day_of(self._now)}"
        )

    def _period(self, read: Row) -> str:
        calendar = self._instance.calendar
        if calendar.is_day_start(read.start_at) and calendar.is_day_start(read.end_at):
            return f"{calendar.day_of(read.start_at)} to {calendar.day_of(read.end_at) - DAY}"
        return f"{calendar.show(read.start_at)} to {calendar.show(read.end_at)}"
