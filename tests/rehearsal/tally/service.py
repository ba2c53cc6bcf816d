"""One retailer for each site-day. Each retailer believes only what its own files told it."""

import numpy as np

from tests.rehearsal.scenario import DAYS, PLACES, RETAILERS, day_of, place_of
from tests.rehearsal.tally.faults import site_days, whole_sites
from tests.rehearsal.tally.files import records

_ACCEPTED = "0000"
NOBODY = -1
# From the bits of those who claim a site-day to its one retailer.
_SOLE = np.full(256, NOBODY, np.int8)
_SOLE[1 << np.arange(len(RETAILERS))] = np.arange(len(RETAILERS))


class Service:
    def __init__(self, sites, happened):
        self._sites = sites
        self._happened = happened
        self._claims = np.tile((1 << sites.first_retailer).astype(np.uint8), (DAYS, 1))
        self._news = []
        self._unanswered = set()
        self.last_switch = np.zeros(sites.count, int)

    def asked(self, transaction_id):
        self._unanswered.add(transaction_id)

    def read_srn(self, retailer, content):
        for _, _, _, _, _, _, site, first_day, _, _, status, request_id, *_ in records(content):
            self._unanswered.discard(request_id)
            if status == _ACCEPTED:
                self._note(first_day, site, retailer, serves=True)
                self._happened["falls to default supply" if request_id == "DEFAULT" else "switches"] += 1
            else:
                self._happened["refused enrolments"] += 1

    def read_sro(self, retailer, content):
        for *_, site, switch_date, _ in records(content):
            self._note(switch_date, site, retailer, serves=False)

    def read_dsn(self, retailer, content):
        for *_, site, effective_date, _, status in records(content):
            if status == _ACCEPTED:
                self._note(effective_date, site, retailer, serves=False)

    def on(self, days):
        """Each site's retailer on a day or a slice of days, or NOBODY unless exactly one claims it."""
        for day, place, retailer, serves in sorted(self._news):
            self._claims[day:, place] &= 255 - (1 << retailer)
            self._claims[day:, place] |= serves << retailer
        self._news.clear()
        return _SOLE[self._claims[days]]

    def disagreements(self, until, exported):
        serving = self.on(slice(until))
        yield from site_days(self._sites, serving == NOBODY, "have no retailer, or several")
        theirs = np.full(self._sites.count, NOBODY)
        for row in exported:
            theirs[place_of(int(row["site_id"]))] = PLACES[row["retailer_id"]]
        yield from whole_sites(self._sites, theirs != serving[-1], "have another retailer in the gateway")
        if self._unanswered:
            yield f"{len(self._unanswered):,} enrolments have no answer, such as {min(self._unanswered)}"

    def _note(self, date, site, retailer, serves):
        day, place = day_of(date), place_of(int(site))
        self._news.append((day, place, retailer, serves))
        self.last_switch[place] = max(day, self.last_switch[place])
