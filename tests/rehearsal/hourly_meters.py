"""Electricity's meters: each site's hours, and the load of the system that feeds them."""

from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
from pyarrow import csv

from tests.rehearsal.scenario import UNIT, date_of, month_start, some

LOSS_PERCENT = 3
_ZONE = ZoneInfo("America/Edmonton")
_HOUR = timedelta(hours=1)
_WH = UNIT // 1000
_COLUMNS = ("site_id", "meter", "date", "hour_ending", "Usage (Wh)")


def _hours(day):
    """When each of a day's 23, 24 or 25 hours begins."""
    start, end = (datetime.combine(date_of(each), time(), _ZONE).astimezone(UTC) for each in (day, day + 1))
    return [start + _HOUR * n for n in range((end - start) // _HOUR)]


class HourlyMeters:
    def __init__(self, sites, chance, staff, tally):
        self._chance = chance
        self._staff = staff
        self._tally = tally
        self._ids = pa.array(sites.ids)
        self._everyone = np.arange(sites.count)
        self._mean_wh = chance.uniform(500, 1500, sites.count) * np.where(sites.is_home, 1, 6)
        # Each site's first day on its second meter.
        self._exchanged_on = np.full(sites.count, np.iinfo(np.int32).max)
        self._read_until = 0
        self._late = []

    def begin(self):
        self._staff.load(
            "loss-factors", "loss_class,start,end,percent", [("SEC", date_of(0), "", LOSS_PERCENT)]
        )

    def read(self, today, in_use):
        """Import the days since the last time. A few sites' day is kept back until the next."""
        days = range(self._read_until, today)
        unchanged = np.flatnonzero(self._exchanged_on > today)
        exchanged = some(self._chance, unchanged, 0.001, least=1)
        self._exchanged_on[exchanged] = self._chance.choice(days[1:], len(exchanged))
        tables = [self._table(*late) for late in self._late]
        self._tally.happened.update({"late reads": sum(len(late[1]) for late in self._late)})
        self._tally.happened.update({"meter exchanges": len(exchanged)})
        late_day, system_load = self._chance.choice(days), []
        for day in days:
            places, used = self._everyone, self._use(day, self._everyone) * in_use[day][:, None]
            system_load += self._system_load(day, used.sum(axis=0))
            if day == late_day:
                is_late = np.isin(places, some(self._chance, places, 0.005))
                self._late = [(day, places[is_late], used[is_late])]
                places, used = places[~is_late], used[~is_late]
            tables.append(self._table(day, places, used))
        self._import(tables)
        self._staff.load("system-load", "start,end,energy_wh", system_load)
        self._read_until = today

    def correct(self, month, in_use, share):
        """Import other figures for one day of a month, at a share of the sites."""
        day = month_start(month) + int(self._chance.integers(28))
        places = some(self._chance, np.flatnonzero(in_use[day]), share)
        self._import([self._table(day, places, self._use(day, places))])
        self._tally.happened.update({"corrected reads": len(places)})

    def _use(self, day, places):
        """In Wh to the nearest ten, a row for each site."""
        hours = np.arange(len(_hours(day)))
        shape = (1 - 0.4 * np.cos(hours * np.pi / 12)) * (1 + 0.25 * np.cos(day * 2 * np.pi / 365))
        noise = self._chance.uniform(0.6, 1.4, (len(places), len(hours)))
        return (self._mean_wh[places, None] * shape * noise).round(-1).astype(np.int64)

    def _system_load(self, day, used):
        """What the sites used, their loss, and one percent that nobody accounts for."""
        supplied = used * (101 + LOSS_PERCENT) // 100
        self._tally.energy.supplied(day, supplied.sum() * _WH)
        return [
            (start.isoformat(), (start + _HOUR).isoformat(), wh)
            for start, wh in zip(_hours(day), supplied, strict=True)
        ]

    def _table(self, day, places, used):
        self._tally.reads.sent(places, day, day + 1, used.sum(axis=1) * _WH)
        hours = used.shape[1]
        meters = 10 * (places + 1) + (self._exchanged_on[places] <= day)
        columns = (
            self._ids.take(np.repeat(places, hours)),
            np.repeat(meters, hours),
            pa.repeat(str(date_of(day)), used.size),
            np.tile(np.arange(1, hours + 1), len(places)),
            used.ravel(),
        )
        return pa.table(list(columns), names=_COLUMNS)

    def _import(self, tables):
        path = self._staff.folder / "reads.csv"
        csv.write_csv(pa.concat_tables(tables), path, csv.WriteOptions(quoting_style="none"))
        self._staff.load_file("reads", path)
