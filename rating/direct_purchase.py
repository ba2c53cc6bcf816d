"""A direct purchase contract, day by day: overrun, and the banked gas account. A credit is positive."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from rating.errors import RatingError

ZERO = Decimal(0)


class Rules(NamedTuple):
    """A customer who buys our gas has no `mean_daily_volume`, and general service no `contract_demand`."""

    mean_daily_volume: Decimal | None = None
    contract_demand: Decimal | None = None
    authorized_percent: Decimal = Decimal(100)
    standard_heat: Decimal | None = None
    buys_curtailed_gas: bool = False
    must_deliver_months: Collection[int] = ()
    interruptible: bool = False


class Flow(NamedTuple):
    """`measured` is whether the day had its own read. `granted` overrun is sold; `allowed` overrun is not."""

    day: date
    withdrawn: Decimal
    delivered: Decimal = ZERO
    heat: Decimal | None = None
    nominated: Decimal | None = None
    measured: bool = True
    curtailed: Decimal = ZERO
    granted: Decimal = ZERO
    allowed: Decimal = ZERO
    adjustment_day: bool = False
    # The customer's own gas, brought in to be used on a day of curtailment.
    supplied: Decimal = ZERO


class Carry(NamedTuple):
    """What the last period left to be settled in kind, by the end of `until`."""

    volume: Decimal = ZERO
    until: date = date.min


class Notice(NamedTuple):
    """A demand for the `excess` over the debit limit, as the account stood after `as_of`."""

    as_of: date
    excess: Decimal
    limit: Decimal
    due: date


class ContractDay(NamedTuple):
    """`carried` is credit brought forward, or when negative forfeited. `returned` repays the last period."""

    day: date
    nominated: Decimal | None
    delivered: Decimal
    adjusted: Decimal
    withdrawn: Decimal
    measured: bool
    authorized_volume: Decimal | None
    authorized_overrun: Decimal
    unauthorized_overrun: Decimal
    curtailment_purchase: Decimal
    returned: Decimal
    carried: Decimal
    limit_sale: Decimal
    balance: Decimal


def at_standard_heat(volume: Decimal, heat: Decimal | None, standard: Decimal | None) -> Decimal:
    return round(volume * heat / standard, 6) if heat and standard else volume


def with_supply(flow: Flow, supplied: Decimal, mean_daily_volume: Decimal | None) -> Flow:
    """Curtailment delivered supply counts only once the mean daily volume is in (Gazifère 20.2.4)."""
    if supplied and not flow.curtailed:
        raise RatingError(f"{flow.day} has delivered supply and no curtailment")
    made_up = min(supplied, max((mean_daily_volume or ZERO) - flow.delivered, ZERO))
    return flow._replace(delivered=flow.delivered + made_up, supplied=supplied - made_up)


def supply_used(supplied: Decimal, day: ContractDay) -> Decimal:
    """What was withdrawn beyond the volume that the curtailment left, as far as the supply covers it."""
    left = (day.authorized_volume or ZERO) - supplied
    return min(supplied, max(day.withdrawn - left, ZERO))


def overrun(rules: Rules, flow: Flow, shortfall: Decimal) -> tuple[Decimal | None, Decimal, Decimal]:
    """The authorized volume, then the authorized and the unauthorized overrun that are sold."""
    if rules.contract_demand is None:
        return None, ZERO, shortfall
    if not flow.measured and (flow.curtailed or flow.granted or flow.allowed):
        raise RatingError(f"{flow.day} has a curtailment or an authorized overrun, and no read of its own")
    authorized = flow.supplied + max(
        (rules.contract_demand - flow.curtailed) * rules.authorized_percent / 100 - shortfall, ZERO
    )
    over = max(flow.withdrawn - authorized - flow.allowed, ZERO) if flow.measured else ZERO
    owed = (
        shortfall
        if (flow.curtailed and rules.interruptible) or flow.day.month in rules.must_deliver_months
        else ZERO
    )
    return authorized, min(over, flow.granted), max(over - flow.granted, ZERO) + owed


def contract_days(
    rules: Rules, flows: Iterable[Flow], carry: Carry, notices: Sequence[Notice] = ()
) -> Iterator[ContractDay]:
    mean, balance, left = rules.mean_daily_volume, ZERO, carry.volume
    demanded: dict[Notice, Decimal] = {}
    for count, flow in enumerate(flows):
        adjusted = at_standard_heat(flow.delivered, flow.heat, rules.standard_heat)
        extra = max(adjusted - (mean or ZERO), ZERO) if flow.delivered > (mean or ZERO) else ZERO
        carried, returned, reduction = ZERO if count else max(left, ZERO), ZERO, ZERO
        if flow.adjustment_day and flow.day <= carry.until:
            returned, reduction = min(extra, max(-left, ZERO)), _reduction(mean or ZERO, flow, left)
            left += returned - reduction
        if flow.day == carry.until:
            carried -= max(left, ZERO)
        shortfall = ZERO if mean is None else max(mean - reduction - flow.delivered, ZERO)
        authorized, granted, unauthorized = overrun(rules, flow, shortfall)
        bought = adjusted - returned if flow.curtailed and rules.buys_curtailed_gas else ZERO
        sold = _limit_sale(demanded, flow.day, ZERO if bought else extra - returned)
        if mean is not None:
            balance += flow.supplied
            balance += adjusted - flow.withdrawn + granted + unauthorized - bought - returned + carried + sold
        demanded |= {n: min(n.excess, max(-balance - n.limit, ZERO)) for n in notices if n.as_of == flow.day}
        read = (flow.day, flow.nominated, flow.delivered, adjusted, flow.withdrawn, flow.measured)
        yield ContractDay(*read, authorized, granted, unauthorized, bought, returned, carried, sold, balance)


def _reduction(mean: Decimal, flow: Flow, credit: Decimal) -> Decimal:
    if credit <= 0:
        return ZERO
    if flow.nominated is None:
        raise RatingError(f"the adjustment day {flow.day} has no nomination")
    return min(credit, max(mean - max(flow.delivered, flow.nominated), ZERO))


def _limit_sale(demanded: dict[Notice, Decimal], day: date, extra: Decimal) -> Decimal:
    """Set a day's extra gas against the open notices, oldest first, and take off those now due."""
    for notice, owed in demanded.items():
        demanded[notice], extra = max(owed - extra, ZERO), max(extra - owed, ZERO)
    return sum((demanded.pop(notice) for notice in list(demanded) if notice.due == day), ZERO)


def debit_limit(deposit_volume: Decimal, annual_volume: Decimal, percent: Decimal, most: Decimal) -> Decimal:
    return deposit_volume + min(annual_volume * percent / 100, most)


def kept_in_kind(balance: Decimal, elected: Decimal, mean_daily_volume: Decimal, days: int) -> Decimal:
    """The part of a closing balance, with its sign, that is settled in gas rather than money."""
    return min(abs(balance), elected, mean_daily_volume * days).copy_sign(balance) + 0


def curtailment_relief(contract_demand: Decimal, flows: Iterable[Flow]) -> Decimal:
    """Only a day on which the customer curtailed as ordered counts."""
    obeyed = (f for f in flows if f.curtailed and f.withdrawn <= max(contract_demand - f.curtailed, ZERO))
    return sum((contract_demand - flow.withdrawn for flow in obeyed), ZERO)


def variable_daily_volume(subscribed: Decimal, flows: Sequence[Flow], percent: Decimal) -> Decimal:
    """As the last month's bill has it, from the calendar months before."""
    earlier = [flow for flow in flows if flow.day <= flows[-1].day - timedelta(flows[-1].day.day)]
    months: dict[date, Decimal] = {}
    for flow in earlier:
        months[flow.day.replace(day=1)] = months.get(flow.day.replace(day=1), ZERO) + flow.withdrawn
    peaks = (flow.withdrawn for flow in earlier if flow.measured)
    return max([subscribed, *(volume * percent / 100 for volume in months.values()), *peaks])
