"""Imports a file of reads. A large one is checked and staged while requests go on, and published at once."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from tempfile import TemporaryFile
from typing import TYPE_CHECKING

from gateway.imports.importing import Report
from gateway.imports.read_ahead import Pages, one_ahead, read_ahead
from gateway.imports.source import Source
from gateway.instance.home import Instance
from gateway.meter.read_columns import ReadColumns
from gateway.meter.read_files import open_reads
from gateway.meter.read_import import ReadImport, Traces
from gateway.meter.staged_import import ROWS_A_STEP, Attempt, attempted
from gateway.progress import Progress, no_progress
from gateway.sites.catalogue import listed_site

if TYPE_CHECKING:
    from gateway.meter.packing import Days
    from gateway.meter.site_runs import SiteRun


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

    from gateway.meter.site_runs import site_runs

    with TemporaryFile(dir=instance.home) as scratch:
        pages = Pages(site_runs(chain(first, rest)), scratch)
        run = partial(_attempt, instance, pages, actor, progress)
        if published := attempted(instance, file.problems, file.report, run, replace=replace):
            return published
        with instance.database.write() as db:
            work = ReadImport(instance, db, file.problems, file.report, replace=replace)
            for page in _as_days(instance, pages):
                work.store(page.batch(), page.lines_of)
            return work.finish(actor)


def _attempt(
    instance: Instance, pages: Pages["SiteRun"], actor: str, progress: Progress, attempt: Attempt
) -> None:
    def staged() -> Iterator[Traces]:
        for done, page in enumerate(_as_days(instance, pages), 1):
            yield attempt.stage(page.batch(), page.lines_of)
            progress(len(pages) + done, 2 * len(pages))

    with read_ahead(staged()) as traces, attempt.publishing(actor, "reads imported") as (_, work):
        for each in traces:
            work.follow(each)


def _as_days(instance: Instance, pages: Iterable["SiteRun"]) -> Iterator["Days"]:
    from gateway.meter.packing import Days

    return one_ahead(partial(Days, instance.calendar), (page.table for page in pages))


def _up_to_a_step(columns: Iterator[ReadColumns]) -> list[ReadColumns]:
    taken = []
    for found in columns:
        taken.append(found)
        if sum(len(each.lines) for each in taken) > ROWS_A_STEP:
            break
    return taken
