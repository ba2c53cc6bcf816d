"""Imports the site catalogue."""

import unicodedata
from collections.abc import Callable, Iterator
from datetime import date
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from gateway.imports.importing import ImportRefused, Report, read_row
from gateway.instance.home import Instance
from gateway.progress import Progress, batched, no_progress
from gateway.sites.catalogue import read_site_id
from gateway.store import audit_log, bills, retailers, sites, unbilled
from gateway.store.database import Connection, Row
from gateway.tariffs.facts import dump_facts, fact_readers, load_facts, read_rate
from transactions.cells import DateOrder, yes_or_no
from transactions.errors import BadValue, shown
from transactions.ids import has_check_digit, restore_digits
from transactions.table import Table

REQUIRED = ("site_id", "rate")
_DETAILS = ("residential", "address", "profile_class", "loss_class")
_OPTIONAL = ("retailer_id", "since", "energized", "account_number", *_DETAILS)


def import_sites(
    instance: Instance,
    path: Path,
    actor: str,
    *,
    effective: date | None = None,
    date_order: DateOrder | None = None,
    progress: Progress = no_progress,
) -> Report:
    """Add new sites and update known ones. An empty cell leaves a known site's value as it is."""
    table = Table(path, REQUIRED, (*_OPTIONAL, *instance.tariff.facts), date_order)
    with instance.database.write() as db:
        now = instance.now(db)
        work = _SiteImport(instance, db, table, instance.calendar.day_of(now), effective)
        for batch in batched(work.rows()):
            work.store(batch)
            progress(batch[-1][0], table.row_count)
        if table.problems:
            raise ImportRefused(table.problems)
        report = work.report
        audit_log.record(db, now, actor, "sites imported", added=report.added, changed=report.changed)
    return report


class _SiteImport:
    def __init__(
        self, instance: Instance, db: Connection, table: Table, today: date, effective: date | None
    ) -> None:
        self._instance, self._db, self._table = instance, db, table
        self._today, self._effective = today, effective
        self._retailers = {row.id for row in retailers.every(db)}
        self.report = Report(warnings=list(table.notes))

    def rows(self) -> Iterator[tuple[int, dict[str, Any]]]:
        instance, table = self._instance, self._table
        readers: dict[str, Callable[[str], object]] = {
            **fact_readers(instance.tariff, table.spelling),
            **dict.fromkeys(("address", "profile_class", "loss_class", "account_number"), _one_line),
            **dict.fromkeys(("residential", "energized"), yes_or_no),
            "site_id": partial(read_site_id, instance),
            "rate": lru_cache(256)(partial(read_rate, instance.tariff)),
            "retailer_id": lru_cache(256)(self._retailer),
            "since": lru_cache(8192)(table.spelling.day),
        }
        first_line: dict[int, int] = {}
        for line, cells in table.rows():
            row: Any = read_row(table, line, cells, readers, REQUIRED)
            if row is None:
                continue
            if (first := first_line.setdefault(int(row["site_id"]), line)) != line:
                table.problems.append((line, f"site {row['site_id']} is also on line {first}"))
            else:
                yield line, row

    def store(self, batch: list[tuple[int, dict[str, Any]]]) -> None:
        known = sites.get_many(self._db, [row["site_id"] for _, row in batch])
        self._add([(line, row) for line, row in batch if row["site_id"] not in known])
        service, states = sites.service_of(self._db, known), sites.states_of(self._db, known)
        for line, row in batch:
            if (site_id := row["site_id"]) in known:
                try:
                    _check_retailer(row, service[site_id])
                    changed = self._update_details(row, known[site_id]) | self._update_state(
                        row, states[site_id]
                    )
                except BadValue as error:
                    self._table.problems.append((line, str(error)))
                else:
                    self.report.changed += changed
                    self.report.unchanged += not changed

    def _add(self, batch: list[tuple[int, dict[str, Any]]]) -> None:
        instance, db = self._instance, self._db
        catalogue, service, states, queued = [], [], [], []
        for line, row in batch:
            site_id, since = row["site_id"], row.get("since", sites.ALWAYS)
            if not site_id.startswith(instance.id):
                self.report.warn(f"line {line}: site {site_id} does not begin with {instance.id}")
            elif not has_check_digit(instance.profile, site_id):
                self.report.warn(f"line {line}: site {site_id} fails its check digit")
            catalogue.append(
                (site_id, row.get("residential"), *(row.get(n, "") for n in _DETAILS[1:]), self._today)
            )
            retailer_id = row.get("retailer_id", instance.settings.default_supplier)
            service.append((site_id, since, retailer_id, row.get("account_number", ""), "", ""))
            states.append(
                (site_id, sites.ALWAYS, row["rate"], row.get("energized", True), dump_facts(self._facts(row)))
            )
            queued.append((site_id, instance.calendar.start_of(row.get("since", self._today))))
        sites.add(db, catalogue)
        sites.add_service(db, service)
        sites.add_states(db, states)
        unbilled.revisit(db, queued)
        self.report.added += len(batch)

    def _update_details(self, row: dict[str, Any], site: Row) -> bool:
        changes = {name: row[name] for name in _DETAILS if name in row and row[name] != getattr(site, name)}
        if changes:
            sites.update(self._db, site.id, **changes)
        return bool(changes)

    def _update_state(self, row: dict[str, Any], history: list[Row]) -> bool:
        site_id, latest = row["site_id"], history[-1]
        if row.get("energized", latest.energized) not in {state.energized for state in history}:
            raise BadValue("energized: an import cannot energize or disconnect a known site")
        base = sites.in_force(history, self._effective) if self._effective else latest
        facts = dump_facts({**load_facts(base.facts), **self._facts(row)})
        if (row["rate"], facts) == (base.rate, base.facts):
            return False
        if self._effective is None and (len(history) > 1 or bills.periods(self._db, [site_id], sites.ALWAYS)):
            raise BadValue(
                f"site {site_id} has a history; say when its new rate or facts begin with --from DATE"
            )
        start = self._effective or sites.ALWAYS
        sites.put_state(self._db, site_id, start, row["rate"], base.energized, facts)
        for later in history:
            if later.start > start and (later.rate, later.facts) == (base.rate, base.facts):
                sites.put_state(self._db, site_id, later.start, row["rate"], later.energized, facts)
        unbilled.revisit(self._db, [(site_id, self._instance.calendar.start_of(start))])
        return True

    def _facts(self, row: dict[str, Any]) -> dict[str, object]:
        return {name: value for name, value in row.items() if name in self._instance.tariff.facts}

    def _retailer(self, cell: str) -> str:
        retailer_id = restore_digits(cell, self._instance.profile.fields["retailer_id"])
        if retailer_id not in self._retailers:
            raise BadValue(f"there is no retailer {retailer_id}; add it with `gateway retailer add`")
        return retailer_id


def _check_retailer(row: dict[str, Any], service: list[Row]) -> None:
    """The file may repeat any part of a known site's history, but cannot change it."""
    if not any(
        row.get("retailer_id", past.retailer_id) == past.retailer_id
        and row.get("since", past.start) == past.start
        for past in service
    ):
        raise BadValue(
            f"site {row['site_id']} has another retailer or `since`; an import cannot switch a site"
        )


def _one_line(cell: str) -> str:
    text = " ".join(cell.split())
    if not text.isprintable() and any(unicodedata.category(character) == "Cc" for character in text):
        raise BadValue(f"{shown(cell)} holds a control character")
    return text
