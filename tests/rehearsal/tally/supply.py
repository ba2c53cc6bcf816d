"""Which sites are off, and that no home was cut off in winter."""

import numpy as np

from tests.rehearsal.scenario import DAYS, date_of, day_of, place_of
from tests.rehearsal.tally.faults import whole_sites
from tests.rehearsal.tally.files import records

_WINTER_PROTECTION = "9044"


class Supply:
    def __init__(self, distributor, sites, happened):
        self._winter = distributor.winter
        self._sites = sites
        self._happened = happened
        self._cut_on = np.full(sites.count, -1)
        self._restored_on = np.full(sites.count, -1)
        self._cut_in_winter = np.zeros(sites.count, bool)
        self.was_off = np.zeros((DAYS, sites.count), bool)

    @property
    def is_off(self):
        return self._cut_on > self._restored_on

    def read_dec(self, retailer, content):
        for day, place in self._completions(content):
            self._cut_on[place] = day
            self.was_off[day + 1 :, place] = True
            self._cut_in_winter[place] |= self._is_winter(date_of(day))
            self._happened["homes cut off" if self._sites.is_home[place] else "businesses cut off"] += 1

    def read_enc(self, retailer, content):
        for day, place in self._completions(content):
            self._restored_on[place] = day
            self.was_off[day:, place] = False
            self._happened["reconnections"] += 1

    def read_def(self, retailer, content):
        for *_, status, _ in records(content):
            if status == _WINTER_PROTECTION:
                self._happened["disconnects refused for winter"] += 1

    def disagreements(self, exported, until):
        yield from whole_sites(
            self._sites, self._cut_in_winter & self._sites.is_home, "are homes cut off in winter"
        )
        theirs = np.zeros(self._sites.count, bool)
        theirs[[place_of(int(row["site_id"])) for row in exported if row["energized"] == "no"]] = True
        yield from whole_sites(
            self._sites, theirs != self.was_off[until - 1], "are not on or off as was told"
        )

    def _completions(self, content):
        return [(day_of(at[:8]), place_of(int(site))) for *_, site, at, _ in records(content)]

    def _is_winter(self, date):
        first, last = self._winter
        return not last < (date.month, date.day) < first
