"""Imports a file of reads. A large one is checked and staged while requests go on, and published at once."""

import copy
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, zip_longest
from operator import attrgetter
from tempfile import TemporaryFile
from typing import TYPE_CHECKING

from gateway.errors import Refused
from gateway.exchange.staging import Stage, staging
from gateway.imports.importing import Problems, Report
from gateway.imports.read_ahead import read_ahead
from gateway.imports.source import Source
from gateway.instance.home import Instance
from gateway.meter.delivery import Records
from gateway.meter.read_columns import ReadColumns
from gateway.meter.read_files import open_reads
from gateway.meter.read_import import ReadImport, Traces, next_number, source_of
from gateway.meter.vetting import Exchange, Vetting
from gateway.progress import Progress, batched, no_progress
from gateway.sites.catalogue import listed_site
from gateway.store import mailbox, reads, staged_reads, unbilled
from gateway.store.database import Busy
from gateway.store.rows import grouped
from gateway.store.staged_reads import StagedImport, StagedSite

if TYPE_CHECKING:
    from gateway.meter.site_pages import SitePages

# A file of no more rows is one step.
ROWS_A_STEP = 2500
# After this many are overtaken by changes to their own sites, the next keeps the turn until it ends.
_ATTEMPTS = 2
_STAGE = "read import"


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
    file = open_reads(instance, source, site_id, lambda done, total: progress(done, 2 * total))
    rest = iter(file.columns)
    first = _up_to_a_step(rest)
    if sum(len(found.lines) for found in first) <= ROWS_A_STEP:
        with instance.database.write() as db:
            work = ReadImport(instance, db, file.problems, file.report, replace=replace)
            work.store([entry for found in first for entry in found.batch()])
            report = work.finish(actor)
        progress(1, 1)
        return report

    from gateway.meter.site_pages import SitePages

    with TemporaryFile(dir=instance.home) as scratch:
        pages = SitePages(instance.calendar, chain(first, rest), scratch)
        with staging(instance, _STAGE) as stage:
            for _ in range(_ATTEMPTS):
                attempt = _Attempt(
                    instance, stage, file.problems, copy.deepcopy(file.report), replace=replace
                )
                if attempt.run(pages, actor, progress):
                    return attempt.report
        with instance.database.write() as db:
            work = ReadImport(instance, db, file.problems, file.report, replace=replace)
            for page in pages:
                work.store(page.batch(), page.lines_of)
            return work.finish(actor)


def clear_abandoned(instance: Instance) -> None:
    with instance.database.read() as db:
        if not staged_reads.current(db):
            return
    with suppress(Busy), staging(instance, _STAGE, wait=False) as stage:
        _discard(stage)


def _up_to_a_step(columns: Iterator[ReadColumns]) -> list[ReadColumns]:
    taken = []
    for found in columns:
        taken.append(found)
        if sum(len(each.lines) for each in taken) > ROWS_A_STEP:
            break
    return taken


def _discard(stage: Stage) -> None:
    more = True
    while more:
        with stage.step() as db:
            more = staged_reads.discard_some(db, ROWS_A_STEP)
    stage.clear()


class _Attempt:
    def __init__(
        self, instance: Instance, stage: Stage, problems: Problems, report: Report, *, replace: bool
    ) -> None:
        self._instance = instance
        self._stage = stage
        self._problems = problems
        self.report = report
        _discard(stage)
        with stage.step() as db:
            self._number = next_number(db)
            staged_reads.begin(db, StagedImport(self._number, reads.last_id(db)))
        today = instance.calendar.day_of(stage.now)
        self._vetting = Vetting(instance, problems, report, self._number, today, replace=replace)

    def run(self, pages: "SitePages", actor: str, progress: Progress) -> bool:
        """False, with nothing kept, if what it was checked against has changed."""
        try:
            with read_ahead(self._stage_all(pages, progress)) as traces:
                self._problems.check()
                if not self._publish(traces, actor):
                    return False
        finally:
            # After publishing there is nothing to discard. What cannot be now is left to the daemon.
            with suppress(Refused):
                _discard(self._stage)
        with self._instance.database.read() as db:
            self._vetting.warn_of_doubts(db)
        return True

    def _stage_all(self, pages: "SitePages", progress: Progress) -> Iterator[Traces]:
        for done, page in enumerate(pages, 1):
            batch = page.batch()
            with self._instance.database.read() as db:
                exchange = self._vetting.vet(db, batch, page.lines_of)
                records = [] if self._problems else list(exchange.records(self._instance.calendar))
            if not self._problems:
                self._store(exchange)
                self._write(records)
                yield Traces(exchange)
            progress(len(pages) + done, 2 * len(pages))

    def _store(self, exchange: Exchange) -> None:
        cancelled = grouped(exchange.cancelled, attrgetter("site_id"))
        by_site = grouped(exchange.stored, attrgetter("site_id"))
        sites = [
            StagedSite(
                site_id,
                min(read.start_at for read in own),
                max(read.end_at for read in chain(own, cancelled.get(site_id, ()))),
            )
            for site_id, own in by_site.items()
        ]
        for some_sites, some in zip_longest(
            batched(sites, ROWS_A_STEP), batched(exchange.stored, ROWS_A_STEP), fillvalue=()
        ):
            with self._stage.step() as db:
                staged_reads.add_sites(db, some_sites)
                reads.add(db, some, self._number)

    def _write(self, records: Iterable[Records]) -> None:
        for each in records:
            with self._stage.step() as db:
                ids = self._stage.outbox(db).take_ids(len(each.columns["site_id"]))
            with self._instance.database.read() as db:
                columns = {"transaction_id": ids, **each.columns}
                lines = self._stage.outbox(db).render_columns(
                    each.retailer_id, each.kind, columns, **each.fixed
                )
            self._stage.write(each.retailer_id, each.kind, ["".join(lines).encode()], len(lines))

    def _publish(self, traces: Iterable[Traces], actor: str) -> bool:
        finished = self._stage.finish(self._stage.source)
        with self._stage.step() as db:
            if staged_reads.is_overtaken(db):
                return False
            unbilled.revisit_staged(db)
            staged_reads.end(db)
            mailbox.move_drafts(db, self._stage.source, source_of(self._number))
            work = ReadImport(self._instance, db, self._problems, self.report, number=self._number)
            for each in traces:
                work.follow(each)
            work.finish(actor, finished=finished)
        return True
