"""The energy settled: each stage on time, each read in full to its retailer, and all that was supplied."""

from collections import Counter

import numpy as np
import pyarrow as pa

from tests.rehearsal.scenario import DAYS, RETAILERS, date_of, month_start, place_of
from tests.rehearsal.tally.faults import site_days
from tests.rehearsal.tally.files import columns, days, millionths
from tests.rehearsal.tally.service import NOBODY

_STAGES = {"D": "daily", "I": "initial", "R": "interim", "F": "final", "A": "adjustment"}
_MONTHS_AFTER = {"I": 1, "R": 2, "F": 4}
# Three business days, with a weekend and holidays among them.
_DAILY_WITHIN = 7
_FIGURE = pa.float64()
_RUN = {"stage": (5, pa.string()), "run": (6, pa.int64()), "day": (8, pa.int64())}


class Energy:
    def __init__(self, distributor, sites, service, supply, reads, happened):
        self._hourly = distributor.hourly
        self._sites = sites
        self._service = service
        self._supply = supply
        self._reads = reads
        self._happened = happened
        self._supplied = {}
        # By day and site, from the latest run of the day.
        self._run = np.zeros((DAYS, sites.count), np.int16)
        self._load = np.zeros((DAYS, sites.count), np.int64)
        self._settled_to = np.full((DAYS, sites.count), NOBODY, np.int8)
        # Load, loss and UFE together, by retailer, run and day.
        self._by_hours = Counter()
        self._by_sites = Counter()
        self._stages = {}

    def supplied(self, day, energy):
        self._supplied[day] = energy

    def read_wsi(self, retailer, content):
        table = columns(content, **_RUN, load=(12, _FIGURE), loss=(13, _FIGURE), ufe=(14, _FIGURE))
        stage, run = _stage_and_run(table)
        if run not in self._stages:
            self._happened[f"{_STAGES[stage]} settlements"] += 1
        self._stages[run] = stage
        _add(self._by_hours, retailer, run, days(table["day"]), table)

    def read_wsd(self, retailer, content):
        figures = {"load": (12, _FIGURE), "loss": (13, _FIGURE), "ufe": (14, _FIGURE)}
        table = columns(content, **_RUN, site=(9, pa.int64()), **figures, quality=(16, pa.string()))
        stage, run = _stage_and_run(table)
        day, place = days(table["day"]), place_of(table["site"].to_numpy())
        _add(self._by_sites, retailer, run, day, table)
        is_newer = self._run[day, place] <= run
        cells = day[is_newer], place[is_newer]
        self._run[cells] = run
        self._load[cells] = millionths(table["load"])[is_newer]
        self._settled_to[cells] = retailer
        # A daily run may come before a read. A month's must use every read that was imported.
        if stage == "D":
            self._reads.is_settled[cells] = (table["quality"].to_numpy() == "ME")[is_newer]
        else:
            self._reads.is_settled[cells] = self._reads.is_read[cells]

    def disagreements(self, month):
        until = month_start(month + 1)
        yield from self._missing_stages(month)
        yield from self._sums()
        settled_to = self._settled_to[:until]
        is_misdirected = (settled_to != NOBODY) & (settled_to != self._service.on(slice(until)))
        yield from site_days(self._sites, is_misdirected, "are settled to another retailer")
        last_month = slice(month_start(month))
        is_left_out = ~self._supply.was_off[last_month] & (settled_to[last_month] == NOBODY)
        yield from site_days(self._sites, is_left_out, "were energized and are not settled")
        yield from site_days(
            self._sites, self._unequal_reads(until), "end a read that is not settled as read"
        )

    def _missing_stages(self, month):
        received = {(self._stages[run], day) for _, run, day in self._by_hours}
        due = {stage: month_start(month + 1 - months) for stage, months in _MONTHS_AFTER.items()}
        due["D"] = month_start(month + 1) - _DAILY_WITHIN
        for stage, until in due.items():
            if missing := [day for day in range(until) if (stage, day) not in received]:
                yield f"{len(missing)} days have no {_STAGES[stage]} stage, from {date_of(missing[0])}"

    def _sums(self):
        for retailer, run, day in self._by_sites.keys() | self._by_hours.keys():
            key = retailer, run, day
            # A large gas market's backcasts are not sent by site.
            may_lack_sites = not self._hourly and self._stages.get(run) == "D" and key not in self._by_sites
            if self._by_sites[key] != self._by_hours[key] and not may_lack_sites:
                yield f"in run {run}, the sites of {RETAILERS[retailer].id} do not make its {date_of(day)}"
        latest = {(retailer, day): energy for (retailer, _, day), energy in sorted(self._by_hours.items())}
        for day in sorted({day for _, day in latest} & self._supplied.keys()):
            settled = sum(latest.get((retailer, day), 0) for retailer in range(len(RETAILERS)))
            if settled != self._supplied[day]:
                yield f"{date_of(day)} settles {settled} millionths, of {self._supplied[day]} supplied"

    def _unequal_reads(self, until):
        """Goes through the days, adding up each site's load since its last read ended."""
        reads, count = self._reads, self._sites.count
        is_unequal = np.zeros((until, count), bool)
        load, is_settled, compared = np.zeros(count, np.int64), np.ones(count, bool), 0
        for day in range(until):
            load += self._load[day]
            is_settled &= reads.is_settled[day]
            ends = reads.is_last_day[day]
            is_unequal[day] = ends & is_settled & (load != reads.usage[day])
            compared += int((ends & is_settled).sum())
            load[ends] = 0
            is_settled[ends] = True
        self._happened["reads compared with their settlement"] = compared
        return is_unequal


def _stage_and_run(table):
    """A file is of one run."""
    [stage], [run] = table["stage"].unique().to_pylist(), table["run"].unique().to_pylist()
    return stage, run


def _add(sums, retailer, run, day, table):
    by_day = np.zeros(DAYS, np.int64)
    np.add.at(by_day, day, sum(millionths(table[name]) for name in ("load", "loss", "ufe")))
    for each in np.flatnonzero(np.bincount(day)).tolist():
        sums[retailer, run, each] += int(by_day[each])
