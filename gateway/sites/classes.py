"""A site's zone, loss class and profile class through time. Settlement reads them, and no bill does.

The catalogue holds the latest of each. Once one is dated, its whole history is among the site's changes.
"""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import NamedTuple
from unicodedata import normalize

from gateway.sites import dated
from gateway.store import sites
from gateway.store.database import Connection
from gateway.store.sites import ALWAYS, Change, Site


class Classes(NamedTuple):
    """Each field's name is also that of its aspect."""

    zone: str
    loss_class: str
    profile_class: str


def class_name(text: str) -> str:
    """As a class or zone is compared: letter case and spacing do not matter."""
    return " ".join(normalize("NFKC", text).split()).upper()


def dated_classes(known: Sequence[Change]) -> list[Change]:
    return [change for change in known if change.aspect in Classes._fields]


def class_changes(db: Connection, site_ids: Collection[str]) -> dict[str, list[Change]]:
    """A site whose classes were never dated is absent."""
    return sites.changes_of(db, site_ids, Classes._fields)


def classes_on(site: Site, known: Sequence[Change], day: date) -> Classes:
    classes = Classes(site.zone, site.loss_class, site.profile_class)
    if not known:
        return classes
    for aspect in {change.aspect for change in dated_classes(known)}:
        if change := dated.prevailing([each for each in known if each.aspect == aspect], day):
            classes = classes._replace(**{aspect: change.value})
    return classes


def days_of_change(known: Sequence[Change]) -> set[date]:
    return {day for change in dated_classes(known) for day in (change.start, change.end) if day}


def would_alter(site: Site, known: Sequence[Change], told: Sequence[Change]) -> bool:
    if not told:
        return False
    merged = dated.with_changes(known, told)
    return any(
        classes_on(site, known, day) != classes_on(site, merged, day) for day in days_of_change(merged)
    )


def as_changes(
    site: Site,
    known: Sequence[Change],
    values: Mapping[str, str | None],
    start: date,
    end: date | None = None,
) -> list[Change]:
    """None leaves a class as it is. The first time that one is dated, what it was before is kept."""
    told = []
    for aspect, value in values.items():
        if value is not None:
            if not any(change.aspect == aspect for change in known):
                told.append(Change(site.id, aspect, getattr(site, aspect), ALWAYS))
            told.append(Change(site.id, aspect, value, start, end))
    return told
