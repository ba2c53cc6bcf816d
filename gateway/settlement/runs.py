"""A settlement run: worked out with no lock, stored unseen in short steps, then published with its files.

A run that is killed leaves nothing that counts. The next one clears its remains, and starts afresh.
Loading this module loads NumPy and PyArrow.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from datetime import date
from tempfile import TemporaryFile
from typing import NamedTuple

import pyarrow as pa

from gateway.errors import Refused
from gateway.exchange.outbox import Outbox
from gateway.exchange.staging import Stage, staging
from gateway.instance.day_runs import days_text
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.progress import Progress, batched, no_progress
from gateway.settlement import files, site_days
from gateway.settlement.changes import compare, keep
from gateway.settlement.digests import Digests
from gateway.settlement.method import Totals
from gateway.settlement.methods import method_of
from gateway.settlement.remains import STAGE, clear_remains
from gateway.settlement.results import Changes
from gateway.settlement.stages import ADJUSTMENT, FINAL, Asked, standing, up_to
from gateway.store import audit_log, counters, mailbox, settlement
from gateway.store.database import Connection
from gateway.store.rows import R
from gateway.store.settlement import EVERYONE, Digest, Look, Run, ShapeHour, Share, ZoneHour

_LONGEST_DAYS = 366


class Outcome(NamedTuple):
    """`run` is None if nothing was stored. `totals` has every day asked for.

    `days` are those that were news. `to_adjust` differ from their final stage, and were left as they were.
    """

    run: Run | None
    totals: Totals
    days: Sequence[date]
    to_adjust: Sequence[date]
    changes: Changes
    files: Sequence[str] = ()

    def verdict(self, asked: Asked) -> str:
        if self.run:
            return f"Run {self.run.id} settled the {asked.stage} stage of {days_text(self.days)}"
        if self.days:
            return f"Dry run of the {asked.stage} stage of {days_text(self.days)}; nothing was stored or sent"
        if self.to_adjust:
            return "The final stage stands; nothing was stored or sent"
        return f"The {asked.stage} stage of {asked.period} is as it was; nothing was stored or sent"


class _Pages:
    """A run's site-days, kept on disk until it is known what is to become of them."""

    def __init__(self, asked: Asked) -> None:
        self.digests = Digests(asked)
        self._file = TemporaryFile()  # noqa: SIM115
        self._sizes: list[int] = []

    def keep(self, page: pa.Table) -> None:
        if len(page):
            self.digests.add(page)
            self._sizes.append(self._file.write(site_days.pack(page)))

    def __len__(self) -> int:
        return len(self._sizes)

    def on(self, days: Collection[date]) -> Iterator[tuple[pa.Table, bytes]]:
        """Each page that has any of the days, and the same packed."""
        self._file.seek(0)
        for size in self._sizes:
            data = self._file.read(size)
            whole = site_days.unpack(data)
            if len(page := site_days.on_days(whole, days)):
                yield page, data if page is whole else site_days.pack(page)

    def close(self) -> None:
        self._file.close()


def settle(
    instance: Instance, asked: Asked, actor: str, *, dry_run: bool = False, progress: Progress = no_progress
) -> Outcome:
    """Runs take turns, and hold up no other writer for more than a step."""
    with closing(_Pages(asked)) as pages:
        if dry_run:
            outcome, _, _ = _work_out(instance, asked, pages, progress)
            return outcome
        with staging(instance, STAGE) as stage:
            clear_remains(instance, stage)
            outcome, digests, news = _work_out(instance, asked, pages, progress)
            if asked.stage == FINAL or (asked.stage == ADJUSTMENT and not outcome.days):
                with stage.step() as db:
                    _list_adjustment(db, asked, outcome.to_adjust, outcome.changes, stage.now)
            if not outcome.days:
                return outcome
            try:
                return _store(instance, stage, asked, actor, outcome, digests, news, pages, progress)
            finally:
                with suppress(Refused):
                    clear_remains(instance, stage)


def _work_out(
    instance: Instance, asked: Asked, pages: _Pages, progress: Progress
) -> tuple[Outcome, list[Digest], files.News]:
    method = method_of(instance)
    with instance.database.read() as db:
        _check(instance, db, asked)
        if lacking := method.lacks(instance, db, asked):
            raise Refused("\n".join(lacking))
        totals = method.work_out(instance, db, asked, pages.keep, progress)
        digests = pages.digests.with_totals(totals)
        days, to_adjust, news = _news(db, asked, digests)
        compared = {*days, *to_adjust}
        before = {
            run_id: shared
            for run_id, own in standing(db, asked.start, asked.end, up_to(_last_alike(asked.stage))).items()
            if (shared := [day for day in own if day in compared])
        }
        new = (page for page, _ in pages.on(compared))
        changes = compare(db, new, before, method.places, method.shaped_by)
    return Outcome(None, totals, days, to_adjust, changes), digests, news


def _check(instance: Instance, db: Connection, asked: Asked) -> None:
    if asked.end <= asked.start:
        raise Refused("the last day is before the first", field="to")
    if (asked.end - asked.start).days > _LONGEST_DAYS:
        raise Refused(f"one run settles at most {_LONGEST_DAYS} days", field="to")
    if asked.stage == ADJUSTMENT:
        final = {day for days in standing(db, asked.start, asked.end, [FINAL]).values() for day in days}
        if unfinished := set(asked.days) - final:
            raise Refused(f"there is no final stage to adjust on {days_text(unfinished)}")


def _last_alike(stage: str) -> str:
    """An adjustment amends the final stage, so the two are compared as one."""
    return ADJUSTMENT if stage == FINAL else stage


def _news(db: Connection, asked: Asked, digests: list[Digest]) -> tuple[list[date], list[date], files.News]:
    """The days to store, the final days that differ, and the days of which each retailer is to be told."""
    alike = (FINAL, ADJUSTMENT) if asked.stage in (FINAL, ADJUSTMENT) else (asked.stage,)
    sent = _digests(db, standing(db, asked.start, asked.end, alike))
    differing = sent.symmetric_difference(digests)
    final = {each.day for each in sent} if asked.stage == FINAL else set()
    days = {each.day for each in differing} - final
    # A retailer that had a share at another stage, and now has none, must hear that too.
    sharing = {(each.day, each.retailer_id) for each in (*digests, *sent)}
    others = _digests(db, standing(db, asked.start, asked.end, up_to(asked.stage)))
    left = [each for each in others if (each.day, each.retailer_id) not in sharing]
    news: dict[str, set[date]] = {}
    for each in (*differing, *left):
        if each.day in days and each.retailer_id != EVERYONE:
            news.setdefault(each.retailer_id, set()).add(each.day)
    return sorted(days), sorted({each.day for each in differing} & final), news


def _digests(db: Connection, runs: Mapping[int, Sequence[date]]) -> set[Digest]:
    return {each for run_id, days in runs.items() for each in settlement.of_run(db, run_id, Digest, days)}


def compare_with_final(instance: Instance, asked: Asked) -> None:
    """Lists an adjustment if some final days would now be settled otherwise. It sends nothing."""
    with closing(_Pages(asked)) as pages, staging(instance, STAGE) as stage:
        outcome, _, _ = _work_out(instance, asked._replace(stage=ADJUSTMENT), pages, no_progress)
        with stage.step() as db:
            _list_adjustment(db, asked, outcome.days, outcome.changes, stage.now)


def _list_adjustment(db: Connection, asked: Asked, days: Sequence[date], changes: Changes, now: int) -> None:
    """For the operator's attention, in place of whatever was listed for the days asked."""
    settlement.remove_looks(db, ADJUSTMENT, asked.start, asked.end)
    if days:
        cause = changes.summary or "the retailers' totals differ"
        settlement.put_look(db, Look(ADJUSTMENT, days[0], days[-1] + DAY, now, 0, cause))


def _store(
    instance: Instance,
    stage: Stage,
    asked: Asked,
    actor: str,
    outcome: Outcome,
    digests: list[Digest],
    news: files.News,
    pages: _Pages,
    progress: Progress,
) -> Outcome:
    method = method_of(instance)
    days = set(outcome.days)
    totals = Totals(
        shares=[each for each in outcome.totals.shares if each.day in days],
        zone_hours=[each for each in outcome.totals.zone_hours if each.day in days],
        shapes=[each for each in outcome.totals.shapes if each.day in days],
    )
    with stage.step() as db:
        [number] = counters.take(db, "settlement runs")
        notes = "\n".join(outcome.totals.notes)
        run = Run(number, asked.stage, min(days), max(days) + DAY, method.places, stage.now, actor, notes)
        settlement.add_run(db, run)
    _add(stage, run, Digest, [each for each in digests if each.day in days])
    _add(stage, run, Share, totals.shares)
    _add(stage, run, ZoneHour, totals.zone_hours)
    _add(stage, run, ShapeHour, totals.shapes)
    writer = files.Writer(instance, stage, run, news)
    writer.totals(totals)
    for done, (page, data) in enumerate(pages.on(days), 1):
        with stage.step() as db:
            settlement.add_page(db, run.id, page["site_id"][-1].as_py(), data)
        writer.site_days(page)
        progress(done, len(pages))
    writer.finish()
    finished = stage.finish(stage.source)
    with stage.step() as db:
        source = f"settlement {run.id}"
        mailbox.move_drafts(db, stage.source, source)
        names = Outbox(instance, db, source, instance.now(db)).publish(finished)
        settlement.publish(db, run.id)
        # With days to adjust, the comparison covers more than the run holds.
        if not outcome.to_adjust:
            keep(db, run.id, outcome.changes)
        settlement.remove_looks(db, asked.stage, asked.start, asked.end)
        run = run._replace(published=True)
        if method.published:
            method.published(instance, db, run, totals.shares)
        details = {"stage": run.stage, "days": days_text(days), "files": len(names)}
        audit_log.record(db, instance.now(db), actor, "load settled", str(run.id), **details)
    return outcome._replace(run=run, files=names)


def _add(stage: Stage, run: Run, shape: type[R], found: Sequence[R]) -> None:
    for batch in batched(found):
        with stage.step() as db:
            settlement.add(db, run.id, shape, batch)
