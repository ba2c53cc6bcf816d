"""What a retailer has posted as security, its ratings, and an applicant's requirement."""

from gateway.console.chores import Asked, Outcome, Work, assessing, chore
from gateway.console.pages.retailers import heading
from gateway.console.readers import check_sure, dollars, dollars_or_zero, noting
from gateway.errors import Refused, about
from gateway.instance.home import Instance
from gateway.prudential import applicants, cover, groups, interest, records, views
from gateway.prudential.terms import applicant_terms, applies, security_terms
from gateway.store import instruments, security
from gateway.store.database import Connection
from gateway.store.instruments import Instrument
from gateway.web import forms
from gateway.web.routes import action, page
from gateway.web.visit import Data, Done, Visit, found, picked
from rating.errors import RatingError
from rating.money import from_integer
from rating.security import ZERO
from rating.security import dollars as in_dollars
from rating.security_grades import AGENCIES

_HERE = "/retailers/<id:retailer_id>/security/records"
_ONE = "/security/instruments/<number:number>"
_MOVEMENTS = 100


def secured(visit: Visit, db: Connection, retailer_id: str) -> Data:
    """The heading of a page that only a retailer who must post security has."""
    instance, head = visit.instance, heading(visit, db, retailer_id)
    found(applies(instance) and retailer_id != instance.settings.default_supplier, "security to keep for it")
    return head


@page(_HERE, "security_records.html")
def security_records(visit: Visit, db: Connection, retailer_id: str) -> Data:
    instance, head = visit.instance, secured(visit, db, retailer_id)
    group, held = groups.find(instance, db, retailer_id), instruments.held(db, [retailer_id])
    parties = {retailer_id, *(cover.guarantor_key(row.issuer) for row in held)}
    return head | {
        "group": group._asdict(),
        "instruments": [_described(row) for row in held],
        "ratings": [
            {"party": each.party, "rating": str(each.grade), "since": each.since}
            for each in cover.ratings_on(security.ratings(db, parties), instance.today(db))
        ],
        "movements": [
            line._asdict() for line in views.statement(instance, db, retailer_id)[::-1][:_MOVEMENTS]
        ],
        "agencies": list(AGENCIES.items()),
        "times_applications": bool(applicant_terms(instance).statement),
        "by_function": security_terms(instance).group_by_business_function,
    }


@assessing(f"{_HERE}/post", security_records, "Record security")
def post(asked: Asked, retailer_id: str) -> Done:
    form = asked.form
    expires, renews = form.optional("expires", forms.day), form.flag("renews")
    number, new = records.post(
        asked.instance,
        retailer_id,
        form.required("kind", str),
        form.required("amount", dollars),
        form.required("reference", str),
        asked.actor,
        issuer=form.text("issuer"),
        day=form.optional("on", forms.day),
        expires=expires,
        renews=renews,
    )
    recorded = f"{'Recorded' if new else 'Already recorded'} as instrument {number}."
    return _done(retailer_id, noting(recorded, records.caveats(asked.instance, expires, renews)))


@assessing(f"{_HERE}/rate", security_records, "Record a rating")
def rate(asked: Asked, retailer_id: str) -> Done:
    form = asked.form
    rating = f"{form.choice('agency', AGENCIES, 'sp')}:{form.required('rating', str)}"
    guarantor, day = form.text("guarantor"), form.optional("on", forms.day)
    try:
        new = records.rate(
            asked.instance, guarantor or retailer_id, rating, day, asked.actor, guarantor=bool(guarantor)
        )
    except RatingError as error:
        raise Refused(str(error), field="rating") from None
    return _done(retailer_id, "The rating is recorded." if new else "That rating was already recorded.")


@action(f"{_HERE}/applied", security_records)
def applied(visit: Visit, retailer_id: str) -> Done:
    received = visit.form.optional("received", forms.day)
    due = applicants.record_application(visit.instance, retailer_id, received, visit.actor)
    return _done(retailer_id, f"Recorded. State its security by {visit.instance.calendar.local(due).date()}.")


@action(f"{_HERE}/state", security_records)
def state(visit: Visit, retailer_id: str) -> Done:
    charges = visit.form.required("daily_charges", dollars)
    carbon = visit.form.optional("daily_carbon", dollars_or_zero) or ZERO
    stated = applicants.state(visit.instance, retailer_id, charges, carbon, visit.actor)
    return _done(retailer_id, f"Sent: the requirement is {in_dollars(stated.required)}.")


@action(f"{_HERE}/group", security_records)
def regroup(visit: Visit, retailer_id: str) -> Done:
    check_sure(visit.form)
    name, function = visit.form.text("name") or None, visit.form.text("business_function") or None
    with about("name"):
        [group] = groups.regroup(visit.instance, [retailer_id], name, function, visit.actor)
    return _done(
        retailer_id, f"It is assessed in the group {group.name}." if name else "It is assessed alone."
    )


@page(_ONE, "instrument.html")
def instrument(visit: Visit, db: Connection, number: int) -> Data:
    row = _find(db, number)
    return _described(row) | {
        "movements": [
            picked(move, "day kind reference") | {"amount": from_integer(move.amount)}
            for move in instruments.movements(db, instrument_id=number)[::-1]
        ],
        "cents": row.balance,
    }


@assessing(f"{_ONE}/amend", instrument, "Amend security")
def amend(asked: Asked, number: int) -> Done:
    form = asked.form
    records.amend(
        asked.instance,
        number,
        asked.actor,
        raise_to=form.optional("amount", dollars),
        expires=form.optional("expires", forms.day),
        non_renewal_on=form.optional("non_renewal", forms.day),
        failed_on=form.optional("failed", forms.day),
    )
    return Done(f"/security/instruments/{number}", "Amended.")


@chore(f"{_ONE}/release", instrument, "Release security")
def release(asked: Asked, number: int) -> Work:
    instance, actor, form = asked
    amount, force, seen = (
        form.optional("amount", dollars),
        form.flag("force"),
        form.required("seen", forms.whole),
    )
    check_sure(form)

    def work() -> Outcome:
        released = records.release(instance, number, amount, actor, force=force, seen=seen)
        message = f"Released {in_dollars(released)}, and told the retailer."
        return Outcome(message, warnings=stale_interest(instance) if amount is None else [])

    return work


def stale_interest(instance: Instance) -> list[str]:
    with instance.database.read() as db:
        return interest.stale_rate(instance, db)


def _find(db: Connection, number: int) -> Instrument:
    return found(
        next((row for row in instruments.held(db, None) if row.id == number), None), "such instrument"
    )


def _described(row: Instrument) -> Data:
    shown = picked(row, "holder kind reference issuer expires renews non_renewal_on failed_on")
    return shown | {"number": row.id, "amount": from_integer(row.balance)}


def _done(retailer_id: str, message: str) -> Done:
    return Done(f"/retailers/{retailer_id}/security/records", message)
