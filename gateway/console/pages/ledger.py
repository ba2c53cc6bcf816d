"""One retailer's account: its payments, and the ways of putting a slip right."""

from collections.abc import Sequence

from gateway.billing import ledger
from gateway.billing.books import corrections, entries, instalments
from gateway.billing.books.terms import books_terms
from gateway.console.pages.retailers import heading
from gateway.store.books import LedgerEntry
from gateway.store.database import Connection
from gateway.web import forms
from gateway.web.routes import action, download, page
from gateway.web.visit import Data, Done, Download, Visit, as_csv
from rating.accounts import INVOICE, LATE_CHARGE, PAYMENT
from rating.security import dollars

_ENTRIES = 200
_PLACE = "/retailers/<id:retailer_id>/ledger"


@page(_PLACE, "ledger.html")
def account(visit: Visit, db: Connection, retailer_id: str) -> Data:
    head, today = heading(visit, db, retailer_id), visit.instance.today(db)
    rows = ledger.statement_with_reasons(db, retailer_id)
    return head | {
        "today": today,
        "aging": ledger.aging(db, retailer_id, today),
        "entries": [row._asdict() | {"reason": reason} for row, reason in rows[::-1][:_ENTRIES]],
        "more": len(rows) > _ENTRIES,
        "choices": _choices(visit, entries.of_retailer(db, retailer_id)),
    }


@download(f"{_PLACE}.csv")
def account_export(visit: Visit, db: Connection, retailer_id: str) -> Download:
    heading(visit, db, retailer_id)
    return as_csv(f"ledger-{retailer_id}.csv", ledger.COLUMNS, ledger.statement(db, retailer_id))


@action(f"{_PLACE}/payments", account)
def pay(visit: Visit, retailer_id: str) -> Done:
    form = visit.form
    amount, reference = form.required("amount", forms.number), form.required("reference", str)
    day = form.required("day", forms.day)
    with visit.instance.database.write() as db:
        new = ledger.record_payment(visit.instance, db, retailer_id, day, amount, reference, visit.actor)
    said = f"Recorded a payment of {dollars(amount)}." if new else "That payment was already recorded."
    return _done(retailer_id, said)


@action(f"{_PLACE}/dishonour", account)
def dishonour(visit: Visit, retailer_id: str) -> Done:
    corrections.dishonour(visit.instance, retailer_id, visit.form.required("reference", str), visit.actor)
    return _done(retailer_id, "The payment is reversed, and the retailer is told.")


@action(f"{_PLACE}/void", account)
def void(visit: Visit, retailer_id: str) -> Done:
    kind, _, reference = visit.form.required("reference", str).partition(" ")
    reason = visit.form.required("reason", str)
    return _told(
        retailer_id, corrections.void(visit.instance, retailer_id, reference, reason, visit.actor, kind)
    )


@action(f"{_PLACE}/waive", account)
def waive(visit: Visit, retailer_id: str) -> Done:
    reference, reason = visit.form.required("reference", str), visit.form.required("reason", str)
    return _told(retailer_id, corrections.waive(visit.instance, retailer_id, reference, reason, visit.actor))


@action(f"{_PLACE}/refund", account)
def refund(visit: Visit, retailer_id: str) -> Done:
    form = visit.form
    told = corrections.refund(
        visit.instance,
        retailer_id,
        form.optional("amount", forms.number),
        form.required("reference", str),
        form.optional("on", forms.day),
        form.required("reason", str),
        visit.actor,
    )
    return _told(retailer_id, told)


@action(f"{_PLACE}/write-off", account)
def write_off(visit: Visit, retailer_id: str) -> Done:
    amount, reason = visit.form.optional("amount", forms.number), visit.form.required("reason", str)
    return _told(retailer_id, corrections.write_off(visit.instance, retailer_id, amount, reason, visit.actor))


@action(f"{_PLACE}/instalments", account)
def agree_instalments(visit: Visit, retailer_id: str) -> Done:
    form = visit.form
    told = instalments.agree(
        visit.instance,
        retailer_id,
        form.required("invoice", forms.whole),
        form.required("count", forms.whole),
        form.optional("first", forms.day),
        form.optional("amount", forms.number),
        form.required("reason", str),
        visit.actor,
    )
    return _told(retailer_id, told)


@action(f"{_PLACE}/statement", account)
def send_statement(visit: Visit, retailer_id: str) -> Done:
    return _done(retailer_id, f"Sent {ledger.send_statement(visit.instance, retailer_id, visit.actor)}.")


def _choices(visit: Visit, held: Sequence[LedgerEntry]) -> dict[str, list[tuple[str, str]]]:
    """What each correction could be made to, the latest first: its value in the form, and its label."""
    live = entries.standing(held)[::-1]
    undone = {entry.undoes for entry in live}
    intact = [entry for entry in live if entry.id not in undone]
    by_instalments = books_terms(visit.instance).instalments
    return {
        "void": [(f"{e.kind} {e.reference}", _label(e)) for e in intact if e.kind in corrections.VOIDABLE],
        "dishonour": [(e.reference, _label(e)) for e in intact if e.kind == PAYMENT],
        "waive": [
            (e.reference, f"{e.reference} of {e.day}, {entries.money(e.cents)}")
            for e in reversed(entries.as_corrected(held))
            if e.kind == LATE_CHARGE and e.cents
        ],
        "instalments": [(e.reference, _label(e)) for e in live if by_instalments and e.kind == INVOICE],
    }


def _label(entry: LedgerEntry) -> str:
    return f"{entry.kind.capitalize()} {entry.reference} of {entry.day}, {entries.money(abs(entry.amount))}"


def _told(retailer_id: str, told: Sequence[str]) -> Done:
    return _done(retailer_id, f"The retailer is told: {' '.join(map(str.strip, told))}")


def _done(retailer_id: str, said: str) -> Done:
    return Done(f"/retailers/{retailer_id}/ledger", said)
