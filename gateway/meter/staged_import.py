"""A large import's reads are checked and staged while requests go on, and published at once."""

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from contextlib import contextmanager, suppress
from itertools import chain
from operator import attrgetter

from gateway.errors import Refused
from gateway.exchange.staging import Stage, staging
from gateway.imports.importing import Problems, Report
from gateway.instance.home import Instance
from gateway.meter import fittings
from gateway.meter.delivery import Records
from gateway.meter.meter_doubts import meter_doubts
from gateway.meter.read_columns import Batch, LinesOf
from gateway.meter.read_import import ReadImport, Traces, next_number, source_of
from gateway.meter.vetting import Exchange, Vetting
from gateway.progress import batched
from gateway.store import dated_changes, dials, mailbox, meters, reads, staged_reads, unbilled
from gateway.store.database import Busy, Connection
from gateway.store.dials import Reading
from gateway.store.meters import Meter
from gateway.store.rows import grouped
from gateway.store.staged_reads import StagedImport, StagedSite

# A file of no more rows is one step.
ROWS_A_STEP = 2500
# After this many are overtaken by changes to their own sites, the next keeps the turn until it ends.
_ATTEMPTS = 2
_STAGE = "read import"


class Overtaken(Exception):
    """What an attempt was checked against has changed."""


def attempted(
    instance: Instance, problems: Problems, report: Report, run: Callable[["Attempt"], None], *, replace: bool
) -> Report | None:
    """None, with nothing kept, if every attempt was overtaken."""
    with staging(instance, _STAGE) as stage:
        for _ in range(_ATTEMPTS):
            attempt = Attempt(instance, stage, problems, copy.deepcopy(report), replace=replace)
            try:
                run(attempt)
            except Overtaken:
                continue
            finally:
                # After publishing there is nothing to discard. What cannot be now is left to the daemon.
                with suppress(Refused):
                    _discard(stage)
            attempt.warn_of_doubts()
            return attempt.report
    return None


def clear_abandoned(instance: Instance) -> None:
    with instance.database.read() as db:
        if not staged_reads.current(db):
            return
    with suppress(Busy), staging(instance, _STAGE, wait=False) as stage:
        _discard(stage)


def _discard(stage: Stage) -> None:
    more = True
    while more:
        with stage.step() as db:
            more = staged_reads.discard_some(db, ROWS_A_STEP)
    stage.clear()


class Attempt:
    def __init__(
        self, instance: Instance, stage: Stage, problems: Problems, report: Report, *, replace: bool
    ) -> None:
        self._instance = instance
        self._stage = stage
        self._problems = problems
        self._replace = replace
        self._changes_weather = False
        self.report = report
        _discard(stage)
        with stage.step() as db:
            self._number = next_number(db)
            staged_reads.begin(db, StagedImport(self._number, reads.last_id(db)))
        today = instance.calendar.day_of(stage.now)
        self._vetting = Vetting(instance, problems, report, self._number, today, replace=replace)

    def stage(
        self,
        batch: Batch,
        lines_of: LinesOf,
        watched: Mapping[str, int] | None = None,
        to_refit: Iterable[str] = (),
    ) -> Traces:
        """All the reads of some sites. A `watched` site must not change before its instant, reads or none."""
        calendar = self._instance.calendar
        with self._instance.database.read() as db:
            exchange = self._vetting.vet(db, batch, lines_of)
            records = [] if self._problems else list(exchange.records(calendar))
            traces = Traces(exchange)
            traces.to_refit.update(to_refit)
            named = {site_id: own for site_id, own in traces.named.items() if site_id not in traces.to_refit}
            routine = fittings.read_again(calendar, db, named)
        if self._problems:
            return traces
        for site_id in routine:
            del traces.named[site_id]
        for some in batched(exchange.stored, ROWS_A_STEP):
            with self._stage.step() as db:
                reads.add(db, some, self._number)
        sites = _sites(exchange, watched or {})
        self._store_meters(routine | self._foresee_meters(traces, sites.keys()))
        self._store_sites(sites, traces)
        self._write(records)
        return traces

    def stage_readings(self, readings: Iterable[Reading]) -> None:
        for some in batched(readings, ROWS_A_STEP):
            with self._instance.database.read() as db:
                self._changes_weather |= dials.may_change_weather(db, some)
            with self._stage.step() as db:
                dials.stage(db, some)

    @contextmanager
    def publishing(self, actor: str, action: str) -> Iterator[tuple[Connection, ReadImport]]:
        """The last step, in which the staged reads stand. The block must `follow` their traces."""
        self._problems.check()
        finished = self._stage.finish(self._stage.source)
        with self._stage.step() as db:
            if staged_reads.is_overtaken(db):
                raise Overtaken
            unbilled.revisit_staged(db)
            if self._changes_weather:
                dated_changes.note(db)
            staged_reads.publish(db)
            mailbox.move_drafts(db, self._stage.source, source_of(self._number))
            work = ReadImport(
                self._instance, db, self._problems, self.report, replace=self._replace, number=self._number
            )
            yield db, work
            work.finish(actor, action, finished)

    def warn_of_doubts(self) -> None:
        with self._instance.database.read() as db:
            self._vetting.warn_of_doubts(db)

    def _foresee_meters(self, traces: Traces, staged: Set[str]) -> dict[str, list[Meter]]:
        """Spares the last step from working out most sites' meters. The attempt is void if these change."""
        unsettled = staged & (traces.to_refit | traces.named.keys())
        if not unsettled:
            return {}
        with self._instance.database.read() as db:
            found = fittings.foreseen(self._instance.calendar, db, unsettled, traces.cancelled)
        for site_id in found:
            traces.to_refit.discard(site_id)
            if named := traces.named.pop(site_id, None):
                traces.note_change(site_id, min(named).start_at)
        return found

    def _store_sites(self, sites: Mapping[str, StagedSite], traces: Traces) -> None:
        """One statement queues them all for billing, from just before any change, as `follow` would."""
        queued = []
        for site in sites.values():
            changed_at = traces.changed_from.pop(site.site_id, None)
            start_at = site.start_at if changed_at is None else min(site.start_at, changed_at - 1)
            queued.append(site._replace(start_at=start_at))
        for some in batched(queued, ROWS_A_STEP):
            with self._stage.step() as db:
                staged_reads.add_sites(db, some)

    def _store_meters(self, routine: Mapping[str, list[Meter]]) -> None:
        for some in batched(chain.from_iterable(routine.values()), ROWS_A_STEP):
            with self._stage.step() as db:
                meters.stage(db, some)
        for site_id, own in routine.items():
            for doubt in meter_doubts(own):
                self.report.warn(f"site {site_id}: {doubt}")

    def _write(self, records: Iterable[Records]) -> None:
        for each in records:
            with self._stage.step() as db:
                ids = self._stage.outbox(db).take_ids(len(each.columns["site_id"]))
            with self._instance.database.read() as db:
                columns = {"transaction_id": ids, **each.columns}
                content = self._stage.outbox(db).render_bytes(
                    each.retailer_id, each.kind, columns, **each.fixed
                )
            self._stage.write(each.retailer_id, each.kind, [content], len(ids))


def _sites(exchange: Exchange, watched: Mapping[str, int]) -> dict[str, StagedSite]:
    cancelled = grouped(exchange.cancelled, attrgetter("site_id"))
    sites = {site_id: StagedSite(site_id, at, at) for site_id, at in watched.items()}
    for site_id, own in grouped(exchange.stored, attrgetter("site_id")).items():
        end_at = max(read.end_at for read in chain(own, cancelled.get(site_id, ())))
        start_at = min(read.start_at for read in own)
        sites[site_id] = StagedSite(site_id, start_at, max(end_at, watched.get(site_id, 0)))
    return sites
