"""Imports the site catalogue."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import partial
from typing import NamedTuple

from gateway.errors import Refused
from gateway.exchange.notices import notices
from gateway.imports.importing import Report
from gateway.imports.measures import Units, fact_units
from gateway.imports.read_ahead import read_ahead
from gateway.imports.source import Source
from gateway.imports.table_import import NO_FACTS, Readers, TableImport
from gateway.instance.home import Instance
from gateway.market.enrolment.handover import reads_follow
from gateway.progress import Progress, no_progress
from gateway.sites import changes, dated
from gateway.sites.catalogue import check_offered, read_site_id
from gateway.sites.timeline import Timeline, timelines
from gateway.store import audit_log, bills, retailers, sites
from gateway.store.database import Connection
from gateway.store.sites import ALWAYS, Change, Service, Site, State
from gateway.tariffs.facts import dump_facts, fact_readers, load_facts, read_rate
from rating.tariff import FactValue
from transactions.cells import Spelling, yes_or_no
from transactions.errors import BadValue, shown
from transactions.ids import has_check_digit, restore_digits

_DETAILS = ("residential", "address", "profile_class", "loss_class")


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
    report = file.report
    with read_ahead(_news(instance, file, effective)) as batches, file.write(instance) as db:
        now = instance.now(db)
        today = instance.calendar.day_of(now)
        for batch in batches:
            known = timelines(db, [row.site_id for _, row in batch])
            new = [(line, row) for line, row in batch if row.site_id not in known]
            _add(instance, db, file, new, effective, today)
            _update(instance, db, file, batch, known, effective)
        audit_log.record(db, now, actor, "sites imported", added=report.added, changed=report.changed)
    return report


def _news(instance: Instance, file: TableImport[_Row], effective: date | None) -> Iterator[_Lines]:
    """The sound rows that may change something. They are judged again once the import has its turn."""
    first_line: dict[int, int] = {}
    with instance.database.read() as db:
        for batch in file.batches(_readers(instance, db, file.spelling)):
            known = {} if effective else timelines(db, [row.site_id for _, row in batch])
            news = []
            for line, row in batch:
                if (first := first_line.setdefault(int(row.site_id), line)) != line:
                    file.problems.add(line, f"site {row.site_id} is also on line {first}")
                elif row.site_id in known and _is_known(row, known[row.site_id]):
                    file.report.unchanged += 1
                else:
                    news.append((line, row))
            if news:
                yield news


def _is_known(row: _Row, timeline: Timeline) -> bool:
    try:
        _check_repeats(row, timeline)
    except BadValue:
        return False
    return _repeats_latest_state(row, timeline) and _with_details(row, timeline.site) == timeline.site


def _add(
    instance: Instance,
    db: Connection,
    file: TableImport[_Row],
    rows: _Lines,
    effective: date | None,
    today: date,
) -> None:
    for line, row in rows:
        if oddity := _oddity(instance, row.site_id):
            file.report.warn(f"line {line}: site {row.site_id} {oddity}")
        if instance.tariff.rates[row.rate].retired:
            with file.problems.at(line):
                check_offered(instance.tariff, row.rate, row.since or today)
    changes.add_sites(instance, db, [_new_site(instance, row, today) for _, row in rows])
    if effective:
        changes.record(instance, db, [change for _, row in rows for change in _as_changes(row, effective)])
    file.report.added += len(rows)


def _update(
    instance: Instance,
    db: Connection,
    file: TableImport[_Row],
    rows: _Lines,
    known: Mapping[str, Timeline],
    effective: date | None,
) -> None:
    told: list[Change] = []
    changed = set()
    for line, row in rows:
        if timeline := known.get(row.site_id):
            with file.problems.at(line):
                _check_repeats(row, timeline)
                told += _told(instance, db, row, timeline, effective)
                if _update_details(db, row, timeline.site):
                    changed.add(row.site_id)
    changed |= _store(instance, db, told, known, effective)
    file.report.changed += len(changed)
    file.report.unchanged += len(known) - len(changed)


def _store(
    instance: Instance,
    db: Connection,
    told: Sequence[Change],
    known: Mapping[str, Timeline],
    effective: date | None,
) -> set[str]:
    """A rate's season decides how a read is shared at a switch, so a new rate may have reads sent again."""
    store = changes.record if effective else changes.restate
    rerated = [
        change.site_id
        for change in told
        if change.aspect == dated.RATE
        and any(state.rate != change.value for state in known[change.site_id].states)
    ]
    if not rerated:
        return store(instance, db, told)
    with (
        notices(instance, db, instance.now(db)) as outbox,
        reads_follow(instance, db, outbox, rerated, effective or ALWAYS),
    ):
        return store(instance, db, told)


def _readers(instance: Instance, db: Connection, spelling: Spelling) -> Readers:
    known = {retailer.id for retailer in retailers.every(db)}

    def retailer(cell: str) -> str:
        retailer_id = restore_digits(cell, instance.profile.fields["retailer_id"])
        if retailer_id not in known:
            raise BadValue(f"there is no retailer {retailer_id}; add it with `gateway retailer add`")
        return retailer_id

    return {
        **fact_readers(instance.tariff, spelling),
        **dict.fromkeys(("address", "profile_class", "loss_class", "account_number"), _one_line),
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
        row.site_id, row.residential, row.address or "", row.profile_class or "", row.loss_class or "", today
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


def _with_details(row: _Row, old: Site) -> Site:
    return old._replace(**{name: value for name in _DETAILS if (value := getattr(row, name)) is not None})


def _update_details(db: Connection, row: _Row, old: Site) -> bool:
    site = _with_details(row, old)
    if site != old:
        sites.update(db, site)
    return site != old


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


def _as_changes(row: _Row, start: date) -> list[Change]:
    facts = [dated.of_fact(row.site_id, name, value, start) for name, value in row.facts.items()]
    return [Change(row.site_id, dated.RATE, row.rate, start), *facts]


def _one_line(cell: str) -> str:
    text = " ".join(cell.split())
    if not text.isprintable() and any(unicodedata.category(character) == "Cc" for character in text):
        raise BadValue(f"{shown(cell)} holds a control character")
    return text
