"""Works out each site's days, rounded so that a retailer's sites add up to its hours."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gateway.settlement import site_days
from gateway.settlement.electric.courses import Standing
from gateway.settlement.electric.hours import Flags, Floats, Hours, Integers
from gateway.settlement.electric.ledger import Account, Ledger, account_of
from gateway.settlement.electric.pages import Page
from gateway.settlement.electric.patterns import Patterns, Portion
from gateway.settlement.electric.rounding import Carry, nearest
from gateway.settlement.electric.sharing import PER_KWH, Figure, Settled

# The profile of a day that is wholly measured.
INTERVAL = "INTERVAL"


class _Days(NamedTuple):
    """A row for each site, and a column for each day of the run. `ufe` is that on load, before its loss."""

    load: Floats
    ufe: Floats
    exported: Floats
    marks: Integers
    estimated: Flags
    shaped: Flags


class SiteSettler:
    """It must be given every page in order, for the rounding to add up, each cut to the run's hours."""

    def __init__(
        self,
        run: Hours,
        window: Hours,
        patterns: Patterns,
        ledger: Ledger,
        settled: Mapping[Account, Settled],
    ) -> None:
        self._run = run
        self._window = window
        self._in_run = window.between(run.start_at, run.end_at)
        self._patterns = patterns
        self._ledger = ledger
        self._settled = settled
        self._accounts = {account: position for position, account in enumerate(settled)}
        self._ufe_rates = np.array([own.ufe_rate for own in settled.values()])
        self._load = self._carry([own.load for own in settled.values()])
        self._loss = self._carry([own.loss for own in settled.values()])
        self._exported = self._carry([own.exported for own in settled.values()])
        ufes = [own.ufe - own.unshared for own in settled.values()]
        self._ufe = self._carry([Figure(ufe.astype(float), ufe) for ufe in ufes])
        self._by_day = lru_cache(20_000)(self._portion_by_day)

    def without_sites(self) -> pa.Table:
        """The UFE of hours in which no site had any load."""
        found = [
            (day.toordinal(), account, int(ufe))
            for account, own in self._settled.items()
            for day, ufe in zip(self._run.days, self._run.by_day(own.unshared.astype(float)), strict=True)
            if ufe
        ]
        return site_days.page(
            site_id=[""] * len(found),
            day=[day for day, _, _ in found],
            retailer_id=[account.retailer_id for _, account, _ in found],
            zone=[account.zone for _, account, _ in found],
            ufe=[ufe for _, _, ufe in found],
        )

    def days_of(self, page: Page) -> pa.Table:
        standings, standing = self._standings(page)
        account = np.array([self._accounts.get(account_of(each), 0) for each in standings])[standing]
        days = self._shaped(page)
        self._add_measured(days, page, account)
        site, day = settled = np.nonzero(np.array([each.is_settled for each in standings])[standing])
        own = standing[settled]
        first_hours = self._in_run.start + self._run.edges[:-1]
        loss_rate = np.array([self._ledger.loss_rates[each.loss_class][first_hours] for each in standings])[
            own, day
        ]
        groups = account[settled] * len(self._run.days) + day
        order = np.argsort(groups, kind="stable")

        def rounded(carry: Carry, kwh: Floats) -> Integers:
            whole = np.empty(len(order), np.int64)
            whole[order] = carry.rounded(kwh[order] * PER_KWH, groups[order])
            return whole

        def text(name: str) -> pa.Array:
            return pa.array([getattr(each, name) for each in standings], pa.string()).take(own)

        hours = self._measured_hours(page, site, day)
        measured = hours.is_valid().to_numpy(zero_copy_only=False)
        profiles = pa.array([*(each.profile for each in standings), INTERVAL])
        return site_days.page(
            site_id=pa.array(page.site_ids).take(site),
            day=day + self._run.start.toordinal(),
            retailer_id=text("retailer_id"),
            zone=text("zone"),
            profile=profiles.take(np.where(measured & ~days.shaped[settled], len(standings), own)),
            loss_class=text("loss_class"),
            load=rounded(self._load, days.load[settled]),
            loss=rounded(self._loss, days.load[settled] * loss_rate),
            ufe=rounded(self._ufe, days.ufe[settled] * (1 + loss_rate)),
            exported=rounded(self._exported, days.exported[settled]),
            estimated=days.estimated[settled] | ~(measured | days.shaped[settled]),
            reads=days.marks[settled],
            hours=hours,
        )

    def _carry(self, figures: Sequence[Figure]) -> Carry:
        exact = self._run.by_day(np.array([each.exact for each in figures]))
        return Carry(exact, nearest(self._run.by_day(np.array([each.rounded for each in figures], float))))

    def _standings(self, page: Page) -> tuple[list[Standing], Integers]:
        """Those of the page, and each site-day's position among them."""
        found: dict[Standing, int] = {}
        by_course = np.empty((len(page.courses), len(self._run.days)), np.int64)
        for row, course in zip(by_course, page.courses, strict=True):
            for since, standing in course:
                row[max((since - self._run.start).days, 0) :] = found.setdefault(standing, len(found))
        return list(found), by_course[page.course]

    def _shaped(self, page: Page) -> _Days:
        weights = page.weights
        shape = len(page.site_ids), len(self._run.days)
        by_portion = np.array([self._by_day(portion) for portion in page.portions]).reshape(-1, 4, shape[1])
        load, ufe, exported, covers = by_portion[weights.portion].transpose(1, 0, 2)
        # A site's weights are together, so each is a run of rows.
        firsts = np.flatnonzero(np.diff(weights.site, prepend=-1))

        def by_site(daily: Floats, factor: Floats | Integers | Flags) -> Floats:
            sums = np.zeros(shape)
            sums[weights.site[firsts]] = np.add.reduceat(daily * factor[:, None], firsts)
            return sums

        return _Days(
            load=by_site(load, weights.quantity),
            ufe=by_site(ufe, weights.quantity),
            exported=by_site(exported, weights.quantity),
            marks=by_site(covers, weights.mark).astype(np.int64),
            estimated=by_site(covers, weights.estimated) > 0,
            shaped=by_site(covers, np.ones(len(covers))) > 0,
        )

    def _portion_by_day(self, portion: Portion) -> Floats:
        """For a weight of one: load, its UFE, exports, and 1 on each day that it covers."""
        load, ufe, exported, covers = hourly = np.zeros((4, len(self._window)))
        for standing, hours, values in self._patterns.curves(portion) if portion.known else ():
            (exported if portion.exported else load)[hours] += values
            covers[hours] = not portion.exported
            if standing.is_settled and not portion.exported and account_of(standing) in self._accounts:
                own = np.zeros(len(self._window))
                own[hours] = values
                ufe[self._in_run] += own[self._in_run] * self._ufe_rates[self._accounts[account_of(standing)]]
        daily = self._run.by_day(hourly[:, self._in_run])
        daily[-1] = daily[-1] > 0
        return daily

    def _add_measured(self, days: _Days, page: Page, account: Integers) -> None:
        run, measured = self._run, page.measured
        ufe_rates = self._ufe_rates[account[measured.sites][:, run.day_of_hour], np.arange(len(run))]
        days.load[measured.sites] += run.by_day(measured.load)
        days.ufe[measured.sites] += run.by_day(measured.load * ufe_rates)
        days.exported[measured.sites] += run.by_day(measured.exported)
        days.marks[measured.sites] += measured.marks
        days.estimated[measured.sites] |= measured.estimated

    def _measured_hours(self, page: Page, site: Integers, day: Integers) -> pa.Array:
        """For each site-day, its measured load by the hour, or null."""
        run, measured = self._run, page.measured
        values = nearest(measured.load * PER_KWH).ravel()
        starts = np.add.outer(np.arange(len(measured.sites)) * len(run), run.edges[:-1]).ravel()
        lists = pa.ListArray.from_arrays(np.append(starts, len(values)).astype(np.int32), values)
        positions = np.full((len(page.site_ids), len(run.days)), -1)
        numbered = np.arange(len(starts)).reshape(-1, len(run.days))
        positions[measured.sites] = np.where(measured.marks != 0, numbered, -1)
        return lists.take(pa.array(positions[site, day], mask=positions[site, day] < 0))
