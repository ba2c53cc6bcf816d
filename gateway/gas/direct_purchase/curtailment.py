"""Orders a contract's curtailment by notice, and ends it (Gazifère 20.2.3). Both go by whole gas days."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from gateway.errors import Refused
from gateway.exchange.capability import Attention
from gateway.gas.direct_purchase.contracts import BOOK, CURTAILMENT, Contract, every_contract, find
from gateway.gas.direct_purchase.imports import event_volume, within
from gateway.gas.direct_purchase.run import NOT_CURTAILED
from gateway.gas.direct_purchase.terms import curtailment_terms, purchase_terms
from gateway.gas.figure_file import days_of
from gateway.gas.quantities import gas_day, tidy
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.market.letters import sending
from gateway.market.letters import terms as kinds
from gateway.store import gas_books
from gateway.store.database import Connection
from gateway.store.gas_books import Key
from gateway.store.letters import Notice
from rating.direct_purchase import ZERO

# Our own figure: how long before a contract's end its yearly interruption is called for.
_WARN_DAYS = 60


def curtail(
    instance: Instance, contract_id: str, first: date, last: date, volume: Decimal | None, actor: str
) -> Notice:
    """With no volume, of the whole contract demand."""
    terms, start_of = purchase_terms(instance), instance.calendar.start_of
    with instance.database.write() as db:
        contract = find(every_contract(db), contract_id)
        if not contract.interruptible:
            raise Refused(
                f"{contract.id} is for firm service; `gateway notice send` tells it of an emergency"
            )
        if volume is not None and volume <= 0:
            raise Refused(
                "give a volume above zero; `gateway contract resume` ends a curtailment", field="volume"
            )
        days, volume = (
            within(contract, days_of(first, last)),
            event_volume(terms, contract, CURTAILMENT, volume),
        )
        if first <= gas_day(instance, db):
            raise Refused(
                f"gas day {first} has begun; a curtailment ordered by other means can be imported",
                field="from",
            )
        left = tidy((contract.contract_demand or ZERO) - volume)
        order = f"withdraw no more than {left:,f} {instance.tariff.unit} a day" if left else "withdraw no gas"
        text = f"Under contract {contract.id}, {order} on gas days {first} to {last}."
        draft = sending.Draft(kinds.CURTAILMENT, text, start_of(first), start_of(last + DAY))
        gas_books.put_figures(db, BOOK, {Key(contract.id, day, CURTAILMENT): volume for day in days})
        return sending.send(instance, db, draft, [contract.retailer_id], actor)


def resume(instance: Instance, contract_id: str, first: date, actor: str) -> Notice:
    """Lifts every curtailment from that gas day on."""
    purchase_terms(instance)
    with instance.database.write() as db:
        contract = find(every_contract(db), contract_id)
        if first < gas_day(instance, db):
            raise Refused(
                f"gas day {first} has ended; `gateway import contract-days` corrects it", field="from"
            )
        later = gas_books.figures(db, BOOK, contract.id, first)
        lifted = {Key(contract.id, day, CURTAILMENT): ZERO for day in later if later[day].get(CURTAILMENT)}
        if not lifted:
            raise Refused(f"{contract.id} is not curtailed on or after {first}", field="from")
        gas_books.put_figures(db, BOOK, lifted)
        text = f"Under contract {contract.id}, you may withdraw gas as usual from gas day {first}."
        draft = sending.Draft(kinds.RESUMPTION, text, instance.calendar.start_of(first))
        return sending.send(instance, db, draft, [contract.retailer_id], actor)


def attention(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    terms, today = curtailment_terms(instance), instance.calendar.day_of(now)
    running = {key: each for key, each in every_contract(db).items() if each.start <= today <= each.end}
    for contract in running.values() if terms.yearly_section else ():
        if contract.interruptible and (contract.end - today).days < _WARN_DAYS and not _stopped(db, contract):
            text = (
                f"Contract {contract.id} ends on {contract.end}, and has not been interrupted "
                f"for a full day (section {terms.yearly_section})"
            )
            remedy = f"`gateway contract curtail {contract.id}`"
            yield Attention("notice", f"interruption {contract.id}", text, remedy)
    for row in gas_books.held(db, NOT_CURTAILED) if terms.forfeit_section else ():
        if row.holder in running:
            text = (
                f"Contract {row.holder} took {row.reason} while curtailed (section {terms.forfeit_section})"
            )
            remedy = "Decide whether it forfeits its rate or the winter's curtailment credits"
            yield Attention("notice", f"not curtailed {row.holder}", text, remedy)


def _stopped(db: Connection, contract: Contract) -> bool:
    days = gas_books.figures(db, BOOK, contract.id, contract.start, contract.end).values()
    return any(given.get(CURTAILMENT) == contract.contract_demand for given in days)
