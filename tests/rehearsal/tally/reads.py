"""The reads that were imported, and that retailers were sent as much, net of cancels."""

import numpy as np
import pyarrow as pa

from tests.rehearsal.scenario import DAYS, place_of
from tests.rehearsal.tally.faults import whole_sites
from tests.rehearsal.tally.files import columns, millionths

# The shares of a read that spans a switch are rounded. This is a thousandth of a kWh or GJ.
ROUNDING = 1000


class Reads:
    """By day and site. A read's usage stands on its last day."""

    def __init__(self, sites, service):
        self._sites = sites
        self._service = service
        self.usage = np.zeros((DAYS, sites.count), np.int64)
        self.is_last_day = np.zeros((DAYS, sites.count), bool)
        self.is_read = np.zeros((DAYS, sites.count), bool)
        # Whether the day was settled since the last news of it, or of the days before it that shape it.
        self.is_settled = np.zeros((DAYS, sites.count), bool)
        self._received = np.zeros(sites.count, np.int64)

    def sent(self, places, start, end, usage):
        revised = places[self.is_read[start, places]]
        self.is_settled[start:, revised] = False
        self.usage[end - 1, places] = usage
        self.is_last_day[end - 1, places] = True
        self.is_read[start:end, places] = True

    def read_dim(self, retailer, content):
        table = columns(content, site=(6, pa.int64()), usage=(7, pa.float64()))
        np.add.at(self._received, place_of(table["site"].to_numpy()), millionths(table["usage"]))

    def read_dcm(self, retailer, content):
        table = columns(content, site=(6, pa.int64()), usage=(8, pa.float64()), cancelled=(17, pa.string()))
        sign = np.where(table["cancelled"].to_numpy() == "CA", -1, 1)
        np.add.at(self._received, place_of(table["site"].to_numpy()), sign * millionths(table["usage"]))

    def read_until(self):
        """Each site's first day with no read."""
        return self.is_read.argmin(axis=0)

    def has_gap(self):
        return self.is_read.sum(axis=0) > self.read_until()

    def differs(self, totals, until):
        """Which sites' totals are not what was imported. One that awaits a read may have an estimate."""
        is_complete = ~self.has_gap() & (self._service.last_switch <= self.read_until())
        return is_complete & (abs(totals - self.usage[:until].sum(axis=0)) > ROUNDING)

    def disagreements(self, until):
        yield from whole_sites(
            self._sites, self.differs(self._received, until), "were sent other usage than was read"
        )
