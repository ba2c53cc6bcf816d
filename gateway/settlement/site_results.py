"""Reads published results by site. Loading this module loads NumPy and PyArrow.

Give `retailer_id`, and only the days that a run gave to that retailer are returned.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from heapq import nlargest
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.settlement import site_days
from gateway.settlement.changes import compare, kept
from gateway.settlement.methods import method_of
from gateway.settlement.results import Changes, energy, standing_runs
from gateway.settlement.stages import standing, up_to
from gateway.sites.timeline import timeline_of
from gateway.store import settlement
from gateway.store.database import Connection
from gateway.store.settlement import Run, ShapeHour

_HOUR = 3600
_PAGES_A_LOOK = 3


class SiteDay(NamedTuple):
    site_id: str
    day: date
    retailer_id: str
    zone: str
    profile: str
    loss_class: str
    load: Decimal
    loss: Decimal
    ufe: Decimal
    exported: Decimal
    estimated: bool
    stage: str
    run_id: int


class SiteHour(NamedTuple):
    site_id: str
    retailer_id: str
    zone: str
    profile: str
    load: Decimal
    estimated: bool


def by_site(
    db: Connection,
    start: date,
    end: date,
    stage: str | None = None,
    *,
    retailer_id: str | None = None,
    site_id: str | None = None,
) -> Iterator[SiteDay]:
    """Run by run, in order of site and day. A day on which a site was disconnected has no row."""
    for run, days in standing_runs(db, start, end, stage):
        for page in site_days.stored(db, run.id, days, site_id or "", site_id):
            for row in site_days.where(page, retailer_id=retailer_id).drop(["reads", "hours"]).to_pylist():
                row |= {name: energy(row[name], run.places) for name in site_days.ENERGY}
                row["day"] = date.fromordinal(row["day"])
                yield SiteDay(**row, stage=run.stage, run_id=run.id)


def days_of_site(
    db: Connection,
    site_id: str,
    start: date,
    end: date,
    stage: str | None = None,
    *,
    retailer_id: str | None = None,
) -> list[SiteDay]:
    """A row for each settled day of a listed site. One on which it was disconnected has zeros."""
    found = {each.day: each for each in by_site(db, start, end, stage, site_id=site_id)}
    timeline = timeline_of(db, site_id)
    for run, days in standing_runs(db, start, end, stage):
        zero = energy(0, run.places)
        for day in days if settlement.has_pages(db, run.id) else ():
            if (
                day not in found
                and (holder := timeline.retailer_on(day))
                and not timeline.state_on(day).energized
            ):
                found[day] = SiteDay(
                    site_id, day, holder, "", "", "", zero, zero, zero, zero, False, run.stage, run.id
                )
    return [found[day] for day in sorted(found) if retailer_id in (None, found[day].retailer_id)]


def sites_of_hour(
    instance: Instance,
    db: Connection,
    start_at: int,
    stage: str | None = None,
    *,
    retailer_id: str | None = None,
    zone: str | None = None,
    most: int = 100,
) -> tuple[int, list[SiteHour]]:
    """How many sites have a share in an hour or gas day, and those with the most load."""
    count = 0
    largest: list[SiteHour] = []
    for whole, hour in _pages_of_hour(instance, db, start_at, stage):
        page = site_days.where(whole, retailer_id=retailer_id, zone=zone)
        top = np.argsort(-hour.loads(page), kind="stable")[:most]
        largest = nlargest(most, [*largest, *hour.listed(page.take(top))], key=attrgetter("load"))
        count += len(page)
    return count, largest


def next_sites_of_hour(
    instance: Instance,
    db: Connection,
    start_at: int,
    stage: str | None = None,
    *,
    retailer_id: str | None,
    zone: str | None,
    first_site: str,
    most: int,
) -> tuple[list[SiteHour], str | None]:
    """Some in order of site, and the site from which to go on. It reads only a few stored pages."""
    found: list[SiteHour] = []
    for number, (whole, hour) in enumerate(_pages_of_hour(instance, db, start_at, stage, first_site)):
        if number >= _PAGES_A_LOOK and len(whole):
            return found, whole["site_id"][0].as_py()
        found += hour.listed(site_days.where(whole, retailer_id=retailer_id, zone=zone)[: most + 1])
        if len(found) > most:
            return found[:most], found[most].site_id
    return found, None


class _Hour(NamedTuple):
    """A profiled site's hour is not stored: it is the site's day in proportion to its shape."""

    number: int
    parts: dict[tuple[str, str], float]
    places: int

    def loads(self, page: pa.Table) -> site_days.Integers:
        return _loads(page, self.number, self.parts) if self.parts else site_days.integers(page, "load")

    def listed(self, page: pa.Table) -> list[SiteHour]:
        rows = page.select(["site_id", "retailer_id", "zone", "profile", "estimated"]).to_pylist()
        loads = self.loads(page).tolist()
        return [
            SiteHour(**row, load=energy(load, self.places)) for row, load in zip(rows, loads, strict=True)
        ]


def _pages_of_hour(
    instance: Instance, db: Connection, start_at: int, stage: str | None, first_site: str = ""
) -> Iterator[tuple[pa.Table, _Hour]]:
    day = instance.calendar.day_of(start_at)
    number = (start_at - instance.calendar.start_of(day)) // _HOUR
    wanted = (pc.field("site_id") != "") & (pc.field("site_id") >= first_site)
    for run, _ in standing_runs(db, day, day + DAY, stage):
        hour = _Hour(
            number, _parts_of_day(settlement.of_run(db, run.id, ShapeHour, [day]), number), run.places
        )
        for page in site_days.stored(db, run.id, [day], first_site):
            yield page.filter(wanted), hour


def changes_in(instance: Instance, db: Connection, run: Run) -> Changes:
    """Against what stood when it was made, at its own stage or an earlier one. For staff only."""
    if found := kept(db, run.id):
        return found
    held = {each.day for each in settlement.settled_days(db, run.start, run.end) if each.run_id == run.id}
    before = {
        run_id: shared
        for run_id, days in standing(db, run.start, run.end, up_to(run.stage), run.id).items()
        if (shared := [day for day in days if day in held])
    }
    return compare(db, site_days.stored(db, run.id, held), before, run.places, method_of(instance).shaped_by)


def _parts_of_day(shapes: list[ShapeHour], hour: int) -> dict[tuple[str, str], float]:
    """The part of its day that one hour has, by zone and profile."""
    weights: dict[tuple[str, str], list[float]] = defaultdict(list)
    for each in shapes:
        weights[each.zone, each.profile].append(float(each.weight))
    return {key: own[hour] / sum(own) if sum(own) else 1 / len(own) for key, own in weights.items()}


def _loads(page: pa.Table, hour: int, parts: dict[tuple[str, str], float]) -> site_days.Integers:
    loads = []
    for row in page.select(["zone", "profile", "load", "hours"]).to_pylist():
        measured = row["hours"] or [0] * (hour + 1)
        shaped = (row["load"] - sum(measured)) * parts.get((row["zone"], row["profile"]), 0)
        loads.append(measured[hour] + round(shaped))
    return np.array(loads, np.int64)
