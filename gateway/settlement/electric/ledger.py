"""Adds up load, loss and exports by the hour, for each zone and retailer."""

from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from gateway.instance.market_time import MarketCalendar
from gateway.settlement.electric.courses import Standing, stretches
from gateway.settlement.electric.hours import Flags, Floats, Hours
from gateway.settlement.electric.pages import Page
from gateway.settlement.electric.patterns import Curve
from gateway.store.settlement_inputs import LossFactor


class Account(NamedTuple):
    """With no retailer, it has the days before sites' histories begin."""

    zone: str
    retailer_id: str


def account_of(standing: Standing) -> Account:
    return Account(standing.zone, standing.retailer_id)


class Ledger:
    """Every array is of the window's hours, in kWh."""

    def __init__(self, calendar: MarketCalendar, window: Hours, factors: Iterable[LossFactor]) -> None:
        self._calendar = calendar
        self._window = window
        zeros = partial(np.zeros, len(window))
        self._by_class: dict[Account, dict[str, Floats]] = defaultdict(lambda: defaultdict(zeros))
        self.exported: dict[Account, Floats] = defaultdict(zeros)
        # The hours in which an account has an energized site, and in which a zone has one of a loss class.
        self.served: dict[Account, Flags] = defaultdict(lambda: np.zeros(len(window), bool))
        self.classed: dict[tuple[str, str], Flags] = defaultdict(lambda: np.zeros(len(window), bool))
        # Loss as a part of load. It is NaN where the class has no percentage.
        self.loss_rates: dict[str, Floats] = defaultdict(partial(np.full, len(window), np.nan), {"": zeros()})
        for factor in factors:
            start, end = max(factor.start, window.start), min(factor.end, window.end)
            if start < end:
                hours = window.between(calendar.start_of(start), calendar.start_of(end))
                self.loss_rates[factor.loss_class][hours] = float(factor.percent) / 100

    def add_curves(self, curves: Iterable[Curve], weight: float, *, exported: bool) -> None:
        for standing, hours, values in curves:
            account = account_of(standing)
            total = self.exported[account] if exported else self._by_class[account][standing.loss_class]
            total[hours] += values * weight

    def add_sites(self, page: Page) -> None:
        """Their days of service, and their measured energy."""
        window, measured = self._window, page.measured
        of_measured = page.course[measured.sites]
        with_measured = set(of_measured.tolist())
        for position, course in enumerate(page.courses):
            for start_at, end_at, standing in stretches(
                self._calendar, course, window.start_at, window.end_at
            ):
                account, hours = account_of(standing), window.between(start_at, end_at)
                if standing.is_settled:
                    self.served[account][hours] = True
                    self.classed[standing.zone, standing.loss_class][hours] = True
                if position in with_measured:
                    rows = of_measured == position
                    self._by_class[account][standing.loss_class][hours] += measured.load[rows, hours].sum(
                        axis=0
                    )
                    self.exported[account][hours] += measured.exported[rows, hours].sum(axis=0)

    def accounts(self, zone: str) -> list[Account]:
        return sorted(each for each in {*self._by_class, *self.exported, *self.served} if each.zone == zone)

    def load(self, account: Account) -> Floats:
        return sum((load for _, load in sorted(self._by_class[account].items())), np.zeros(len(self._window)))

    def loss(self, account: Account) -> Floats:
        by_class = sorted(self._by_class[account].items())
        losses = (load * np.nan_to_num(self.loss_rates[name]) for name, load in by_class)
        return sum(losses, np.zeros(len(self._window)))

    def loaded(self, zone: str, loss_class: str) -> Flags:
        """The hours in which a class has any load."""
        found = np.zeros(len(self._window), bool)
        for account in self.accounts(zone):
            found |= self._by_class[account].get(loss_class, 0) != 0
        return found
