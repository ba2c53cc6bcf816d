"""Gas meters, each read on its own day of the month, and the weather that drives them."""

from typing import NamedTuple

import numpy as np

from tests.rehearsal.scenario import DAYS, UNIT, date_of, month_start, some

_HISTORY_MONTHS = 3
_EARLIEST = month_start(1 - _HISTORY_MONTHS)
_FORECAST_DAYS = 8
_MJ = UNIT // 1000


class _Reads(NamedTuple):
    """Columns. `end` is the day after the last."""

    place: np.ndarray
    meter: np.ndarray
    start: np.ndarray
    end: np.ndarray
    mj: np.ndarray

    def only(self, chosen):
        return _Reads(*(column[chosen] for column in self))


def _joined(batches):
    return _Reads(*map(np.concatenate, zip(*batches, strict=True)))


class MonthlyMeters:
    def __init__(self, sites, chance, staff, tally):
        self._chance = chance
        self._staff = staff
        self._tally = tally
        self._ids = sites.ids
        self._everyone = np.arange(sites.count)
        size = chance.uniform(0.6, 1.4, sites.count) * np.where(sites.is_home, 1, 5)
        self._base_mj = 80 * size
        self._mj_a_degree_day = 18 * size
        self._read_day = chance.integers(2, 21, sites.count)
        self._meter = 100 * (self._everyone + 1)
        self._read_until = np.zeros(sites.count, int)
        days = np.arange(_EARLIEST, DAYS)
        self._means = np.round(
            3 - 15 * np.cos((days - 15) * 2 * np.pi / 365) + chance.normal(0, 4, len(days))
        )
        self._degree_days_before = np.concatenate([[0], np.cumsum(np.maximum(0, 18 - self._means))])
        self._today = 0
        self._late = []
        self._by_month = {}

    def begin(self):
        """The months before the gateway took over, to which it fits each site's model."""
        history = []
        for month in range(1 - _HISTORY_MONTHS, 1):
            start, end = (np.full_like(self._everyone, month_start(each)) for each in (month, month + 1))
            history.append(self._measure(self._everyone, start, end))
        self._import(_joined(history))
        self._weather(_EARLIEST, 0)

    def read(self, today, in_use):
        """Import the reads taken since the last time. A few are kept back until the next month."""
        month = date_of(today - 1).month
        ends = month_start(month) + self._read_day - 1
        places = np.flatnonzero((self._today < ends) & (ends <= today))
        if len(places):
            taken = self._take(places, ends[places], in_use)
            is_late = np.isin(taken.place, some(self._chance, places, 0.01, least=1))
            arrived = [reads for taken_in, reads in self._late if taken_in < month]
            self._late = [*self._late[len(arrived) :], (month, taken.only(is_late))]
            self._by_month.setdefault(month, []).append(taken.only(~is_late))
            self._send(_joined([*arrived, taken.only(~is_late)]))
            self._tally.happened.update({"late reads": sum(len(reads.place) for reads in arrived)})
        prices = [(date_of(day), "1.80", "2.30") for day in range(self._today, today)]
        self._staff.load("market-prices", "date,low,high", prices)
        self._weather(self._today, today)
        self._today = today

    def correct(self, month, in_use, share):
        """Import other figures for a share of the reads that were taken in a month."""
        reads = _joined(self._by_month[month])
        reads = reads.only(some(self._chance, np.flatnonzero(reads.mj), share))
        self._send(reads._replace(mj=reads.mj * self._chance.integers(80, 96, len(reads.mj)) // 100))
        self._tally.happened.update({"corrected reads": len(reads.place)})

    def expected_gj(self, places, day):
        """What a retailer reckons that its sites will burn."""
        return self._mj(places, day, day + 1).sum() / 1000

    def _take(self, places, ends, in_use):
        """Where the meter was exchanged on the way, each of the two has a read."""
        long_enough = np.flatnonzero(ends - self._read_until[places] > 20)
        chosen = some(self._chance, long_enough, 0.003, least=1)
        exchanged_on = ends[chosen] - self._chance.integers(3, 18, len(chosen))
        closing = self._read_up_to(places[chosen], exchanged_on, in_use)
        self._meter[places[chosen]] += 1
        self._tally.happened.update({"meter exchanges": len(chosen)})
        return _joined([closing, self._read_up_to(places, ends, in_use)])

    def _read_up_to(self, places, ends, in_use):
        starts = self._read_until[places]
        self._read_until[places] = ends
        reads = self._measure(places, starts, ends)
        for row in np.flatnonzero(~in_use[:, places].all(axis=0)):
            reads.mj[row] *= in_use[starts[row] : ends[row], places[row]].mean()
        return reads

    def _measure(self, places, starts, ends):
        mj = self._mj(places, starts, ends) * self._chance.uniform(0.9, 1.1, len(places))
        return _Reads(places, self._meter[places], starts, ends, mj.astype(np.int64))

    def _mj(self, places, start, end):
        degree_days = self._degree_days_before[end - _EARLIEST] - self._degree_days_before[start - _EARLIEST]
        return self._base_mj[places] * (end - start) + self._mj_a_degree_day[places] * degree_days

    def _send(self, reads):
        for start, end in np.unique(np.column_stack([reads.start, reads.end]), axis=0):
            alike = reads.only((reads.start == start) & (reads.end == end))
            self._tally.reads.sent(alike.place, start, end, alike.mj * _MJ)
        self._import(reads)

    def _import(self, reads):
        dates = {day: str(date_of(day)) for day in range(_EARLIEST, DAYS)}
        rows = (
            (self._ids[place], meter, dates[start], dates[end - 1], f"{mj / 1000:.4f}")
            for place, meter, start, end, mj in zip(*(column.tolist() for column in reads), strict=True)
        )
        self._staff.load("reads", "site_id,meter,start,end,usage", rows)

    def _weather(self, since, today):
        rows = [
            (date_of(day), self._means[day - _EARLIEST], "yes" if day >= today else "no")
            for day in range(since, today + _FORECAST_DAYS)
        ]
        self._staff.load("temperatures", "date,mean,forecast", rows)
