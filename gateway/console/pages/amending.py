"""Adding a site, and putting its history right."""

from collections.abc import Iterator
from functools import partial

from gateway.billing.amending import Priced, amend_site
from gateway.console.chores import Asked, Outcome, Table, Work, chore
from gateway.console.readers import check_sure, noting
from gateway.console.typed_rows import import_rows
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.market.amendment.request import Amendment
from gateway.market.enrolment.correction import correct_enrolment
from gateway.market.orders.terms import order_terms
from gateway.sites.catalogue import listed_site, read_site_id
from gateway.sites.timeline import timeline_of
from gateway.store import sites
from gateway.store.database import Connection
from gateway.tariffs.facts import fact_readers
from gateway.web import forms
from gateway.web.forms import Typed
from gateway.web.routes import action, page
from gateway.web.visit import Data, Done, Visit, found, picked
from rating.security import dollars
from transactions.cells import Spelling, yes_or_no

_HERE = "/sites/<id:site_id>/amend"
_CLASSES = ("zone", "profile_class", "loss_class")
_AS_TYPED = ("retailer_id", "residential", "energized", "address", *_CLASSES)


@page("/sites/new", "site_new.html", "operator", api=False)
def new(visit: Visit, db: Connection) -> Data:
    return _of_tariff(visit.instance)


@action("/sites/new", new)
def add(visit: Visit) -> Done:
    instance, form = visit.instance, visit.form
    site_id = form.required("site_id", partial(read_site_id, instance))
    row = {
        "site_id": site_id,
        "rate": form.required("rate", str),
        "since": form.required("since", forms.day),
        **{name: form.text(name) for name in _AS_TYPED},
        **dict(_facts(instance, form)),
    }
    with instance.database.read() as db:
        if sites.get_many(db, [site_id]):
            raise Refused(f"site {site_id} already exists; amend it from its own page", field="site_id")
    report = import_rows(instance, "sites", [row], visit.actor)
    return Done(f"/sites/{site_id}", noting("The site is added.", report.warnings))


@page(_HERE, "amend.html", "operator")
def amendment(visit: Visit, db: Connection, site_id: str) -> Data:
    found(sites.get_many(db, [site_id]), f"site {site_id}")
    enrolments = [each for each in timeline_of(db, site_id).service if each.request_id]
    return _of_tariff(visit.instance) | {
        "site_id": site_id,
        "exceptions": list(order_terms(visit.instance).winter.exceptions),
        "enrolments": [picked(each, "start retailer_id") for each in reversed(enrolments)],
    }


@chore(f"{_HERE}/save", amendment, "Amend a site")
def amend(asked: Asked, site_id: str) -> Work:
    instance, actor, form = asked
    removed = form.text("remove_fact")
    wanted = Amendment(
        site=site_id,
        first_day=form.required("from", forms.day),
        last_day=form.optional("to", forms.day),
        reason=form.required("reason", str),
        retailer=form.text("retailer") or None,
        rate=form.text("rate") or None,
        facts=[f"{name}={value}" for name, value in _facts(instance, form)],
        removed_facts=[removed] if removed else [],
        energized=form.optional("energized", yes_or_no),
        retired=form.optional("retired", yes_or_no),
        begins=form.flag("first_day"),
        requested_on=form.optional("requested_on", forms.day),
        exception=form.text("exception"),
        zone=_class(form, "zone"),
        profile_class=_class(form, "profile_class"),
        loss_class=_class(form, "loss_class"),
    )
    dry_run = form.flag("dry_run")
    seen = None if dry_run else form.required("seen", str)
    return lambda: _outcome(amend_site(instance, wanted, actor, dry_run=dry_run, seen=seen), dry_run)


@action(f"{_HERE}/details", amendment)
def change_details(visit: Visit, site_id: str) -> Done:
    details = {name: text for name in ("address", "residential") if (text := visit.form.text(name))}
    if not details:
        raise Refused("give an address, or say whether it is residential", field="address")
    with visit.instance.database.read() as db:
        rate = timeline_of(db, listed_site(visit.instance, db, site_id)).states[-1].rate
    # The import needs a rate, and the site's latest changes nothing.
    report = import_rows(
        visit.instance, "sites", [{"site_id": site_id, "rate": rate, **details}], visit.actor
    )
    if report.changed:
        visit.record("site's details changed", site_id, residential=details.get("residential"))
    return Done(f"/sites/{site_id}", "Saved." if report.changed else "It was already so.")


@action(f"{_HERE}/undo", amendment)
def undo_enrolment(visit: Visit, site_id: str) -> Done:
    reason, day = visit.form.required("reason", str), visit.form.required("switch_date", forms.day)
    check_sure(visit.form)
    done = correct_enrolment(visit.instance, site_id, reason, visit.actor, switch_date=day)
    serves = f"{visit.retailer_names[done.restored_to]} serves the site from {done.switch_date}"
    return Done(f"/sites/{site_id}", f"The enrolment is undone, and {serves}.")


def _of_tariff(instance: Instance) -> Data:
    facts = instance.tariff.facts.items()
    return {
        "rates": list(instance.tariff.rates),
        "facts": [
            picked(fact, "type unit about choices") | {"name": name}
            for name, fact in facts
            if fact.source == "site"
        ],
    }


def _facts(instance: Instance, form: Typed) -> Iterator[tuple[str, str]]:
    for name, read in fact_readers(instance.tariff, Spelling()).items():
        if (value := form.optional(f"fact_{name}", read)) is not None:
            yield name, ("yes" if value else "no") if isinstance(value, bool) else str(value)


def _class(form: Typed, name: str) -> str | None:
    """An empty field leaves it as it is, and the word `none` clears it."""
    return "" if form.text(name).lower() == "none" else form.text(name) or None


def _outcome(done: Priced, dry_run: bool) -> Outcome:
    amended = done.amended
    if not amended.differences:
        return Outcome("The site is already so on those days. Nothing changes.")
    notes = [each.text for each in amended.differences]
    if not done.money:
        notes.append("No money moves for the days that can be billed")
    if amended.told:
        notes.append(f"{'We would tell' if dry_run else 'We told'} {', '.join(amended.told)}")
    money = [
        (retailer_id, f"{dollars(abs(amount))} {'more' if amount > 0 else 'less'}")
        for retailer_id, amount in done.money.items()
    ]
    return Outcome(
        "This is what the amendment would do." if dry_run else "The site is amended.",
        Table(["Retailer", ">At the next bill run, before tax"], money),
        notes,
        [*amended.warnings, *([f"Held, and so not counted: {done.held}"] if done.held else [])],
        go_ahead="Amend the site" if dry_run else "",
        carried={"seen": done.digest},
    )
