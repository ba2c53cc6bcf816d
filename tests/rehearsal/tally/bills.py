"""One bill for each site-day, to its retailer, for the usage that was read and at the price that was set."""

from collections import Counter
from decimal import Decimal
from functools import cache

import numpy as np

from tests.rehearsal.scenario import DAYS, UNIT, date_of, day_of, month_start, place_of
from tests.rehearsal.tally.faults import site_days, whole_sites
from tests.rehearsal.tally.files import cents, records

_day_of = cache(day_of)


class Bills:
    def __init__(self, distributor, sites, service, reads, ledger, happened):
        self._distributor = distributor
        self._sites = sites
        self._service = service
        self._reads = reads
        self._ledger = ledger
        self._happened = happened
        # By day and site, net of cancels: the bills, and the sum of their retailers' places.
        self._bills = np.zeros((DAYS, sites.count), np.int8)
        self._billed_to = np.zeros((DAYS, sites.count), np.int8)
        self._usage = np.zeros(sites.count, np.int64)
        self._prices = {}
        self._cents_at_price = Counter()
        self._unanswered = []
        self._faults = []

    def priced(self, month, price):
        self._prices[month] = price

    def take_unanswered(self):
        files, self._unanswered = self._unanswered, []
        return files

    def read_tbf(self, retailer, content):
        total, one_time = 0, []
        for record_id, _, kind, *fields in records(content):
            match kind:
                case "CH":
                    total += self._charge(*fields)
                case "TH":
                    place = self._period(retailer, *fields)
                case "DU":
                    self._usage[place] += int(Decimal(fields[0]) * UNIT)
                case "OC":
                    *_, amount, _ = fields
                    one_time.append(cents(amount))
                case "FH":
                    *_, invoice, _ = fields
                    self._unanswered.append((retailer, record_id))
                case "FT":
                    _, stated = fields
        total += sum(one_time)
        if total != cents(stated):
            self._faults.append(f"the lines of invoice {invoice} come to {total} cents, and not to {stated}")
        self._ledger.billed(retailer, invoice, total, one_time)

    def _period(self, retailer, site, first, last, rate, number, cancels, replaces):
        place, days = place_of(int(site)), slice(_day_of(first), _day_of(last) + 1)
        sign = -1 if cancels else 1
        self._bills[days, place] += sign
        self._billed_to[days, place] += sign * retailer
        self._happened["cancelled bills" if cancels else "bills"] += 1
        return place

    def _charge(
        self, charge, component, description, first, last, quantity, unit, days, price, per, amount, *_
    ):
        charged = cents(amount)
        if charge == self._distributor.corrected_charge:
            self._cents_at_price[date_of(_day_of(first)).month, Decimal(price)] += charged
        return charged

    def disagreements(self, until):
        yield from self._faults
        bills = self._bills[:until]
        yield from site_days(
            self._sites, (self._bills < 0) | (self._bills > 1), "are billed or cancelled twice"
        )
        is_due = np.arange(until)[:, None] < self._due_until(until)
        yield from site_days(self._sites, is_due & (bills == 0), "are read and not billed")
        is_misdirected = self._billed_to[:until] != bills * self._service.on(slice(until))
        yield from site_days(self._sites, is_misdirected, "are billed to another retailer")
        yield from whole_sites(
            self._sites, self._reads.differs(self._usage, until), "are billed other usage than was read"
        )
        for (month, price), charged in self._cents_at_price.items():
            if charged and price != self._prices[month]:
                yield f"{charged} cents of month {month} stand at {price}, and not at {self._prices[month]}"

    def _due_until(self, until):
        """A gap among a site's hours may hold that month's bill."""
        this_month = month_start(date_of(until - 1).month)
        return np.where(self._reads.has_gap(), this_month, self._reads.read_until())
