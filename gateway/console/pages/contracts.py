"""Direct purchase contracts: their monthly charges, banked gas, curtailments and deposits."""

from gateway.console.chores import Asked, Outcome, Table, Work, chore
from gateway.console.contract_keys import key_of, with_key
from gateway.console.readers import check_sure, dollars, dollars_or_zero, noting
from gateway.gas.direct_purchase import bank, curtailment, deposits
from gateway.gas.direct_purchase.contracts import BOOK, Contract, every_contract
from gateway.gas.direct_purchase.run import OVER_LIMIT, remove_contract, run_contracts
from gateway.gas.direct_purchase.terms import holds_deposits, offers_contracts, purchase_terms
from gateway.gas.quantities import tidy
from gateway.instance.home import Instance
from gateway.store import gas_books, instruments
from gateway.store.database import Connection
from gateway.web import forms
from gateway.web.routes import action, page
from gateway.web.visit import PAGE, Data, Done, Visit, found, paged, picked
from rating.money import from_integer
from rating.security import ZERO
from rating.security import dollars as in_dollars

_ONE = "/contracts/<id:key>"
_SITES = 20
_FIGURES = ("withdrawn", "balance", "debit_limit", "elected", "minimum_volume")


@page("/contracts", "contracts.html")
def contract_list(visit: Visit, db: Connection) -> Data:
    _check_offered(visit.instance)
    after, held = visit.query.text("after"), _reasons(db, BOOK)
    later = sorted(
        (each for each in every_contract(db).values() if each.id > after), key=lambda each: each.id
    )
    rows, following = paged(later[: PAGE + 1], "id")
    listed = [_described(each) | {"held_up": held.get(each.id, "")} for each in rows]
    return {"contracts": listed, "next": following}


@chore("/contracts/run", contract_list, "Charge the contracts")
def run(asked: Asked) -> Work:
    _check_offered(asked.instance)
    through = asked.form.optional("through", forms.day)

    def work() -> Outcome:
        outcomes = run_contracts(asked.instance, through, asked.actor)
        rows = [(each.contract_id, each.through, each.balance, in_dollars(each.charged)) for each in outcomes]
        return Outcome(
            "The charges of each finished month are on the next invoice.",
            Table(["Contract", "Through", ">Banked gas", ">Charged"], rows),
            warnings=[f"{each.contract_id} is held up: {each.held_up}" for each in outcomes if each.held_up],
        )

    return work


@page(_ONE, "contract.html")
def contract(visit: Visit, db: Connection, key: str) -> Data:
    instance, every = visit.instance, every_contract(db)
    terms = with_key(every, key)
    charged = gas_books.charged(db, BOOK, terms.id)
    banked = terms.mean_daily_volume is not None and purchase_terms(instance).bank is not None
    return _described(terms) | {
        "first_sites": terms.sites[:_SITES],
        "unit": instance.tariff.unit,
        "held_up": _reasons(db, BOOK).get(terms.id, ""),
        "over_limit": _reasons(db, OVER_LIMIT).get(terms.id, ""),
        "charges": {item: from_integer(sum(charged[item])) for item in sorted(charged)},
        "banked": banked,
        "deposit": deposits.held(db, every, terms) if banked and holds_deposits(instance) else None,
    }


@chore(f"{_ONE}/account", contract, "Work out a contract's account")
def account(asked: Asked, key: str) -> Work:
    instance, contract_id = asked.instance, _id_of(asked.instance, key)

    def work() -> Outcome:
        with instance.database.read() as db:
            position: Data = {**bank.position(instance, db, contract_id)}
            days = bank.account_today(instance, db, contract_id).days
        figures = {name: position[name] for name in _FIGURES if position.get(name) is not None}
        notes = [
            f"{name.replace('_', ' ')}: {value:,} {instance.tariff.unit}" for name, value in figures.items()
        ]
        if "deposit" in position:
            notes.append(f"deposit needed: ${position['deposit']:,}")
        rows = [(day.day, *map(tidy, (day.delivered, day.withdrawn, day.balance))) for day in reversed(days)]
        return Outcome(
            f"The account of {contract_id}, as far as it is known.",
            Table(["Gas day", ">Delivered", ">Withdrawn", ">Balance"], rows),
            notes,
            [f"The days stop short: {position['lacking']}"] if position["lacking"] else [],
        )

    return work


@action(f"{_ONE}/elect", contract)
def elect(visit: Visit, key: str) -> Done:
    volume, received = visit.form.required("volume", forms.number), visit.form.optional("received", forms.day)
    bank.elect(visit.instance, _id_of(visit.instance, key), volume, received, visit.actor)
    return Done(f"/contracts/{key}", f"Up to {volume:,} will be settled in kind.")


@chore(f"{_ONE}/notice", contract, "Demand gas over a debit limit")
def demand(asked: Asked, key: str) -> Work:
    contract_id = _id_of(asked.instance, key)
    check_sure(asked.form)

    def work() -> Outcome:
        sent = bank.demand_excess(asked.instance, contract_id, asked.actor)
        return Outcome(f"The notice is sent: {sent['excess']:,} is due by {sent['due']}.")

    return work


@action(f"{_ONE}/curtail", contract)
def curtail(visit: Visit, key: str) -> Done:
    form, contract_id = visit.form, _id_of(visit.instance, key)
    first, last = form.required("from", forms.day), form.required("to", forms.day)
    volume = form.optional("volume", forms.number)
    check_sure(form)
    sent = curtailment.curtail(visit.instance, contract_id, first, last, volume, visit.actor)
    return Done(f"/notices/{sent.number}", "The curtailment is ordered.")


@action(f"{_ONE}/resume", contract)
def resume(visit: Visit, key: str) -> Done:
    first = visit.form.required("from", forms.day)
    sent = curtailment.resume(visit.instance, _id_of(visit.instance, key), first, visit.actor)
    return Done(f"/notices/{sent.number}", "The curtailment is lifted.")


@action(f"{_ONE}/deposit", contract)
def deposit(visit: Visit, key: str) -> Done:
    form, contract_id = visit.form, _id_of(visit.instance, key)
    kind, amount = form.choice("kind", instruments.KINDS, instruments.CASH), form.required("amount", dollars)
    reference, day = form.required("reference", str), form.optional("on", forms.day)
    new = deposits.post(visit.instance, contract_id, kind, amount, reference, day, visit.actor)
    return Done(f"/contracts/{key}", "Recorded, and confirmed in writing." if new else "Already recorded.")


@action(f"{_ONE}/return", contract)
def return_deposit(visit: Visit, key: str) -> Done:
    form, contract_id = visit.form, _id_of(visit.instance, key)
    apply, interrupted = form.optional("apply", dollars_or_zero) or ZERO, form.flag("interrupted")
    check_sure(form)
    done = deposits.give_back(visit.instance, contract_id, apply, visit.actor, interrupted=interrupted)
    refund = f"Refund {in_dollars(done.refund)}, of which {in_dollars(done.interest)} is interest."
    applied = f"Applied to overdue bills: {in_dollars(done.applied)}."
    return Done(f"/contracts/{key}", noting(f"{refund} {applied}", deposits.caveats(visit.instance, done)))


@action(f"{_ONE}/remove", contract)
def remove(visit: Visit, key: str) -> Done:
    contract_id = _id_of(visit.instance, key)
    check_sure(visit.form)
    charged = remove_contract(visit.instance, contract_id, visit.actor)
    return Done("/contracts", f"{contract_id} is removed. The next invoice changes by {in_dollars(charged)}.")


def _check_offered(instance: Instance) -> None:
    found(offers_contracts(instance), "direct purchase in this distributor's terms")


def _id_of(instance: Instance, key: str) -> str:
    with instance.database.read() as db:
        return with_key(every_contract(db), key).id


def _reasons(db: Connection, book: str) -> dict[str, str]:
    return {row.holder: row.reason for row in gas_books.held(db, book)}


def _described(terms: Contract) -> Data:
    shown = picked(
        terms, "id retailer_id start end service rate mean_daily_volume contract_demand interruptible"
    )
    return shown | {"key": key_of(terms.id), "sites": len(terms.sites)}
