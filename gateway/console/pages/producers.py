"""Producers' transportation contracts: their invoices, payments and daily allocations."""

from datetime import timedelta

from gateway.console.archives import as_zip
from gateway.console.chores import Asked, Outcome, Table, Work, chore
from gateway.console.contract_keys import key_of, with_key
from gateway.console.readers import check_sure, dollars
from gateway.errors import Refused, about
from gateway.gas.producers import accounts, invoices, ledger
from gateway.gas.producers.accounts import Producer
from gateway.gas.producers.terms import bills_producers
from gateway.gas.quantities import last_ended
from gateway.instance.home import Instance
from gateway.store import producers
from gateway.store.database import Connection
from gateway.web import forms
from gateway.web.routes import action, download, page
from gateway.web.visit import Data, Done, Download, Visit, found, picked
from rating.errors import RatingError
from rating.money import from_integer
from rating.security import ZERO
from rating.security import dollars as in_dollars

_ONE = "/producers/<id:key>"
_SPAN = timedelta(30)


@page("/producers", "producers.html")
def producer_list(visit: Visit, db: Connection) -> Data:
    _check_offered(visit.instance)
    return {"producers": [_described(db, each) for each in accounts.every_producer(db).values()]}


@chore("/producers/bill", producer_list, "Invoice the producers")
def bill(asked: Asked) -> Work:
    instance, actor, form = asked
    _check_offered(instance)
    since, dry_run = form.optional("from", forms.day), form.flag("dry_run")

    def work() -> Outcome:
        outcomes = invoices.bill(instance, since, actor, dry_run=dry_run)
        issued = [each for each in outcomes if not each.held_up]
        rows = [
            (
                each.contract_id,
                each.invoice,
                ", ".join(each.months),
                in_dollars(each.total or ZERO),
                in_dollars(each.late_charge or ZERO),
            )
            for each in issued
        ]
        with instance.database.read() as db:
            stale = accounts.producer_terms(instance).unaccounted.overdue(last_ended(instance, db))
        held = [f"{each.contract_id} is held up: {each.held_up}" for each in outcomes if each.held_up]
        if not issued:
            return Outcome("There is nothing to invoice.", warnings=held)
        return Outcome(
            "These would be invoiced." if dry_run else "Invoiced. Send each its files, from its own page.",
            Table(["Contract", "~Invoice", "Months", ">Total", "~>Late charge"], rows),
            warnings=[*held, *stale],
            go_ahead="Issue the invoices" if dry_run else "",
        )

    return work


@page(_ONE, "producer.html")
def producer(visit: Visit, db: Connection, key: str) -> Data:
    instance, terms = visit.instance, with_key(accounts.every_producer(db), key)
    last = visit.query.optional("to", forms.day) or last_ended(instance, db)
    shown: Data = {"days": [], "credit": None, "trouble": ""}
    try:
        shown["credit"] = accounts.letter_of_credit(instance, db, terms.contract_id)
        days = accounts.days_between(instance, db, terms.contract_id, last - _SPAN, last)
        shown["days"] = [day._asdict() for day in reversed(days)]
    except (Refused, RatingError) as error:
        shown["trouble"] = str(error)
    entries = [line._asdict() for line in reversed(ledger.statement(db, terms.contract_id))]
    return _described(db, terms) | shown | {"entries": entries}


@download(f"{_ONE}/invoices/<id:invoice>")
def invoice_files(visit: Visit, db: Connection, key: str, invoice: str) -> Download:
    terms = with_key(accounts.every_producer(db), key)
    found(any(e.reference == invoice for e in producers.entries(db, terms.contract_id)), "such invoice")
    return as_zip(invoice, invoices.files_of(db, invoice))


@action(f"{_ONE}/pay", producer)
def pay(visit: Visit, key: str) -> Done:
    form, contract_id = visit.form, _id_of(visit.instance, key)
    amount, reference = form.required("amount", dollars), form.required("reference", str)
    day = form.optional("on", forms.day)
    new = ledger.record_payment(visit.instance, contract_id, amount, reference, day, visit.actor)
    return Done(f"/producers/{key}", "The payment is recorded." if new else "It was already recorded.")


@action(f"{_ONE}/reverse", producer)
def reverse(visit: Visit, key: str) -> Done:
    contract_id, reference = _id_of(visit.instance, key), visit.form.required("reference", str)
    check_sure(visit.form)
    with about("reference"):
        ledger.reverse_payment(visit.instance, contract_id, reference, visit.actor)
    return Done(f"/producers/{key}", "The payment is reversed.")


def _check_offered(instance: Instance) -> None:
    found(bills_producers(instance), "service for producers in this distributor's terms")


def _id_of(instance: Instance, key: str) -> str:
    with instance.database.read() as db:
        return with_key(accounts.every_producer(db), key).contract_id


def _described(db: Connection, terms: Producer) -> Data:
    shown = picked(terms, "contract_id name start rate contract_demand receipt_point delivery_point")
    cents = sum(entry.cents for entry in producers.entries(db, terms.contract_id))
    return shown | {"key": key_of(terms.contract_id), "balance": from_integer(cents)}
