"""Field orders and deadlines."""

from collections.abc import Mapping
from functools import partial

from gateway.deadlines import obligations
from gateway.errors import about
from gateway.market.letters import proof
from gateway.market.orders import book, confirmations, fees, field_work
from gateway.market.orders.field_import import read_instant, read_low
from gateway.market.orders.terms import order_terms
from gateway.store import field_orders, worklists
from gateway.store.database import Connection
from gateway.web import forms
from gateway.web.routes import action, page
from gateway.web.visit import PAGE, Data, Done, Visit, found, paged
from transactions.cells import Spelling

_PERSONAL = ("address", "critical_supply", "note")
_DEADLINES = 200


def without_customer(order: Mapping[str, object]) -> Data:
    return {name: value for name, value in order.items() if name not in _PERSONAL}


@page("/orders", "orders.html")
def order_list(visit: Visit, db: Connection) -> Data:
    closed, work = visit.query.flag("closed"), visit.query.choice("work", book.ANSWERS)
    after = visit.query.optional("after", forms.whole)
    rows, following = paged(worklists.orders(db, closed, work, after, PAGE + 1), "id")
    listed = [without_customer(each) for each in book.describe(visit.instance, db, rows)]
    return {"orders": listed, "closed": closed, "next": following}


@page("/orders/<number:number>", "order.html")
def order(visit: Visit, db: Connection, number: int) -> Data:
    row = found(field_orders.get(db, number), f"order {number}")
    [described], customer = book.describe(visit.instance, db, [row]), None
    if visit.sees_customers:
        visit.record("order viewed", row.site_id, order=number)
        customer = {name: value for name, value in described.items() if name in _PERSONAL}
        customer |= {"contact": row.contact, "phone": row.phone, "message": row.message}
    winter, codes = order_terms(visit.instance).winter, visit.instance.profile.codes
    return without_customer(described) | {
        "customer": customer,
        "status_text": codes[row.status].text if row.status in codes else "",
        "steps": [(step, confirmations.STEPS[step]) for step in described["awaits"]],
        "worked": visit.show(row.worked_at),
        "exceptions": list(winter.exceptions),
        "limiter_allowed": bool(winter.limiter),
        "failures": [(reason, codes[reason].text) for reason in field_work.FAILURES],
    }


@action("/orders/<number:number>/confirm", order)
def confirm(visit: Visit, number: int) -> Done:
    step, note = visit.form.required("step", str), visit.form.required("note", str)
    confirmations.confirm(visit.instance, number, step, note, visit.actor, _when(visit))
    return Done(f"/orders/{number}", f"{confirmations.STEPS[step]}.")


@action("/orders/<number:number>/complete", order)
def complete(visit: Visit, number: int) -> Done:
    form = visit.form
    outcome = field_work.Outcome(
        at=_when(visit),
        limiter=form.flag("limiter"),
        forecast_low=form.optional("forecast_low", partial(read_low, Spelling())),
        exception=form.text("exception"),
        cleared=form.flag("cleared"),
        fee=form.optional("fee", forms.number),
        note=form.text("note"),
    )
    return _record(visit, number, outcome)


@action("/orders/<number:number>/fail", order)
def fail(visit: Visit, number: int) -> Done:
    form = visit.form
    failure, fee = form.required("failure", str), form.optional("fee", forms.number)
    outcome = field_work.Outcome(at=_when(visit), failure=failure, fee=fee, note=form.text("note"))
    return _record(visit, number, outcome)


@action("/orders/<number:number>/fee", order)
def price_fee(visit: Visit, number: int) -> Done:
    fees.price_fee(visit.instance, number, visit.form.required("amount", forms.number), visit.actor)
    return Done(f"/orders/{number}", "The fee is set.")


@page("/deadlines", "deadlines.html")
def deadlines(visit: Visit, db: Connection) -> Data:
    listed = obligations.listing(
        visit.instance,
        db,
        closed=visit.query.flag("all"),
        retailer_id=visit.query.text("retailer"),
        subject=visit.query.text("subject"),
        limit=_DEADLINES + 1,
    )
    choices = list(visit.retailer_names.items())
    return {"deadlines": listed[:_DEADLINES], "more": len(listed) > _DEADLINES, "retailers": choices}


@action("/deadlines/waive", deadlines)
def waive(visit: Visit) -> Done:
    number, reason = visit.form.required("number", forms.whole), visit.form.required("reason", str)
    obligations.waive(visit.instance, visit.actor, reason, number=number)
    return Done("/deadlines", f"Deadline {number} is waived.")


@action("/deadlines/met", deadlines)
def met(visit: Visit) -> Done:
    number, how = visit.form.required("number", forms.whole), visit.form.required("how", str)
    with about("number"):
        proof.record_met(visit.instance, number, how, visit.actor)
    return Done("/deadlines", f"Deadline {number} is met.")


def _when(visit: Visit) -> int | None:
    return visit.form.optional("at", partial(read_instant, visit.instance, Spelling()))


def _record(visit: Visit, number: int, outcome: field_work.Outcome) -> Done:
    ended = field_work.complete(visit.instance, number, visit.actor, outcome)
    told = f" {ended['retailer_id']} is told." if ended["retailer_id"] else ""
    return Done(f"/orders/{number}", f"Order {number} is {ended['state']}.{told}")
