"""A banked gas account's position, its deposit, and the two written notices that bear on it."""

from datetime import date
from decimal import Decimal
from typing import Any, NotRequired, TypedDict

from gateway.errors import Refused
from gateway.exchange.notices import send_notice
from gateway.gas.direct_purchase import contracts as names
from gateway.gas.direct_purchase import deposits
from gateway.gas.direct_purchase.account import Account, account, elected
from gateway.gas.direct_purchase.contracts import BOOK, Contract, every_contract, find
from gateway.gas.direct_purchase.lines import Charges
from gateway.gas.direct_purchase.run import OVER_LIMIT, excess
from gateway.gas.direct_purchase.terms import Bank, purchase_terms
from gateway.gas.quantities import gas_day, last_ended, tidy
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import audit_log, gas_books
from gateway.store.database import Connection
from gateway.store.gas_books import Key
from rating.direct_purchase import ZERO
from rating.money import from_integer, to_cents
from rating.periods import add_months


class Deposit(TypedDict, total=False):
    deposit: Decimal
    deposit_held: Decimal
    highest_debit: Decimal
    deposit_at_highest_debit: Decimal


class Position(Deposit):
    """It also has each of the contract's terms. The deposit comes only with a debit limit."""

    sites: list[str]
    known_through: date | None
    lacking: str
    withdrawn: Decimal
    minimum_volume: Decimal | None
    minimum_rule: str | None
    balance: Decimal | None
    debit_limit: NotRequired[Decimal]
    elected: NotRequired[Decimal]
    charges: NotRequired[dict[str, Decimal]]


class Demand(TypedDict):
    excess: Decimal
    due: date
    notice: str


def account_today(instance: Instance, db: Connection, contract_id: str) -> Account:
    purchase_terms(instance)
    every = every_contract(db)
    return account(instance, db, every, find(every, contract_id), last_ended(instance, db))


def position(instance: Instance, db: Connection, contract_id: str) -> Position:
    found, every = account_today(instance, db, contract_id), every_contract(db)
    contract, days = found.contract, found.days
    minimum = Charges(instance, db, every, found).minimum_volume()
    terms: Any = contract.model_dump(exclude={"renewal_sites"})
    shown: Position = {
        "sites": contract.sites,
        "known_through": days[-1].day if days else None,
        "lacking": found.lacking,
        "withdrawn": tidy(sum((day.withdrawn for day in days), ZERO)),
        "minimum_volume": tidy(minimum.volume) if minimum else None,
        "minimum_rule": minimum.rule if minimum else None,
        "balance": tidy(days[-1].balance) if days and contract.mean_daily_volume is not None else None,
    }
    if found.limit is not None:
        limits = _deposit(instance, db, every, found)
        shown = {**shown, "debit_limit": tidy(found.limit), "elected": elected(found.given), **limits}
    charged = gas_books.charged(db, BOOK, contract.id)
    return {**terms, **shown, "charges": {item: from_integer(sum(charged[item])) for item in sorted(charged)}}


def elect(instance: Instance, contract_id: str, volume: Decimal, received: date | None, actor: str) -> None:
    """Record the customer's choice to return a debit, or carry a credit, in kind."""
    with instance.database.write() as db:
        contract, now = find(every_contract(db), contract_id), instance.now(db)
        bank, today = _bank(instance, contract), instance.today(db)
        day, last = received or today, contract.end + DAY * bank.election_days
        most = (contract.mean_daily_volume or ZERO) * bank.days_in_kind
        if not contract.start <= day <= min(today, last):
            raise Refused(
                f"an election must be received from {contract.start} to {min(today, last)}; see --received",
                field="received",
            )
        if not 0 <= volume <= most:
            raise Refused(
                f"elect from 0 to {most}, which is {bank.days_in_kind} times the mean daily volume",
                field="volume",
            )
        gas_books.put_figures(db, BOOK, {Key(contract.id, day, names.ELECTION): volume})
        audit_log.record(db, now, actor, "banked gas elected", contract.id, volume=volume, received=day)


def demand_excess(instance: Instance, contract_id: str, actor: str) -> Demand:
    with instance.database.write() as db:
        found, now = account_today(instance, db, contract_id), instance.now(db)
        contract, bank, over = found.contract, _bank(instance, found.contract), tidy(excess(found))
        if not over:
            raise Refused(f"{contract.id} is within its limit, has ended, or already has a notice running")
        as_of, due = found.days[-1].day, instance.today(db) + DAY * bank.notice_days
        values = {names.NOTICE_EXCESS: over, names.NOTICE_DAYS: Decimal((due - as_of).days)}
        gas_books.put_figures(
            db, BOOK, {Key(contract.id, as_of, kind): value for kind, value in values.items()}
        )
        gas_books.hold(db, OVER_LIMIT, contract.id, "")
        unit = instance.tariff.unit
        name = send_notice(
            instance,
            db,
            contract.retailer_id,
            f"Banked gas account of contract {contract.id}, under section {bank.section}",
            f"After {as_of}, its debit was {over} {unit} over its limit of {tidy(found.limit)} {unit}.",
            f"Deliver that much above your mean daily volume by {due}. What you do not will be sold to you.",
            source="gas notice",
        )
        audit_log.record(db, now, actor, "banked gas demanded", contract.id, excess=over, due=due)
        return {"excess": over, "due": due, "notice": name}


def _bank(instance: Instance, contract: Contract) -> Bank:
    bank = purchase_terms(instance).bank
    if not bank or contract.mean_daily_volume is None:
        raise Refused(f"no terms settle the banked gas of {contract.id}")
    return bank


def _deposit(instance: Instance, db: Connection, every: dict[str, Contract], found: Account) -> Deposit:
    """The deposit for the agreed volume, and what it would be for the highest debit of the last two years."""
    contract, today = found.contract, gas_day(instance, db)
    since, days, earlier = add_months(today, -24), list(found.days), found.previous
    while earlier and earlier.end >= since:
        days += account(instance, db, every, earlier, today - DAY).days
        earlier = every.get(earlier.renews or "")
    highest = max([ZERO, *(-day.balance for day in days if day.day >= since)])
    return {
        "deposit": deposits.required(instance, db, contract),
        "deposit_held": deposits.held(db, every, contract),
        "highest_debit": tidy(highest),
        "deposit_at_highest_debit": to_cents(highest * deposits.price(instance, db, contract)),
    }
