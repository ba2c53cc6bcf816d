"""The deposit for a banked gas account: held across renewals, with interest, until T-service ends."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.billing import ledger
from gateway.deadlines import obligations, yearly
from gateway.errors import Refused
from gateway.exchange.capability import Attention
from gateway.exchange.notices import cited, send_notice
from gateway.gas.charging import charge_difference, lump
from gateway.gas.direct_purchase.contracts import Contract, every_contract, find, renewal_of
from gateway.gas.direct_purchase.prices import Prices
from gateway.gas.direct_purchase.terms import deposit_terms, holds_deposits, purchase_terms
from gateway.gas.quantities import gas_day
from gateway.imports.readers import read_name
from gateway.instance.home import Instance
from gateway.store import audit_log, instruments
from gateway.store.database import Connection
from gateway.store.instruments import CASH, Instrument
from gateway.tariffs.amounts import whole_cents
from rating.errors import RatingError
from rating.money import as_integer, from_integer, to_cents
from rating.security import ZERO, dollars, interest

BOOK = "deposit"
_RETURN = "return of a deposit"


class Returned(NamedTuple):
    """`refund` is what goes back to the customer, and includes the `interest` not yet credited."""

    applied: Decimal
    interest: Decimal
    refund: Decimal


def price(instance: Instance, db: Connection, contract: Contract) -> Decimal:
    """Of each unit of the deposit's volume, at the rates now in force (Gazifère 8.2.3)."""
    today, bank = gas_day(instance, db), purchase_terms(instance).bank
    prices, day = Prices(instance, db, today), min(max(today, contract.start), contract.end)
    charges = bank.deposit.get(contract.service, ()) if bank else ()
    return sum((prices.of_tariff(contract, name, day) for name in charges), ZERO)


def required(instance: Instance, db: Connection, contract: Contract) -> Decimal:
    return to_cents((contract.deposit_volume or ZERO) * price(instance, db, contract))


def held(db: Connection, every: dict[str, Contract], contract: Contract) -> Decimal:
    return from_integer(sum(row.balance for row in _instruments(db, every, contract)))


def held_under(db: Connection, contract: Contract) -> bool:
    """Whether anything that was given for this very period is still held."""
    return any(row.balance for row in instruments.held(db, [_holder(contract)]))


def post(
    instance: Instance,
    contract_id: str,
    kind: str,
    amount: Decimal,
    reference: str,
    day: date | None,
    actor: str,
) -> bool:
    """Record it, and confirm it in writing (8.3). False if this very one is already recorded."""
    section, amount, reference = deposit_terms(instance).section, whole_cents(amount), read_name(reference)
    with instance.database.write() as db:
        every, today = every_contract(db), instance.today(db)
        contract, day = find(every, contract_id), day or today
        if contract.mean_daily_volume is None:
            raise Refused(f"{contract.id} is for {contract.service} service, and has no banked gas to secure")
        if day > today:
            raise Refused(f"{day} is in the future", field="on")
        for row in _instruments(db, every, contract):
            if row.reference == reference:
                first = instruments.movements(db, instrument_id=row.id)[0]
                if (row.kind, first.amount) == (kind, as_integer(amount)):
                    return False
                raise Refused(
                    f"the reference {reference!r} belongs to another deposit of {contract.id}",
                    field="reference",
                )
        number = instruments.add(db, _holder(contract), kind, reference)
        instruments.move(db, number, day, instruments.POSTED, as_integer(amount))
        send_notice(
            instance,
            db,
            contract.retailer_id,
            f"Deposit for contract {contract.id}, under {cited(section)}",
            f"We received {dollars(amount)} ({kind}, {reference}) on {day}.",
            f"We now hold {dollars(held(db, every, contract))}.",
            source="gas notice",
        )
        detail = {"kind": kind, "amount": amount, "reference": reference, "day": day}
        audit_log.record(db, instance.now(db), actor, "deposit received", contract.id, **detail)
    return True


def give_back(
    instance: Instance, contract_id: str, apply: Decimal, actor: str, *, interrupted: bool = False
) -> Returned:
    """After the last contract, all of it. Until then, only what is over the amount required (8.4)."""
    section, apply = deposit_terms(instance).return_within.section, whole_cents(apply, or_zero=True)
    with instance.database.write() as db:
        every, today = every_contract(db), instance.today(db)
        contract = _latest(every, find(every, contract_id))
        ended, holding = contract.end < gas_day(instance, db), held(db, every, contract)
        if apply and not (ended or interrupted):
            raise Refused(
                "during a contract, a deposit pays a bill only after an interruption for non-payment",
                field="apply",
            )
        if apply > (most := min(holding, ledger.overdue(db, contract.retailer_id, today))):
            raise Refused(f"no more than {dollars(most)} is both held and overdue", field="apply")
        kept = ZERO if ended else required(instance, db, contract)
        spare = max(holding - apply - kept, ZERO)
        if not apply and not spare:
            raise Refused(f"{contract.id} has {dollars(holding)} on deposit, and needs {dollars(kept)}")
        earned = _add_interest(instance, db, every, contract) if ended else ZERO
        if apply:
            _take(db, every, contract, today, instruments.DRAWN, apply)
            reference = f"deposit {contract.id} {len(ledger.account(db, contract.retailer_id))}"
            ledger.record_payment(instance, db, contract.retailer_id, today, apply, reference, actor)
        done = Returned(apply, to_cents(earned), to_cents(spare + earned))
        _take(db, every, contract, today, instruments.RELEASED, done.refund)
        send_notice(
            instance,
            db,
            contract.retailer_id,
            f"Deposit for contract {contract.id}, under {cited(section)}",
            f"Applied to overdue bills: {dollars(done.applied)}.",
            f"Returned: {dollars(done.refund)}, of which {dollars(done.interest)} is interest.",
            source="gas notice",
        )
        now = instance.now(db)
        if ended:
            obligations.meet(db, _RETURN, _holder(contract), contract.retailer_id, now)
        audit_log.record(db, now, actor, "deposit returned", contract.id, **done._asdict())
    return done


def caveats(instance: Instance, done: Returned) -> list[str]:
    """Whether its interest was worked out on a prime rate that is out of date."""
    with instance.database.read() as db:
        today = instance.today(db)
    return deposit_terms(instance).interest.prime_rate.overdue(today) if done.interest else []


def keep_up(instance: Instance, db: Connection, every: dict[str, Contract], contract: Contract) -> None:
    """Credit past years' interest on the next invoice (8.5.2). Start the clock once T-service ends."""
    if not holds_deposits(instance):
        return
    now, subject = instance.now(db), _holder(contract)
    ended = contract.end < gas_day(instance, db) and not renewal_of(every, contract.id)
    if ended and held(db, every, contract):
        window = _time_to_return(instance, contract)
        obligations.track(db, _RETURN, subject, contract.retailer_id, window, owed_by="distributor")
    else:
        obligations.withdraw(db, _RETURN, subject, contract.retailer_id, now)
    if not renewal_of(every, contract.id):
        for row in _instruments(db, every, contract):
            _credit_past_years(instance, db, contract, row)


def attention(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    if not holds_deposits(instance):
        return
    every, today = every_contract(db), instance.calendar.day_of(now)
    for contract in every.values():
        if contract.deposit_volume and contract.start <= today <= contract.end:
            try:
                short = required(instance, db, contract) - held(db, every, contract)
            except (Refused, RatingError):
                # The price that is missing holds up the contract's own run, which names it.
                continue
            if short > 0:
                text = f"The deposit for contract {contract.id} is {dollars(short)} short"
                remedy = f"Ask for it, then `gateway contract deposit {contract.id}`"
                yield Attention("notice", f"deposit {contract.id}", text, remedy)
    rows = instruments.held(db, [_holder(contract) for contract in every.values()])
    if any(row.kind == CASH and row.balance for row in rows):
        yield from deposit_terms(instance).interest.prime_rate.attention(instance, today)


def _time_to_return(instance: Instance, ended: Contract) -> obligations.Window:
    terms, calendar = deposit_terms(instance), instance.calendar
    window = terms.return_within.starting(instance, calendar.start_of(ended.end))
    if not terms.return_extension:
        return window
    last_day = calendar.start_of(calendar.local(window.due_at).date())
    return window._replace(due_at=terms.return_extension.due(instance, last_day))


def _holder(contract: Contract) -> str:
    return f"contract {contract.id}"


def _latest(every: dict[str, Contract], contract: Contract) -> Contract:
    while renewal := renewal_of(every, contract.id):
        contract = renewal
    return contract


def _instruments(db: Connection, every: dict[str, Contract], contract: Contract) -> list[Instrument]:
    """Those given for any period of the same run of renewals."""
    periods = [_latest(every, contract)]
    while earlier := every.get(periods[-1].renews or ""):
        periods.append(earlier)
    return instruments.held(db, [_holder(period) for period in periods])


def _take(
    db: Connection, every: dict[str, Contract], contract: Contract, day: date, kind: str, amount: Decimal
) -> None:
    """Cash first."""
    left = as_integer(amount)
    for row in sorted(_instruments(db, every, contract), key=lambda row: row.kind != CASH):
        if part := min(row.balance, left):
            instruments.move(db, row.id, day, kind, -part)
            left -= part


def _earned(instance: Instance, db: Connection, row: Instrument, year: int, until: date) -> Decimal:
    """In one year, less what was refunded with the deposit itself. Interest earns none."""
    principal, balance, refunded = [], 0, 0
    for move in instruments.movements(db, instrument_id=row.id):
        if move.kind == instruments.INTEREST:
            refunded += move.amount if move.day.year == year else 0
        else:
            change = max(move.amount, -balance)
            balance += change
            principal.append((move.day, from_integer(change)))
    percents = yearly.carried_to(year, deposit_terms(instance).interest.percents)
    try:
        return interest(principal, year, until, percents) - from_integer(refunded)
    except RatingError as error:
        raise Refused(f"{error}; add its prime rate to deposits.toml") from None


def _credit_past_years(instance: Instance, db: Connection, contract: Contract, row: Instrument) -> None:
    if row.kind != CASH:
        return
    today, lines = instance.today(db), {}
    section = deposit_terms(instance).interest.section
    for year in range(instruments.movements(db, instrument_id=row.id)[0].day.year, today.year):
        text = f"Interest for {year} on deposit {row.reference}, contract {contract.id}"
        span, amount = (date(year, 1, 1), date(year + 1, 1, 1)), _earned(instance, db, row, year, today)
        lines[str(year)] = lump("deposit_interest", text, *span, -amount, section)
    charge_difference(db, BOOK, str(row.id), contract.retailer_id, lines, taxable=False)


def _add_interest(
    instance: Instance, db: Connection, every: dict[str, Contract], contract: Contract
) -> Decimal:
    """This year's, so that it is refunded with the deposit (8.6.2)."""
    today, total = instance.today(db), ZERO
    for row in _instruments(db, every, contract):
        _credit_past_years(instance, db, contract, row)
        if row.kind == CASH and (amount := _earned(instance, db, row, today.year, today)) > 0:
            instruments.move(db, row.id, today, instruments.INTEREST, as_integer(amount), str(today.year))
            total += amount
    return total
