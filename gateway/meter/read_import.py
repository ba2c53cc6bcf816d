"""Imports meter reads, and sends them on in the same transaction."""

from collections.abc import Collection, Sequence
from datetime import date
from functools import partial

from gateway.errors import Refused
from gateway.exchange.outbox import Outbox
from gateway.imports.importing import Problems, Report
from gateway.imports.source import Source
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter import fittings
from gateway.meter.checks import Suspects
from gateway.meter.corrections import corrected
from gateway.meter.coverage import period_text
from gateway.meter.delivery import send_reads
from gateway.meter.histories import Histories
from gateway.meter.meter_doubts import meter_doubts
from gateway.meter.placer import Placer
from gateway.meter.placing import same_read
from gateway.meter.read_files import Batch, open_reads
from gateway.progress import Progress, batched, no_progress
from gateway.sites.catalogue import listed_site, why_not_listed
from gateway.store import audit_log, counters, dials, meters, reads, unbilled
from gateway.store.database import Connection
from gateway.store.meters import Meter
from gateway.store.reads import Read

_SITES_A_STEP = 1000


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


def cancel_reads(
    instance: Instance, site: str, first: date, last: date, actor: str, meter: str = ""
) -> Report:
    """Withdraw a site's reads of these days, or one meter's, and any dial readings between them."""
    calendar = instance.calendar
    start_at, end_at = calendar.start_of(first), calendar.start_of(last + DAY)
    with instance.database.write() as db:
        site_id = listed_site(instance, db, site)
        found = reads.overlapping(db, [site_id], start_at, end_at).get(site_id, [])
        held = [read for read in found if meter in ("", read.meter)]
        if not held:
            raise Refused(f"site {site_id} has no read from {first} to {last}")
        begins = min(read.start_at for read in held)
        if begins < start_at or held[-1].end_at > end_at:
            whole = period_text(calendar, begins, held[-1].end_at)
            raise Refused(f"a read is cancelled whole, and these cover {whole}")
        work = ReadImport(instance, db, Problems(), Report(changed=len(held)))
        work.exchange(held, [], Histories(instance, db, [site_id]))
        for fitted in meters.of_site(db, site_id):
            if meter in ("", fitted.meter) and fitted.installed <= last:
                dials.remove_between(db, site_id, fitted.meter, first, last + DAY)
                work.look_at_meters(site_id)
        return work.finish(actor, "reads cancelled")


def store_reads(instance: Instance, db: Connection, found: list[Read], actor: str, action: str) -> None:
    """For reads that the gateway worked out itself."""
    work = ReadImport(instance, db, Problems(), Report())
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
        self._now = instance.now(db)
        self._today = instance.calendar.day_of(self._now)
        self._number = counters.take(db, "read import")[0]
        self._last_id = reads.last_id(db)
        self._outbox = Outbox(instance, db, f"read import {self._number}", self._now)
        self._placer = Placer(instance.calendar, db, problems, report, self._number, replace=replace)
        self._suspects = Suspects(instance, db)
        self._metered: set[str] = set()
        self._to_refit: set[str] = set()
        self._restated: dict[str, list[Meter]] = {}

    def store(self, batch: Batch) -> None:
        histories = Histories(self._instance, self._db, {read.site_id for _, read in batch})
        batch = self._possible(batch, histories.service)
        latest = reads.latest(self._db, histories.service)
        self._suspects.note([read for _, read in batch], latest, histories)
        old, new = self._placer.place(batch, latest, histories)
        self.exchange(old, new, histories)

    def exchange(self, old: Sequence[Read], new: Sequence[Read], histories: Histories) -> None:
        """Cancel some reads and add others, corrected if their days are, and tell the retailers."""
        new = self._corrected(new, histories)
        if old:
            reads.cancel(self._db, [read.id for read in old], self._number)
            self._revisit(old)
            self._to_refit.update(read.site_id for read in old if read.meter)
        reads.add(self._db, new, self._number)
        if named := [read for read in new if read.meter]:
            unusual = fittings.note_reads(self._instance.calendar, self._db, named)
            self._to_refit |= unusual
            self._revisit([read for read in named if read.site_id in unusual])
            self._metered.update(read.site_id for read in named)
        self._revisit(histories.at_switches(new))
        if not self.problems:
            histories.load_for([*old, *new])
            send = partial(send_reads, self._instance, self._outbox)
            send(old, histories.service, histories.shares, cancelled=True)
            send(new, histories.service, histories.shares)

    def correct_again(self, site_id: str, start: date, end: date) -> int:
        """Replace the reads of these days that the site's corrections now change, and return how many."""
        start_of = self._instance.calendar.start_of
        held = reads.overlapping(self._db, [site_id], start_of(start), start_of(end)).get(site_id, [])
        histories = Histories(self._instance, self._db, [site_id])
        right = self._corrected(held, histories)
        stale = [read for read, wanted in zip(held, right, strict=True) if not same_read(read, wanted)]
        self.exchange(stale, stale, histories)
        return len(stale)

    def look_at_meters(self, site_id: str, restated: list[Meter] | None = None) -> None:
        """Have `finish` work out the site's meters again, with any dates that staff have just stated."""
        self._to_refit.add(site_id)
        if restated is not None:
            self._restated[site_id] = restated

    def meters_of(self, site_ids: Collection[str]) -> dict[str, list[Meter]]:
        return meters.of_sites(self._db, site_ids) | self._restated

    def finish(self, actor: str, action: str = "reads imported") -> Report:
        self.problems.check()
        report = self.report
        for page in batched(sorted(self._to_refit | self._metered), _SITES_A_STEP):
            self._settle_meters(page)
        if report.added or report.changed:
            for site_id, text in self._suspects.doubts():
                report.warn(f"site {site_id}: {text}")
        unbilled.revisit_new_reads(self._db, self._last_id)
        report.files = self._outbox.publish()
        counts = {"added": report.added, "changed": report.changed}
        audit_log.record(self._db, self._now, actor, action, f"read import {self._number}", **counts)
        return report

    def _corrected(self, new: Sequence[Read], histories: Histories) -> Sequence[Read]:
        corrections = meters.corrections(self._db, histories.service)
        if not corrections:
            return new
        histories.load(corrections)
        fitted = meters.of_sites(self._db, corrections)
        return [
            corrected(histories.shares[site], read, corrections[site], fitted.get(site, []))
            if (site := read.site_id) in corrections
            else read
            for read in new
        ]

    def _settle_meters(self, site_ids: Sequence[str]) -> None:
        """A change in a meter's dates changes the bills around it, and the reach of a meter error."""
        calendar = self._instance.calendar
        before = meters.of_sites(self._db, site_ids)
        unsettled = self._to_refit.intersection(site_ids)
        after = before | fittings.refit(calendar, self._db, unsettled, before | self._restated)
        corrections = meters.corrections(self._db, unsettled)
        moved = []
        for site_id in site_ids:
            own = after.get(site_id, [])
            if day := fittings.first_difference(before.get(site_id, []), own):
                if len(own) > 1 or len(before.get(site_id, [])) > 1:
                    moved.append((site_id, calendar.start_of(day - DAY)))
                for correction in corrections.get(site_id, []):
                    if correction.end > day:
                        self.correct_again(site_id, correction.start, correction.end)
            for doubt in meter_doubts(own):
                self.report.warn(f"site {site_id}: {doubt}")
        unbilled.revisit(self._db, moved)

    def _revisit(self, changed: Sequence[Read]) -> None:
        """From just before each, since a read period may join the one before it."""
        earliest = {read.site_id: read.start_at - 1 for read in sorted(changed, reverse=True)}
        unbilled.revisit(self._db, earliest.items())

    def _possible(self, batch: Batch, known: Collection[str]) -> Batch:
        tomorrow = self._instance.calendar.start_of(self._today + DAY)
        possible = []
        for line, read in batch:
            if read.site_id not in known:
                self.problems.add(line, why_not_listed(self._instance.profile, read.site_id))
            elif read.end_at <= read.start_at:
                self.problems.add(line, "the read ends before it starts")
            elif read.end_at > tomorrow:
                period = period_text(self._instance.calendar, read.start_at, read.end_at)
                self.problems.add(line, f"the read for {period} ends after today, {self._today}")
            else:
                possible.append((line, read))
        return possible
