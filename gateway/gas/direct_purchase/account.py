"""A contract's days, worked out afresh from what was imported and read."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from gateway.errors import Refused
from gateway.gas.direct_purchase import contracts as names
from gateway.gas.direct_purchase.contracts import BOOK, Contract, renewal_of
from gateway.gas.direct_purchase.imports import most_nominated
from gateway.gas.direct_purchase.terms import purchase_terms
from gateway.gas.direct_purchase.withdrawals import Withdrawals, withdrawals
from gateway.gas.quantities import each_day
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import gas_books
from gateway.store.database import Connection
from gateway.store.gas_books import Figures
from rating.direct_purchase import (
    ZERO,
    Carry,
    ContractDay,
    Flow,
    Notice,
    Rules,
    at_standard_heat,
    contract_days,
    debit_limit,
    kept_in_kind,
    with_supply,
)
from rating.errors import RatingError


@dataclass
class Account:
    """`days` run from the contract's start while all is known. `lacking` says why they stop short."""

    contract: Contract
    previous: Contract | None
    given: Figures
    carry: Carry
    limit: Decimal | None
    notices: list[Notice]
    flows: list[Flow]
    days: list[ContractDay]
    lacking: str

    @property
    def complete(self) -> bool:
        return len(self.days) == self.contract.days


def account(
    instance: Instance, db: Connection, every: dict[str, Contract], contract: Contract, through: date
) -> Account:
    terms, given = purchase_terms(instance), gas_books.figures(db, BOOK, contract.id)
    previous, limit = every.get(contract.renews or ""), None
    if terms.bank and contract.mean_daily_volume is not None:
        annual = contract.annual_volume or contract.mean_daily_volume * contract.days
        limit = debit_limit(
            contract.deposit_volume or ZERO, annual, terms.bank.limit_percent, terms.bank.limit_most
        )
    notices = [
        Notice(day, values[names.NOTICE_EXCESS], limit or ZERO, day + DAY * int(values[names.NOTICE_DAYS]))
        for day, values in given.items()
        if names.NOTICE_EXCESS in values
    ]
    found = Account(contract, previous, given, Carry(), limit, notices, [], [], "")
    rules = Rules(
        contract.mean_daily_volume,
        contract.contract_demand,
        terms.overrun.authorized_percent,
        terms.standard_heat,
        terms.curtailment_purchase is not None and contract.interruptible,
        terms.overrun.seasonal_options.get(contract.seasonal_option or "", ()),
        contract.interruptible,
    )
    try:
        if previous and elected(gas_books.figures(db, BOOK, previous.id)) and through >= contract.start:
            before = account(instance, db, every, previous, previous.end)
            if not before.complete:
                raise Refused(f"it waits for {previous.id}: {before.lacking}")
            carry = carried(instance, every, before)
            found.carry = carry._replace(until=min(carry.until, contract.end))
        taken = withdrawals(instance, db, contract, min(through, contract.end) + DAY)
        for day in contract_days(rules, _flows(contract, given, taken, found.flows), found.carry, notices):
            found.days.append(day)
    except (Refused, RatingError) as error:
        found.lacking = str(error)
    return found


def elected(given: Figures) -> Decimal:
    """The latest election stands."""
    return [ZERO, *(values[names.ELECTION] for values in given.values() if names.ELECTION in values)][-1]


def kept(instance: Instance, every: dict[str, Contract], ended: Account) -> Decimal:
    """What is to be settled in kind. A credit can be carried only into a renewal that delivers gas."""
    bank, balance = purchase_terms(instance).bank, ended.days[-1].balance
    renewal = renewal_of(every, ended.contract.id)
    if not bank or (balance > 0 and not (renewal and renewal.mean_daily_volume)):
        return ZERO
    return kept_in_kind(
        balance, elected(ended.given), ended.contract.mean_daily_volume or ZERO, bank.days_in_kind
    )


def carried(instance: Instance, every: dict[str, Contract], ended: Account) -> Carry:
    """What is kept, less any debit repaid by deliveries under the ended contract itself."""
    terms, volume = purchase_terms(instance), kept(instance, every, ended)
    until = ended.contract.end + DAY * (terms.bank.adjustment_days if terms.bank else 0)
    repaid = sum(
        at_standard_heat(values[names.DELIVERY], values.get(names.HEAT), terms.standard_heat)
        for day, values in ended.given.items()
        if ended.contract.end < day <= until and names.DELIVERY in values
    )
    return Carry(volume if volume > 0 else min(volume + repaid, ZERO), until)


def _flows(contract: Contract, given: Figures, taken: Withdrawals, seen: list[Flow]) -> Iterator[Flow]:
    standing = None
    for day in each_day(contract.start, taken.end):
        values = given.get(day, {})
        if contract.mean_daily_volume is not None and names.DELIVERY not in values:
            raise Refused(f"there is no delivery for {day}")
        standing, agreed = values.get(names.NOMINATION, standing), bool(values.get(names.ADJUSTMENT))
        flow = Flow(
            day,
            withdrawn=taken.daily[day],
            delivered=values.get(names.DELIVERY, ZERO),
            heat=values.get(names.HEAT),
            nominated=standing if agreed or standing is None else min(standing, most_nominated(contract)),
            measured=day not in taken.shared,
            curtailed=values.get(names.CURTAILMENT, ZERO),
            granted=values.get(names.GRANTED, ZERO),
            allowed=values.get(names.ALLOWED, ZERO),
            adjustment_day=agreed,
        )
        flow = with_supply(flow, values.get(names.SUPPLIED, ZERO), contract.mean_daily_volume)
        seen.append(flow)
        yield flow
    if taken.lacking:
        raise Refused(taken.lacking)
