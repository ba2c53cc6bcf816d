"""Stores reads, and sends them on in the same transaction."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from operator import attrgetter

from gateway.errors import Refused
from gateway.exchange.outbox import Finished, Outbox
from gateway.imports.importing import Problems, Report
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter import fittings
from gateway.meter.coverage import period_text
from gateway.meter.delivery import send
from gateway.meter.histories import Histories
from gateway.meter.intervals import count
from gateway.meter.meter_doubts import meter_doubts
from gateway.meter.placing import Placing, same_read
from gateway.meter.read_columns import Batch, LinesOf
from gateway.meter.vetting import Exchange, Vetting, exchange_for, with_corrections
from gateway.progress import batched
from gateway.sites.catalogue import listed_site
from gateway.store import audit_log, counters, dials, meters, reads, staged_reads, unbilled
from gateway.store.database import Connection
from gateway.store.meters import Meter
from gateway.store.reads import Read
from gateway.store.rows import grouped

_SITES_A_STEP = 1000


def next_number(db: Connection) -> int:
    return counters.take(db, "read import")[0]


def source_of(number: int) -> str:
    return f"read import {number}"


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
        work = ReadImport(instance, db, Problems(), Report(changed=sum(map(count, held))))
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


class Traces:
    """What follows from an exchange of reads, besides the new rows and the files."""

    def __init__(self, exchange: Exchange) -> None:
        self.cancelled: set[int] = set()
        self.changed_from: dict[str, int] = {}
        self.to_refit: set[str] = set()
        # By site, enough of its new reads to tell when its meters were read.
        self.named: dict[str, list[Read]] = {}
        for read in exchange.cancelled:
            self.cancelled.add(read.id)
            if read.meter:
                self.to_refit.add(read.site_id)
        for read in (*exchange.cancelled, *exchange.histories.at_switches(exchange.stored)):
            self.note_change(read.site_id, read.start_at)
        named = (read for read in exchange.stored if read.meter)
        for own in grouped(named, attrgetter("site_id", "meter", "basis")).values():
            ends = {min(own), max(own)}
            self.named.setdefault(own[0].site_id, []).extend(read._replace(intervals="") for read in ends)

    def note_change(self, site_id: str, from_at: int) -> None:
        self.changed_from[site_id] = min(from_at, self.changed_from.get(site_id, from_at))


def own_line(line: int, read: Read) -> Sequence[int]:
    return [line] * count(read)


class ReadImport:
    """The way of every read: it is vetted, stored and sent. A staged import brings its own `number`."""

    def __init__(
        self,
        instance: Instance,
        db: Connection,
        problems: Problems,
        report: Report,
        *,
        replace: bool = False,
        number: int | None = None,
    ) -> None:
        self._instance = instance
        self._db = db
        self.problems = problems
        self.report = report
        self._now = instance.now(db)
        self._number = number or next_number(db)
        self._last_id = reads.last_id(db)
        self._outbox = Outbox(instance, db, source_of(self._number), self._now)
        today = instance.calendar.day_of(self._now)
        self._vetting = Vetting(instance, problems, report, self._number, today, replace=replace)
        self._has_sent = False
        self._metered: set[str] = set()
        self._to_refit: set[str] = set()
        self._restated: dict[str, list[Meter]] = {}

    def store(self, batch: Batch, lines_of: LinesOf = own_line) -> None:
        self._carry_out(self._vetting.vet(self._db, batch, lines_of))

    def exchange(self, old: Sequence[Read], new: Sequence[Read], histories: Histories) -> None:
        """Cancel some reads and add others, corrected if their days are, and tell the retailers."""
        self._carry_out(exchange_for(self._instance.calendar, self._db, Placing(old, new), histories))

    def follow(self, traces: Traces) -> None:
        """A site is queued from just before its changes, since a read period may join the one before it."""
        if traces.cancelled:
            reads.cancel(self._db, traces.cancelled, self._number)
        self._to_refit |= traces.to_refit
        self._metered.update(traces.named)
        changed = list(traces.changed_from.items())
        for page in batched(traces.named, _SITES_A_STEP):
            named = [read for site_id in page for read in traces.named[site_id]]
            unusual = fittings.note_reads(self._instance.calendar, self._db, named)
            self._to_refit |= unusual
            changed += [(site_id, min(traces.named[site_id]).start_at) for site_id in unusual]
        earliest = {site_id: start_at - 1 for site_id, start_at in sorted(changed, reverse=True)}
        unbilled.revisit(self._db, earliest.items())

    def correct_again(self, site_id: str, start: date, end: date) -> int:
        """Replace the reads of these days that the site's corrections now change, and return how many."""
        start_of = self._instance.calendar.start_of
        held = reads.overlapping(self._db, [site_id], start_of(start), start_of(end)).get(site_id, [])
        histories = Histories(self._instance, self._db, [site_id])
        right = with_corrections(self._db, held, histories)
        stale = [read for read, wanted in zip(held, right, strict=True) if not same_read(read, wanted)]
        self.exchange(stale, stale, histories)
        return sum(map(count, stale))

    def look_at_meters(self, site_id: str, restated: list[Meter] | None = None) -> None:
        """Have `finish` work out the site's meters again, with any dates that staff have just stated."""
        self._to_refit.add(site_id)
        if restated is not None:
            self._restated[site_id] = restated

    def meters_of(self, site_ids: Collection[str]) -> dict[str, list[Meter]]:
        return meters.of_sites(self._db, site_ids) | self._restated

    def finish(
        self, actor: str, action: str = "reads imported", finished: Mapping[int, Finished] | None = None
    ) -> Report:
        self.problems.check()
        report = self.report
        for page in batched(sorted(self._to_refit | self._metered), _SITES_A_STEP):
            self._settle_meters(page)
        self._vetting.warn_of_doubts(self._db)
        unbilled.revisit_new_reads(self._db, self._last_id)
        staged_reads.note_changes(self._db, [(site_id, 0) for site_id in self._restated])
        # What was finished ahead lacks any record that has been added since.
        report.files = self._outbox.publish(None if self._has_sent else finished)
        counts = {"added": report.added, "changed": report.changed}
        audit_log.record(self._db, self._now, actor, action, source_of(self._number), **counts)
        return report

    def _carry_out(self, exchange: Exchange) -> None:
        reads.add(self._db, exchange.stored, self._number)
        self.follow(Traces(exchange))
        if not self.problems and (exchange.cancelled or exchange.sent):
            self._has_sent = True
            send(self._outbox, exchange.records(self._instance.calendar))

    def _settle_meters(self, site_ids: Sequence[str]) -> None:
        """A change in a meter's dates changes the bills around it, and the reach of a meter error."""
        calendar = self._instance.calendar
        before = meters.of_sites(self._db, site_ids)
        unsettled = self._to_refit.intersection(site_ids)
        after = before | fittings.refit(calendar, self._db, unsettled, before | self._restated)
        refitted = [site_id for site_id in unsettled if after[site_id] != before.get(site_id, [])]
        staged_reads.note_changes(self._db, [(site_id, 0) for site_id in refitted])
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
