"""Imports meter reads, and sends them on in the same transaction."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal

from gateway.errors import Refused
from gateway.exchange.outbox import Outbox
from gateway.imports.importing import MAX_WARNINGS, Problems, Report
from gateway.imports.source import Source
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter import checks
from gateway.meter.delivery import deliver
from gateway.meter.placing import Clash, clash, leftovers, overlapped
from gateway.meter.read_files import Batch, open_reads
from gateway.meter.terms import meter_terms
from gateway.progress import Progress, no_progress
from gateway.sites.catalogue import listed_site, why_not_listed
from gateway.sites.timeline import Timeline, timelines
from gateway.store import audit_log, counters, dials, reads, unbilled
from gateway.store.database import Connection
from gateway.store.reads import Read

# More sites than this in doubt are left to `gateway meter check`.
_MAX_DOUBTED = 20 * MAX_WARNINGS


def import_reads(
    instance: Instance,
    source: Source,
    actor: str,
    *,
    site: str | None = None,
    replace: bool = False,
    progress: Progress = no_progress,
) -> Report:
    """A read already held is skipped. One for the same period with other values cancels and replaces it."""
    with instance.database.read() as db:
        site_id = listed_site(instance, db, site) if site else None
    file = open_reads(instance, source, site_id, progress)
    with instance.database.write() as db:
        work = ReadImport(instance, db, file.problems, file.report, replace=replace)
        for batch in file.batches:
            work.store(batch)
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
        work = ReadImport(instance, db, Problems(), Report(changed=len(held)))
        work.exchange(held, [], timelines(db, [site_id]))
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
    work = ReadImport(instance, db, Problems(), Report(), replace=replace)
    work.store([(0, read) for read in found])
    work.finish(actor, action)


class ReadImport:
    """The way of every read: it is checked, placed among its site's, stored and sent."""

    def __init__(
        self,
        instance: Instance,
        db: Connection,
        problems: Problems,
        report: Report,
        *,
        replace: bool = False,
    ) -> None:
        self._instance = instance
        self._db = db
        self.problems = problems
        self.report = report
        self._replace = replace
        self._now = instance.now(db)
        self._today = instance.calendar.day_of(self._now)
        self._number = counters.take(db, "read import")[0]
        self._last_id = reads.last_id(db)
        self._outbox = Outbox(instance, db, f"read import {self._number}", self._now)
        self._doubted: dict[str, int] = {}

    def store(self, batch: Batch) -> None:
        known = timelines(self._db, {read.site_id for _, read in batch})
        batch = self._possible(batch, known)
        latest = reads.latest(self._db, known)
        held = self._neighbours(batch, latest)
        self._note_doubts(batch, latest)
        old: list[Read] = []
        # A set that keeps the file's order.
        new: dict[Read, None] = {}
        for line, read in batch:
            displaced, placed = self._place(line, read, held.setdefault(read.site_id, []))
            for other in displaced:
                if other.id:
                    old.append(other)
                else:
                    del new[other]
            for other in placed:
                new[other] = None
        self.exchange(old, list(new), known)

    def exchange(self, old: Sequence[Read], new: Sequence[Read], known: Mapping[str, Timeline]) -> None:
        """Cancel some reads and add others, and tell the retailers."""
        if old:
            reads.cancel(self._db, [read.id for read in old], self._number)
            earliest = {read.site_id: read.start_at for read in sorted(old, reverse=True)}
            unbilled.revisit(self._db, earliest.items())
        reads.add(self._db, new, self._number)
        if not self.problems:
            deliver(self._instance, self._outbox, old, known, cancelled=True)
            deliver(self._instance, self._outbox, new, known)

    def finish(self, actor: str, action: str = "reads imported") -> Report:
        self.problems.check()
        report = self.report
        if self._doubted and (report.added or report.changed):
            for site_id, text in checks.doubts(self._instance, self._db, self._doubted):
                report.warn(f"site {site_id}: {text}")
        unbilled.revisit_new_reads(self._db, self._last_id)
        report.files = self._outbox.publish()
        counts = {"added": report.added, "changed": report.changed}
        audit_log.record(self._db, self._now, actor, action, f"read import {self._number}", **counts)
        return report

    def _possible(self, batch: Batch, known: Mapping[str, Timeline]) -> Batch:
        tomorrow = self._instance.calendar.start_of(self._today + DAY)
        possible = []
        for line, read in batch:
            if read.site_id not in known:
                self.problems.add(line, why_not_listed(self._instance.profile, read.site_id))
            elif read.end_at <= read.start_at:
                self.problems.add(line, "the read ends before it starts")
            elif read.end_at > tomorrow:
                self.problems.add(line, f"the read for {self._period(read)} ends after today, {self._today}")
            else:
                possible.append((line, read))
        return possible

    def _neighbours(self, batch: Batch, latest: Mapping[str, Read]) -> dict[str, list[Read]]:
        """The stored reads that the batch may overlap. None can be, after a site's latest."""
        back = [r for _, r in batch if r.site_id in latest and r.start_at < latest[r.site_id].end_at]
        if not back:
            return {}
        start_at = min(read.start_at for read in back)
        end_at = max(read.end_at for read in back)
        return reads.overlapping(self._db, {read.site_id for read in back}, start_at, end_at)

    def _note_doubts(self, batch: Batch, latest: Mapping[str, Read]) -> None:
        """Chooses the sites that `finish` checks. Until then, a later row may still fill a gap."""
        terms = meter_terms(self._instance)
        lowest = min(terms.most_a_day.values(), default=Decimal("Infinity"))
        latest = dict(latest)
        for _, read in batch:
            last = latest.get(read.site_id)
            if last and (read.start_at != last.end_at or checks.jumps(last, read, terms.jump)):
                self._doubt(read.site_id, min(read.start_at, last.end_at))
            elif checks.exceeds(read.usage, read.end_at - read.start_at, lowest):
                self._doubt(read.site_id, read.end_at)
            if not last or read.end_at > last.end_at:
                latest[read.site_id] = read

    def _doubt(self, site_id: str, since: int) -> None:
        if site_id in self._doubted or len(self._doubted) < _MAX_DOUBTED:
            self._doubted[site_id] = min(since, self._doubted.get(site_id, since))

    def _place(self, line: int, read: Read, held: list[Read]) -> tuple[list[Read], list[Read]]:
        """Put the read among the site's, which are in order. Returns those taken out, and those put in."""
        place = overlapped(held, read)
        others = held[place]
        for other in others:
            if not self._displaces(line, read, other):
                self.report.unchanged += 1
                return [], []
        if others:
            before, after = leftovers(self._instance.calendar, others, read)
            placed = [*before, read, *after]
            self.report.changed += 1
        else:
            placed = [read]
            self.report.added += 1
        held[place] = placed
        return others, placed

    def _displaces(self, line: int, read: Read, other: Read) -> bool:
        same_file = not other.id or other.import_number == self._number
        outcome = clash(other, read, same_file=same_file, replace=self._replace)
        if outcome is Clash.CONFLICT:
            where = "in this file" if same_file else "already held"
            advice = "" if same_file else ", and --replace cancels it"
            text = f"it overlaps the read {where} for {self._period(other)}; `end` is the last day included"
            self.problems.add(line, text + advice)
        elif outcome is Clash.KEEPS:
            kept = "adjusted" if other.estimated else "actual"
            self.report.warn(
                f"site {read.site_id}: the {kept} read for {self._period(other)} stands; see --replace"
            )
        return outcome is Clash.YIELDS

    def _period(self, read: Read) -> str:
        return checks.period_text(self._instance.calendar, read.start_at, read.end_at)
