"""Imports the site catalogue."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import partial
from itertools import chain
from typing import NamedTuple

from gateway.errors import Refused
from gateway.exchange.staging import Stage
from gateway.imports.importing import Report
from gateway.imports.measures import Units, fact_units
from gateway.imports.read_ahead import paged
from gateway.imports.readers import read_line
from gateway.imports.source import Source
from gateway.imports.table_import import NO_FACTS, Readers, TableImport
from gateway.instance.home import Instance
from gateway.market.site_steps import STEPS, Step, store
from gateway.progress import Progress, batched, no_progress
from gateway.sites import changes, classes, dated
from gateway.sites.catalogue import check_offered, read_site_id
from gateway.sites.classes import Classes
from gateway.sites.timeline import Timeline, timelines
from gateway.store import audit_log, bills, import_steps, retailers, sites
from gateway.store.database import Connection
from gateway.store.sites import ALWAYS, Change, Service, Site, State
from gateway.tariffs.facts import dump_facts, fact_readers, load_facts, read_rate
from rating.tariff import FactValue
from transactions.cells import Spelling, yes_or_no
from transactions.errors import BadValue
from transactions.ids import has_check_digit, restore_digits

# A file that may change no more sites is one step.
SITES_A_STEP = 1000
_ZONE = "zone"
_UNDATED = ("residential", "address")
_DETAILS = (*_UNDATED, *Classes._fields)


class _Row(NamedTuple):
    """None is an empty cell."""

    site_id: str
    rate: str
    retailer_id: str | None = None
    since: date | None = None
    energized: bool | None = None
    account_number: str = ""
    residential: bool | None = None
    address: str | None = None
    profile_class: str | None = None
    loss_class: str | None = None
    zone: str | None = None
    facts: Mapping[str, FactValue] = NO_FACTS


_Lines = Sequence[tuple[int, _Row]]


def import_sites(
    instance: Instance,
    source: Source,
    actor: str,
    *,
    effective: date | None = None,
    progress: Progress = no_progress,
) -> Report:
    """Add new sites and update known ones. An empty cell leaves a known site's value as it is."""
    if effective and effective <= ALWAYS:
        raise Refused(f"--from must be after {ALWAYS}")
    units = Units(fact_units(instance.tariff, instance.tariff.facts))
    file = TableImport(source, _Row, facts=instance.tariff.facts, units=units, progress=progress)
    # A step of neighbouring sites rewrites a few of the database's pages, and a shuffled one thousands.
    with (
        STEPS.turn(instance) as stage,
        paged(_news(instance, file, effective), _site_id, SITES_A_STEP) as by_site,
    ):
        news = (row for page in by_site for row in page.rows)
        pages = (sorted(page, key=_line) for page in batched(news, SITES_A_STEP))
        first = next(pages, [])
        if second := next(pages, None):
            _in_steps(instance, stage, file, chain([first, second], pages), effective, actor)
        else:
            with stage.step() as db:
                step = _judged(instance, db, file, first, effective)
                file.problems.check()
                store(instance, db, step)
                _log(instance, db, file.report, actor)
    return file.report


def _site_id(lined: tuple[int, _Row]) -> str:
    _, row = lined
    return row.site_id


def _line(lined: tuple[int, _Row]) -> int:
    line, _ = lined
    return line


def _in_steps(
    instance: Instance,
    stage: Stage,
    file: TableImport[_Row],
    pages: Iterable[_Lines],
    effective: date | None,
    actor: str,
) -> None:
    for number, page in enumerate(pages):
        with instance.database.read() as db:
            step = _judged(instance, db, file, page, effective)
        if not file.problems:
            STEPS.add(stage, number, step)
    file.problems.check()
    with stage.step() as db:
        import_steps.accept(db, STEPS.kind)
        _log(instance, db, file.report, actor)
    for _ in STEPS.finish(instance, stage):
        pass


def _log(instance: Instance, db: Connection, report: Report, actor: str) -> None:
    audit_log.record(
        db, instance.now(db), actor, "sites imported", added=report.added, changed=report.changed
    )


def _news(instance: Instance, file: TableImport[_Row], effective: date | None) -> Iterator[tuple[int, _Row]]:
    """The sound rows that may change something."""
    first_line: dict[int, int] = {}
    with instance.database.read() as db:
        for batch in file.batches(_readers(instance, db, file.spelling)):
            known = {} if effective else timelines(db, [row.site_id for _, row in batch])
            for line, row in batch:
                if row.zone is not None and _ZONE in instance.tariff.facts:
                    row = row._replace(zone=None, facts={**row.facts, _ZONE: row.zone})
                if (first := first_line.setdefault(int(row.site_id), line)) != line:
                    file.problems.add(line, f"site {row.site_id} is also on line {first}")
                elif row.site_id in known and _is_known(row, known[row.site_id]):
                    file.report.unchanged += 1
                else:
                    yield line, row


def _is_known(row: _Row, timeline: Timeline) -> bool:
    try:
        _check_repeats(row, timeline)
    except BadValue:
        return False
    return _repeats_latest_state(row, timeline) and _with_details(row, timeline.site) == timeline.site


def _judged(
    instance: Instance, db: Connection, file: TableImport[_Row], rows: _Lines, effective: date | None
) -> Step:
    """What these rows change. It writes nothing."""
    known = timelines(db, [row.site_id for _, row in rows])
    step = Step(effective, added=[], service=[], states=[], updated=[], told=[], superseded=[])
    today = instance.calendar.day_of(instance.now(db))
    _add(instance, file, [(line, row) for line, row in rows if row.site_id not in known], step, today)
    _update(instance, db, file, rows, known, step)
    return step


def _add(instance: Instance, file: TableImport[_Row], rows: _Lines, step: Step, today: date) -> None:
    for line, row in rows:
        if oddity := _oddity(instance, row.site_id):
            file.report.warn(f"line {line}: site {row.site_id} {oddity}")
        if instance.tariff.rates[row.rate].retired:
            with file.problems.at(line):
                check_offered(instance.tariff, row.rate, row.since or today)
        timeline = _new_site(instance, row, today)
        step.added.append(timeline.site)
        step.service.extend(timeline.service)
        step.states.extend(timeline.states)
        if step.effective:
            step.told.extend(_as_changes(row, step.effective))
    file.report.added += len(rows)


def _update(
    instance: Instance,
    db: Connection,
    file: TableImport[_Row],
    rows: _Lines,
    known: Mapping[str, Timeline],
    step: Step,
) -> None:
    said, today = sites.changes_of(db, known), instance.calendar.day_of(instance.now(db))
    changed = set()
    for line, row in rows:
        if timeline := known.get(row.site_id):
            with file.problems.at(line):
                _check_repeats(row, timeline)
                told = _told(instance, db, row, timeline, step.effective)
                step.told.extend(told)
                if changes.would_alter(timeline, said.get(row.site_id, []), told) if step.effective else told:
                    changed.add(row.site_id)
                own = said.get(row.site_id, [])
                site = _with_details(
                    row, timeline.site, _UNDATED if step.effective else _without_history(own)
                )
                reclassed = _reclassed(row, timeline.site, own, step.effective, today)
                step.told.extend(reclassed)
                if site != timeline.site:
                    step.updated.append(site)
                if site != timeline.site or classes.would_alter(site, own, reclassed):
                    changed.add(row.site_id)
    if not step.effective:
        step.superseded.extend(changes.superseded_by(step.told, said))
    file.report.changed += len(changed)
    file.report.unchanged += len(known) - len(changed)


def _readers(instance: Instance, db: Connection, spelling: Spelling) -> Readers:
    known = {retailer.id for retailer in retailers.every(db)}

    def retailer(cell: str) -> str:
        retailer_id = restore_digits(cell, instance.profile.fields["retailer_id"])
        if retailer_id not in known:
            raise BadValue(f"there is no retailer {retailer_id}; add it with `gateway retailer add`")
        return retailer_id

    return {
        # A tariff's own fact of this name keeps the column.
        _ZONE: read_line,
        **fact_readers(instance.tariff, spelling),
        **dict.fromkeys(("address", "account_number", "loss_class", "profile_class"), read_line),
        **dict.fromkeys(("residential", "energized"), yes_or_no),
        "site_id": partial(read_site_id, instance),
        "rate": partial(read_rate, instance.tariff),
        "retailer_id": retailer,
        "since": spelling.day,
    }


def _oddity(instance: Instance, site_id: str) -> str:
    if not site_id.startswith(instance.id):
        return f"does not begin with {instance.id}"
    return "" if has_check_digit(instance.profile, site_id) else "fails its check digit"


def _new_site(instance: Instance, row: _Row, today: date) -> Timeline:
    site = Site(
        id=row.site_id,
        residential=row.residential,
        address=row.address or "",
        profile_class=row.profile_class or "",
        loss_class=row.loss_class or "",
        added_on=today,
        zone=row.zone or "",
    )
    retailer_id = row.retailer_id or instance.settings.default_supplier
    service = Service(row.site_id, row.since or ALWAYS, retailer_id, row.account_number)
    state = State(row.site_id, ALWAYS, row.rate, row.energized is not False, dump_facts(row.facts))
    return Timeline(site, [service], [state])


def _check_repeats(row: _Row, timeline: Timeline) -> None:
    """The file may repeat any part of a known site's retailers and supply, but cannot change them."""
    if not any(
        row.retailer_id in (None, past.retailer_id) and row.since in (None, past.start)
        for past in timeline.service
    ):
        raise BadValue(
            f"site {row.site_id} has another retailer or `since`; an import cannot switch a site, "
            "but `gateway site amend` can"
        )
    if not any(row.energized in (None, state.energized) for state in timeline.states):
        raise BadValue("energized: an import cannot energize or disconnect a known site")


def _repeats_latest_state(row: _Row, timeline: Timeline) -> bool:
    latest = timeline.states[-1]
    return row.rate == latest.rate and row.facts.items() <= load_facts(latest.facts).items()


def _without_history(known: Sequence[Change]) -> list[str]:
    return [name for name in _DETAILS if all(change.aspect != name for change in known)]


def _with_details(row: _Row, old: Site, names: Sequence[str] = _DETAILS) -> Site:
    return old._replace(**{name: value for name in names if (value := getattr(row, name)) is not None})


def _told(
    instance: Instance, db: Connection, row: _Row, timeline: Timeline, effective: date | None
) -> list[Change]:
    """With no date, a row either repeats the site's latest state or corrects a site that has no history."""
    if effective:
        if row.rate != timeline.state_on(effective).rate:
            check_offered(instance.tariff, row.rate, effective)
        return _as_changes(row, effective)
    if _repeats_latest_state(row, timeline):
        return []
    if len(timeline.states) > 1 or bills.periods(db, [row.site_id], ALWAYS):
        raise BadValue(
            f"site {row.site_id} has a history; say when its new rate or facts begin with --from DATE"
        )
    return _as_changes(row, ALWAYS)


def _reclassed(
    row: _Row, site: Site, known: Sequence[Change], effective: date | None, today: date
) -> list[Change]:
    """With no date, a class holds from the first. One with a history must repeat today's or the latest."""
    given = {name: getattr(row, name) for name in Classes._fields}
    if effective:
        return classes.as_changes(site, known, given, effective)
    for name in sorted({change.aspect for change in classes.dated_classes(known)}):
        if given[name] not in (
            None,
            getattr(site, name),
            getattr(classes.classes_on(site, known, today), name),
        ):
            raise BadValue(f"site {site.id} has a history; say when its new {name} begins with --from DATE")
    return []


def _as_changes(row: _Row, start: date) -> list[Change]:
    facts = [dated.of_fact(row.site_id, name, value, start) for name, value in row.facts.items()]
    return [Change(row.site_id, dated.RATE, row.rate, start), *facts]
