"""Loads the sites a page at a time, with their reads and estimates, as weights and measured hours."""

import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.coverage import gaps
from gateway.meter.estimates import estimate_days
from gateway.meter.interval_columns import as_columns
from gateway.meter.intervals import is_short
from gateway.settlement.electric.courses import Course, Courses, stretches
from gateway.settlement.electric.findings import Findings
from gateway.settlement.electric.hours import Flags, Floats, Hours, Integers
from gateway.settlement.electric.patterns import Patterns, Portion
from gateway.settlement.electric.system_load import HOUR
from gateway.settlement.terms import NET, settlement_terms
from gateway.sites.classes import class_name
from gateway.sites.timeline import Timeline, timelines
from gateway.store import meters, reads, settlement_inputs, sites
from gateway.store.database import Connection
from gateway.store.reads import Read

_SITES_A_PAGE = 5000
# A day of intervals is one read, so this keeps a page of interval sites within memory.
_READS_A_PAGE = 20_000
_UNUSABLE = "usage that was read while disconnected or unmetered is left to UFE"
_UNSERVED = "usage from before a site's first day is left to UFE"
_UNESTIMATED = "days with no read, and too little history for an estimate, have no load"


class Weight(NamedTuple):
    """`site` and `portion` are positions in the page's lists. `mark` stands for the read."""

    site: int
    portion: int
    quantity: float
    estimated: bool
    mark: int


class Weights(NamedTuple):
    """The same, as columns."""

    site: Integers
    portion: Integers
    quantity: Floats
    estimated: Flags
    mark: Integers


class Measured(NamedTuple):
    """A row for each of `sites`. Energy is by the hour, and the rest by the day."""

    sites: Integers
    load: Floats
    exported: Floats
    estimated: Flags
    marks: Integers

    def cut_to(self, run: Hours, window: Hours) -> "Measured":
        """Of the window's hours and days, those of the run."""
        hours = window.between(run.start_at, run.end_at)
        days = slice((run.start - window.start).days, (run.end - window.start).days)
        return Measured(
            self.sites,
            self.load[:, hours],
            self.exported[:, hours],
            self.estimated[:, days],
            self.marks[:, days],
        )


class Page(NamedTuple):
    """`course` gives each site's position among the `courses`."""

    site_ids: Sequence[str]
    course: Integers
    courses: Sequence[Course]
    portions: Sequence[Portion]
    weights: Weights
    measured: Measured

    def totals(self) -> Iterator[tuple[Portion, float]]:
        """Each portion, with the weight of all the reads that have it."""
        sums = np.bincount(self.weights.portion, self.weights.quantity, len(self.portions))
        return zip(self.portions, sums.tolist(), strict=True)


class Loader:
    def __init__(
        self,
        instance: Instance,
        db: Connection,
        run: Hours,
        window: Hours,
        courses: Courses,
        patterns: Patterns,
        findings: Findings,
    ) -> None:
        self._instance = instance
        self._db = db
        self._run = run
        self._window = window
        self._courses = courses
        self._patterns = patterns
        self._findings = findings
        self._terms = settlement_terms(instance).electricity

    def pages(self) -> Iterator[Page]:
        last_site = ""
        while site_ids := [site.id for site in sites.page(self._db, last_site, _SITES_A_PAGE)]:
            counts = settlement_inputs.read_counts(
                self._db, site_ids, self._window.start_at, self._window.end_at
            )
            so_far = np.cumsum([counts.get(site_id, 0) for site_id in site_ids])
            turns = np.flatnonzero(np.diff(so_far // _READS_A_PAGE)) + 1
            for some in np.split(np.array(site_ids), turns):
                yield self._page(some.tolist())
            last_site = site_ids[-1]

    def _page(self, site_ids: list[str]) -> Page:
        calendar, window = self._instance.calendar, self._window
        histories = timelines(self._db, site_ids)
        changes = sites.changes_of(self._db, site_ids)
        held = reads.overlapping(self._db, site_ids, window.start_at, window.end_at)
        courses = {}
        for site_id in site_ids:
            own = held.setdefault(site_id, [])
            first = calendar.day_of(min([window.start_at, *(read.start_at for read in own)]))
            end = calendar.day_of(max(window.end_at, own[-1].end_at if own else 0) - 1) + DAY
            courses[site_id] = self._courses.of(histories[site_id], changes.get(site_id, ()), first, end)
        self._add_estimates(histories, courses, held)
        distinct = {course: position for position, course in enumerate(dict.fromkeys(courses.values()))}
        unmetered = {course for course in distinct if not all(standing.metered for _, standing in course)}
        portions: dict[Portion, int] = {}
        weights = []
        measured: dict[int, list[Read]] = defaultdict(list)
        for site, (site_id, course) in enumerate(courses.items()):
            found = list(self._unmetered(site_id, course)) if unmetered and course in unmetered else []
            for read in held[site_id]:
                if is_short(read):
                    measured[site].append(read)
                else:
                    found += self._spread(histories[site_id], course, read)
            for portion, quantity, estimated, mark in found:
                weights.append(
                    Weight(site, portions.setdefault(portion, len(portions)), quantity, estimated, mark)
                )
        return Page(
            site_ids=site_ids,
            course=np.array([distinct[course] for course in courses.values()]),
            courses=list(distinct),
            portions=list(portions),
            weights=_weight_columns(weights),
            measured=self._measured(measured, list(courses.items())),
        )

    def _add_estimates(
        self, histories: Mapping[str, Timeline], courses: Mapping[str, Course], held: Mapping[str, list[Read]]
    ) -> None:
        """Outside the run, only measured and deemed sites matter: they are taken from net system load."""
        run, window = self._run, self._window
        several_meters = {
            site_id for site_id, own in meters.of_sites(self._db, courses).items() if len(own) > 1
        }

        def estimate(site_ids: Sequence[str], start_at: int, end_at: int) -> list[str]:
            unread = {
                site_id: histories[site_id]
                for site_id in site_ids
                if site_id in several_meters or any(gaps(held[site_id], start_at, end_at))
            }
            if not unread or start_at == end_at:
                return []
            days = map(self._instance.calendar.day_of, (start_at, end_at))
            found = estimate_days(self._instance, self._db, unread, *days)
            for read in found.reads:
                held[read.site_id].append(read)
            return found.without_history

        for site_id in estimate(list(courses), run.start_at, run.end_at):
            self._findings.note_site(_UNESTIMATED, site_id)
        if len(window) > len(run):
            taken_from_net = [
                site_id
                for site_id, course in courses.items()
                if any(map(is_short, held[site_id])) or any(standing.profile != NET for _, standing in course)
            ]
            estimate(taken_from_net, window.start_at, run.start_at)
            estimate(taken_from_net, run.end_at, window.end_at)

    def _spread(
        self, timeline: Timeline, course: Course, read: Read
    ) -> list[tuple[Portion, float, bool, int]]:
        portions = self._patterns.of_read(timeline, course, read.start_at, read.end_at)
        usage = float(read.usage)
        if portions is None and usage and self._run.touches(read.start_at, read.end_at):
            self._findings.note_site(_UNUSABLE, read.site_id)
        found = [(portion, usage, read.estimated, _mark(read)) for portion in portions or ()]
        if read.exported and (exported := float(read.exported)):
            profile = class_name(self._terms.export_profile)
            portions = self._patterns.of_read(timeline, course, read.start_at, read.end_at, profile)
            found += ((portion, exported, read.estimated, 0) for portion in portions or ())
        return found

    def _unmetered(self, site_id: str, course: Course) -> Iterator[tuple[Portion, float, bool, int]]:
        for portion, standing in self._patterns.unmetered(course):
            if standing.watts is None:
                facts = " and ".join(self._terms.unmetered.watts)
                text = f"site {site_id} is unmetered, so its load needs its {facts}; see `gateway site amend`"
                self._findings.fault(text, portion.zone, portion.start_at, portion.end_at)
            else:
                yield portion, float(standing.watts) / 1000, False, zlib.crc32(str(standing.watts).encode())

    def _measured(
        self, by_site: Mapping[int, Sequence[Read]], courses: Sequence[tuple[str, Course]]
    ) -> Measured:
        window = self._window
        found = [read for own in by_site.values() for read in own]
        rows = np.repeat(np.arange(len(by_site)), [len(own) for own in by_site.values()])
        measured = Measured(
            sites=np.array(list(by_site), np.int64),
            load=np.zeros((len(by_site), len(window))),
            exported=np.zeros((len(by_site), len(window))),
            estimated=np.zeros((len(by_site), len(window.days)), bool),
            marks=np.zeros((len(by_site), len(window.days)), np.int64),
        )
        if not found:
            return measured
        intervals = as_columns(found)
        starts = intervals["start_at"].to_numpy() - window.start_at
        ends = intervals["end_at"].to_numpy() - window.start_at
        of_interval = rows[intervals["read"].to_numpy()]
        _add_intervals(measured.load, of_interval, starts, ends, intervals["usage"])
        if any(read.exported for read in found):
            _add_intervals(measured.exported, of_interval, starts, ends, intervals["exported"])
        hours = np.clip([window.position(read.start_at) for read in found], 0, len(window) - 1)
        cells = rows, window.day_of_hour[hours]
        np.logical_or.at(measured.estimated, cells, [read.estimated for read in found])
        np.add.at(measured.marks, cells, [_mark(read) for read in found])
        for row, site in enumerate(by_site):
            self._leave_out_idle_days(measured, row, *courses[site])
        return measured

    def _leave_out_idle_days(self, measured: Measured, row: int, site_id: str, course: Course) -> None:
        window = self._window
        for start_at, end_at, standing in stretches(
            self._instance.calendar, course, window.start_at, window.end_at
        ):
            idle = not (standing.energized and standing.metered)
            if idle or not standing.retailer_id:
                in_run = window.between(max(start_at, self._run.start_at), min(end_at, self._run.end_at))
                if measured.load[row, in_run].any():
                    self._findings.note_site(_UNUSABLE if idle else _UNSERVED, site_id)
            if idle:
                measured.load[row, window.between(start_at, end_at)] = 0
                measured.exported[row, window.between(start_at, end_at)] = 0


def _add_intervals(
    hourly: Floats, rows: Integers, starts: Integers, ends: Integers, digits: pa.ChunkedArray
) -> None:
    """Times are from the window's start. An interval that runs into a second hour is shared between them."""
    energy = digits.cast(pa.float64()).fill_null(0).to_numpy()
    first = starts // HOUR
    later = energy * np.maximum(ends - (first + 1) * HOUR, 0) / (ends - starts)
    _, width = hourly.shape
    for hour, part in ((first, energy - later), (first + 1, later)):
        inside = (hour >= 0) & (hour < width) & (part != 0)
        hourly += np.bincount((rows * width + hour)[inside], part[inside], hourly.size).reshape(hourly.shape)


def _weight_columns(weights: Sequence[Weight]) -> Weights:
    site, portion, quantity, estimated, mark = (
        np.array(weights, np.float64).reshape(-1, len(Weight._fields)).T
    )
    return Weights(
        site.astype(np.int64), portion.astype(np.int64), quantity, estimated > 0, mark.astype(np.int64)
    )


def _mark(read: Read) -> int:
    return zlib.crc32(f"{read.start_at} {read.end_at} {read.usage} {read.exported} {read.intervals}".encode())
