"""Rounds a zone's hours, and shares what is unaccounted for, so that every hour adds up exactly."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

import numpy as np

from gateway.settlement.electric.hours import Flags, Floats, Hours, Integers
from gateway.settlement.electric.ledger import Account, Ledger
from gateway.settlement.electric.method import ELECTRICITY
from gateway.settlement.electric.rounding import apportioned, by_whole_days, nearest
from gateway.store.settlement import Share, ZoneHour

# Results are whole numbers of a kWh's last decimal place.
PER_KWH = 10**ELECTRICITY.places


class Figure(NamedTuple):
    """By the hour of the run, in `PER_KWH`."""

    exact: Floats
    rounded: Integers


class Settled(NamedTuple):
    """An account's hours. `unshared` is its UFE in those in which no site had any load."""

    load: Figure
    loss: Figure
    exported: Figure
    ufe: Integers
    unshared: Integers
    served: Flags

    @property
    def ufe_rate(self) -> Floats:
        """Its sites' UFE, as a part of their load and loss."""
        used = self.load.exact + self.loss.exact
        rate = np.zeros(len(used))
        np.divide(self.ufe - self.unshared, used, out=rate, where=used != 0)
        return rate


def share_zone(
    zone: str, ledger: Ledger, delivered: Sequence[Decimal], run: Hours, in_run: slice, fallback: str
) -> tuple[dict[Account, Settled], Integers]:
    """Each account's hours, and the zone load. `fallback` takes the UFE of an hour with no load."""

    def figure(hourly: Floats) -> Figure:
        exact = hourly[in_run] * PER_KWH
        return Figure(exact, by_whole_days(run, exact))

    accounts = sorted({*ledger.accounts(zone), Account(zone, fallback)} - {Account(zone, "")})
    loads = [figure(ledger.load(account)) for account in accounts]
    losses = [figure(ledger.loss(account)) for account in accounts]
    exports = [figure(ledger.exported[account]) for account in accounts]
    zone_load = np.array([int((energy * PER_KWH).to_integral_value(ROUND_HALF_UP)) for energy in delivered])
    zone_load += sum(each.rounded for each in [*exports, figure(ledger.exported[Account(zone, "")])])
    ufe = zone_load - sum(each.rounded for each in [*loads, *losses])
    used = np.array([load.exact + loss.exact for load, loss in zip(loads, losses, strict=True)])
    shared = np.zeros(used.shape, np.int64)
    for hour, (own, total) in enumerate(zip(used.T, ufe.tolist(), strict=True)):
        if own.sum():
            shared[:, hour] = apportioned(total * (own / own.sum()), total)
    settled = {}
    for position, account in enumerate(accounts):
        unshared = (
            ufe - shared.sum(axis=0) if account.retailer_id == fallback else np.zeros(len(run), np.int64)
        )
        settled[account] = Settled(
            load=loads[position],
            loss=losses[position],
            exported=exports[position],
            ufe=shared[position] + unshared,
            unshared=unshared,
            served=ledger.served[account][in_run],
        )
    return settled, zone_load


def shares(settled: Mapping[Account, Settled], run: Hours) -> Iterator[Share]:
    """An account has a share in each hour in which it has an energized site, or UFE."""
    for (zone, retailer_id), own in settled.items():
        figures = np.array([own.load.rounded, own.loss.rounded, own.ufe, own.exported.rounded]).T.tolist()
        for hour in np.flatnonzero(own.served | (own.ufe != 0)).tolist():
            yield Share(
                run.instants[hour], retailer_id, zone, run.days[run.day_of_hour[hour]], *figures[hour]
            )


def zone_hours(
    zone: str, settled: Mapping[Account, Settled], zone_load: Integers, net: Floats, run: Hours
) -> Iterator[ZoneHour]:
    own = [
        (each.load.rounded, each.loss.rounded, each.ufe, each.exported.rounded) for each in settled.values()
    ]
    figures = np.array([zone_load, *np.sum(own, axis=0), nearest(net * PER_KWH)]).T.tolist()
    for hour, start_at in enumerate(run.instants):
        yield ZoneHour(start_at, zone, run.days[run.day_of_hour[hour]], *figures[hour])
