"""Imports meter reads, and sends them on in the same transaction."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from operator import itemgetter, sub
from pathlib import Path

from gateway.errors import Refused
from gateway.exchange.outbox import Outbox
from gateway.imports.importing import MAX_WARNINGS, ImportRefused, Report
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter import checks
from gateway.meter.delivery import deliver, send_reads
from gateway.meter.placing import Clash, clash, leftovers, overlapped
from gateway.meter.read_files import open_reads
from gateway.meter.terms import meter_terms
from gateway.progress import Progress, no_progress
from gateway.sites.catalogue import listed_site, why_not_listed
from gateway.store import audit_log, counters, dials, reads, sites, unbilled
from gateway.store.database import Connection, Row
from gateway.store.reads import Read
from transactions.cells import DateOrder

# More sites than this in doubt are left to `gateway meter check`.
_MAX_DOUBTED = 20 * MAX_WARNINGS


def import_reads(
    instance: Instance,
    path: Path,
    actor: str,
    *,
    site: str | None = None,
    replace: bool = False,
    date_order: DateOrder | None = None,
    progress: Progress = no_progress,
) -> Report:
    """A read already held is skipped. One for the same period with other values cancels and replaces it."""
    with instance.database.read() as db:
        site_id = listed_site(instance, db, site) if site else None
    file = open_reads(instance, path, site_id, date_order)
    with instance.database.write() as db:
        work = ReadImport(instance, db, file.problems, replace=replace)
        work.report.warnings += file.notes
        for batch in file.batches:
            work.store(batch)
            progress(batch[-1][0], file.lines)
        return work.finish(actor)


def cancel_reads(instance: Instance, site: str, first: date, last: date, actor: str) -> Report:
    """Withdraw a site's reads of these days, and any dial readings between them."""
    calendar = instance.calendar
    start_at, end_at = calendar.start_of(first), calendar.start_of(last + DAY)
    with instance.database.write() as db:
        site_id = listed_site(instance, db, site)
        held = reads.overlapping(db, [site_id], start_at, end_at).get(site_id)
        if not held:
            raise Refused(f"site {site_id} has no read from {first} to {last}")
        if held[0].start_at < start_at or held[-1].end_at > end_at:
            whole = checks.period_text(calendar, held[0].start_at, held[-1].end_at)
            raise Refused(f"a read is cancelled whole, and these cover {whole}")
        work = ReadImport(instance, db, [])
        work.exchange(held, [], sites.service_of(db, [site_id]))
        work.report.changed = len(held)
        dials.remove_between(db, site_id, first, last + DAY)
        return work.finish(actor, "reads cancelled")


def store_reads(
    instance: Instance,
    db: Connection,
    found: list[Read],
    actor: str,
    action: str = "reads imported",
    *,
    replace: bool = False,
) -> None:
    """For reads that the gateway worked out itself."""
    work = ReadImport(instance, db, [], replace=replace)
    work.store([(0, read) for read in found])
    work.finish(actor, action)


class ReadImport:
    def __init__(
        self, instance: Instance, db: Connection, problems: list[tuple[int, str]], *, replace: bool = False
    ) -> None:
        self._instance, self._db, self._problems, self._replace = instance, db, problems, replace
        self._now = instance.now(db)
        self._tomorrow = instance.calendar.start_of(instance.calendar.day_of(self._now) + DAY)
        self._number = counters.take(db, "read import")[0]
        self._last_id = reads.last_id(db)
        self._outbox = Outbox(instance, db, f"read import {self._number}", self._now)
        self._terms = meter_terms(instance)
        self._doubted: dict[str, int] = {}
        self.report = Report()

    def store(self, batch: list[tuple[int, Read]]) -> None:
        """Most reads follow the site's last, under its last retailer. Only the others need its history."""
        rows = list(map(itemgetter(1), batch))
        latest = reads.latest_of(self._db, list(map(itemgetter(0), rows)))
        start_of, as_day, tomorrow = self._instance.calendar.start_of, sites.as_day, self._tomorrow
        lowest, factor = min(self._terms.most_a_day.values(), default=Decimal("Infinity")), self._terms.jump
        # A usage of up to this many whole digits exceeds no rate's limit, even in the shortest read here.
        shortest = min(map(sub, map(itemgetter(2), rows), map(itemgetter(1), rows)))
        harmless = len(str(int(lowest * max(shortest // 86_400, 1)))) - 1 if lowest.is_finite() else 99
        following: dict[tuple[str, str], list[Read]] = defaultdict(list)
        others, unusual, repeated = [], set(), len(latest) < len(batch)
        for line, read in batch:
            site_id, start_at, end_at, usage = read[:4]
            try:
                _, since, retailer_id, function, last_start, last_end, last_usage = latest[site_id]
            except KeyError:
                self._problems.append((line, why_not_listed(self._instance.profile, site_id)))
                continue
            if not start_at < end_at <= tomorrow:
                self._problems.append((line, self._why_impossible(read)))
            elif (
                start_at < start_of(as_day(since)) or (last_end and start_at < last_end) or site_id in unusual
            ):
                unusual.add(site_id)
                others.append((line, read))
                self._doubt(site_id, min(start_at, last_end or start_at))
            else:
                following[retailer_id, function].append(read)
                if repeated:
                    latest[site_id] = site_id, since, retailer_id, function, start_at, end_at, usage
                seconds = end_at - start_at
                if last_end and (
                    start_at > last_end
                    or checks.jumps(usage, seconds, last_usage, last_end - last_start, factor)
                ):
                    self._doubt(site_id, last_end)
                elif (
                    len(usage) > harmless
                    and not 0 < usage.find(".") <= harmless
                    and checks.exceeds(usage, seconds, lowest)
                ):
                    self._doubt(site_id, end_at)
        for (retailer_id, function), new in following.items():
            reads.add(self._db, new, self._number)
            if not self._problems:
                send_reads(self._instance, self._outbox, retailer_id, function, new)
            self.report.added += len(new)
        if others:
            self._store_among_others(others, unusual)

    def exchange(self, old: list[Row], new: list[Read], service: dict[str, list[Row]]) -> None:
        """Cancel some reads and add others, and tell the retailers."""
        if old:
            reads.cancel(self._db, [read.id for read in old], self._number)
            unbilled.revisit(self._db, {read[0]: read[1] for read in sorted(old, reverse=True)}.items())
        reads.add(self._db, new, self._number)
        if not self._problems:
            deliver(self._instance, self._outbox, old, service, cancelled=True)
            deliver(self._instance, self._outbox, new, service)

    def finish(self, actor: str, action: str = "reads imported") -> Report:
        if self._problems:
            raise ImportRefused(self._problems)
        report = self.report
        if self._doubted and (report.added or report.changed):
            for site_id, text in checks.doubts(self._instance, self._db, self._doubted):
                report.warn(f"site {site_id}: {text}")
        unbilled.revisit_new_reads(self._db, self._last_id)
        report.files = self._outbox.publish()
        counts = {"added": report.added, "changed": report.changed}
        audit_log.record(self._db, self._now, actor, action, f"read import {self._number}", **counts)
        return report

    def _doubt(self, site_id: str, since: int) -> None:
        if site_id in self._doubted or len(self._doubted) < _MAX_DOUBTED:
            self._doubted[site_id] = min(since, self._doubted.get(site_id, since))

    def _store_among_others(self, batch: list[tuple[int, Read]], site_ids: set[str]) -> None:
        earliest, latest = min(read[1] for _, read in batch), max(read[2] for _, read in batch)
        held = reads.overlapping(self._db, site_ids, earliest, latest)
        old: list[Row] = []
        for line, read in batch:
            old += self._place(line, read, held.setdefault(read.site_id, []))
        new = [read for site_reads in held.values() for read in site_reads if not read.id]
        self.exchange(old, new, sites.service_of(self._db, site_ids))

    def _place(self, line: int, read: Read, held: list[Row]) -> list[Row]:
        """Put the read among the site's, which are in order. Returns the stored ones that it displaces."""
        calendar, place = self._instance.calendar, overlapped(held, read)
        others = held[place]
        for other in others:
            same_file = not other.id or other.import_number == self._number
            outcome = clash(other, read, same_file=same_file, replace=self._replace)
            if outcome is Clash.YIELDS:
                continue
            period = checks.period_text(calendar, other.start_at, other.end_at)
            if outcome is Clash.CONFLICT:
                where, advice = (
                    ("in this file", "") if same_file else ("already held", ", and --replace cancels it")
                )
                text = f"it overlaps the read {where} for {period}; `end` is the last day included{advice}"
                self._problems.append((line, text))
            elif outcome is Clash.KEEPS:
                kept = "adjusted" if other.estimated else "actual"
                self.report.warn(f"site {read.site_id}: the {kept} read for {period} stands; see --replace")
            self.report.unchanged += 1
            return []
        before, after = leftovers(calendar, others, read) if others else ([], [])
        held[place] = [*before, read, *after]
        self.report.changed += bool(others)
        self.report.added += not others
        return [other for other in others if other.id]

    def _why_impossible(self, read: Read) -> str:
        calendar = self._instance.calendar
        if read.end_at <= read.start_at:
            return "the read ends before it starts"
        period = checks.period_text(calendar, read.start_at, read.end_at)
        return f"the read for {period} ends after today, {calendar.day_of(self._now)}"
