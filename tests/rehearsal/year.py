"""The rehearsal's script. The clock stops three times a month: on the 10th, the 20th and the next 1st."""

from contextlib import contextmanager

import numpy as np

from tests.rehearsal.hourly_meters import HourlyMeters
from tests.rehearsal.monthly_meters import MonthlyMeters
from tests.rehearsal.retailers import Retailers
from tests.rehearsal.scenario import DEFAULTER, RETAILERS, Sites, date_of, month_start
from tests.rehearsal.staff import Staff
from tests.rehearsal.tally import Tally
from tests.support import Market

# By then the last gas day has ended, and has had its wait for late reads.
_TIME_OF_DAY = "14:00"
_LONGEST_STEP = 13
_PRICE_CORRECTED_IN = 3
# The first month after January's final settlement.
_ADJUSTED_IN = 6


class Rehearsal:
    def __init__(self, folder, distributor, sites, months, seed, in_process=False):
        chance = np.random.default_rng(seed)
        catalogue = Sites(sites, chance)
        self._distributor = distributor
        # A default takes about four months to run its course.
        self._defaults_in = max(2, months - 5)
        self.market = Market(folder, distributor=distributor.name, time=f"{date_of(0)}T{_TIME_OF_DAY}")
        self.tally = Tally(distributor, catalogue)
        self.staff = Staff(self.market, distributor, catalogue, self.tally, in_process)
        self.staff.admit_retailers()
        self._retailers = Retailers(self.market, catalogue, chance, self.tally)
        meters = HourlyMeters if distributor.hourly else MonthlyMeters
        self._meters = meters(catalogue, chance, self.staff, self.tally)

    @contextmanager
    def serving(self):
        self.staff.load_sites()
        self.staff.set_prices(1, self._distributor.prices, 100)
        self._meters.begin()
        try:
            with self.market.serving("--https-port", "0") as self.daemon:
                self._exchange(0)
                yield self
        finally:
            self.market.instance.database.close()

    def play(self, month):
        self._tenth(month, month_start(month) + 9)
        self._twentieth(month, month_start(month) + 19)
        self._month_end(month, month_start(month + 1))

    def disagreements(self, month):
        books = self.staff.books(month_start(month + 1) - 1)
        errors = [f"daemon: {line}" for line in self.daemon.log.splitlines() if "ERROR" in line]
        return [*self.tally.disagreements(month, books), *errors]

    def _tenth(self, month, today):
        self._begin_day(today)
        self.staff.set_prices(month + 1, self._distributor.prices, 100 + month)
        if month == _PRICE_CORRECTED_IN:
            self.staff.set_prices(month - 1, [self._distributor.corrected_price], 93)
        self._retailers.answer_bills()
        self._trade(today)

    def _twentieth(self, month, today):
        self._begin_day(today)
        if month > 1:
            self._meters.correct(month - 1, self.staff.in_use, share=0.005)
        if month == _ADJUSTED_IN:
            self._meters.correct(1, self.staff.in_use, share=0.0005)
            january = ("--from", date_of(0), "--to", date_of(month_start(2) - 1))
            self.staff.run("settle", "run", *january, "--stage", "adjustment")
        payers = [each for each in range(len(RETAILERS)) if each != DEFAULTER or month < self._defaults_in]
        self.staff.take_payments(today, payers)
        self.staff.settle_disputes()
        self._trade(today)

    def _month_end(self, month, today):
        self._begin_day(today)
        self.staff.run("ledger", "late")
        self.staff.run("bill", "--through", date_of(today - 1))
        self.staff.run("ledger", "general", "--month", f"{date_of(today - 1):%Y-%m}")
        self._exchange(today)

    def _begin_day(self, today):
        self.market.clock(f"{date_of(today)}T{_TIME_OF_DAY}")
        self._meters.read(today, self.staff.in_use)
        self.staff.await_daemon(today)
        self.staff.send_crews(today)
        self.staff.enforce()

    def _trade(self, today):
        self._retailers.collect(self.daemon.ports)
        self._retailers.switch(today)
        self._retailers.chase_debts(today)
        self._exchange(today)

    def _exchange(self, today):
        if not self._distributor.hourly:
            self._retailers.nominate(today, today + _LONGEST_STEP, self._meters.expected_gj)
        self._retailers.send(self.daemon.ports, today)
        self._retailers.collect(self.daemon.ports)
