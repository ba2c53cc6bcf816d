"""One site's meters and reads, and their corrections."""

from datetime import timedelta

from gateway.billing import adjustments, meter_tests
from gateway.console.readers import check_sure, noting
from gateway.console.typed_rows import Row, import_rows
from gateway.errors import Refused, about
from gateway.imports.importing import Report
from gateway.instance.market_time import DAY
from gateway.meter import fittings, meter_changes
from gateway.meter.adjusting import Adjusted
from gateway.meter.coverage import period_text
from gateway.meter.estimate_runs import estimate_through
from gateway.meter.read_import import cancel_reads
from gateway.store import meter_tests as stored_tests
from gateway.store import reads, sites
from gateway.store.database import Connection
from gateway.tariffs.facts import load_facts
from gateway.web import forms
from gateway.web.forms import Typed
from gateway.web.routes import action, page
from gateway.web.visit import Data, Done, Visit, found, picked

_HERE = "/sites/<id:site_id>/meters"
_SPAN = timedelta(400)
_LISTED = 62
_OF_METER = ("dials", "multiplier", "pressure_factor", "heat_zone")


@page(_HERE, "site_meters.html")
def meters(visit: Visit, db: Connection, site_id: str) -> Data:
    found(sites.get_many(db, [site_id]), f"site {site_id}")
    instance, calendar, today = visit.instance, visit.instance.calendar, visit.instance.today(db)
    last = visit.query.optional("to", forms.day) or today
    held = reads.ever_held(db, site_id, calendar.start_of(last - _SPAN), calendar.start_of(last + DAY))
    return {
        "site_id": site_id,
        "unit": instance.tariff.unit,
        "meters": fittings.shown(instance, db, site_id),
        "reads": [
            picked(read, "usage estimated meter")
            | {
                "period": period_text(calendar, read.start_at, read.end_at),
                "cancelled": read.cancelled_by_import is not None,
                "basis": dict(load_facts(read.basis)),
            }
            for read in sorted(held, key=lambda read: (read.end_at, read.id), reverse=True)[:_LISTED]
        ],
        "tests": [test._asdict() for test in stored_tests.listed(db, site_id=site_id)],
        "read_facts": [name for name, fact in instance.tariff.facts.items() if fact.source == "read"],
    }


@action(f"{_HERE}/read", meters)
def enter_read(visit: Visit, site_id: str) -> Done:
    form = visit.form
    row = {
        "start": form.required("start", forms.day),
        "end": form.required("end", forms.day),
        "usage": form.required("usage", forms.number),
        "meter": form.text("meter"),
        **_read_facts(visit),
    }
    return _import(visit, site_id, "reads", [row])


@action(f"{_HERE}/reading", meters)
def enter_reading(visit: Visit, site_id: str) -> Done:
    form = visit.form
    return _import(visit, site_id, "dials", [_reading(form) | _read_facts(visit)])


@action(f"{_HERE}/exchange", meters)
def exchange(visit: Visit, site_id: str) -> Done:
    """The old meter's last reading and the new one's first, on one day."""
    form = visit.form
    with visit.instance.database.read() as db, about("old_meter"):
        old = meter_changes.known_meter(visit.instance, db, site_id, form.required("old_meter", str))
    last, opening = form.required("last_reading", _dial), _reading(form)
    if opening["meter"] == old:
        raise Refused("this is the old meter's number", field="meter")
    closing = {"meter": old, "date": opening["date"], "reading": last, **_read_facts(visit)}
    return _import(visit, site_id, "dials", [closing, opening])


@action(f"{_HERE}/estimate", meters)
def estimate(visit: Visit, site_id: str) -> Done:
    through = visit.form.required("through", forms.day)
    tally = estimate_through(visit.instance, through, visit.actor, site=site_id)
    if tally.without_history and not tally.made:
        raise Refused("the site has too little history to estimate from; enter a read")
    return _done(site_id, f"Estimates made: {tally.made:,}." if tally.made else "No day lacks a read.")


@action(f"{_HERE}/cancel", meters)
def cancel(visit: Visit, site_id: str) -> Done:
    form = visit.form
    first, last = form.required("from", forms.day), form.required("to", forms.day)
    check_sure(form)
    with about("from"):
        report = cancel_reads(visit.instance, site_id, first, last, visit.actor, form.text("meter"))
    return _done(site_id, f"Reads cancelled: {report.changed:,}. The next bill run cancels their bills.")


@action(f"{_HERE}/error", meters)
def meter_error(visit: Visit, site_id: str) -> Done:
    form = visit.form
    first, last = form.optional("from", forms.day), form.required("to", forms.day)
    percent, meter = form.required("meter_error", forms.number), form.text("meter")
    done = adjustments.adjust_usage(
        visit.instance, site_id, first, last, visit.actor, meter_error=percent, meter=meter
    )
    return _adjusted(site_id, done)


@action(f"{_HERE}/unauthorized", meters)
def unauthorized(visit: Visit, site_id: str) -> Done:
    form = visit.form
    first, last = form.required("from", forms.day), form.required("to", forms.day)
    usage = form.required("unauthorized", forms.number)
    done = adjustments.adjust_usage(visit.instance, site_id, first, last, visit.actor, unauthorized=usage)
    return _adjusted(site_id, done)


@action(f"{_HERE}/fitting", meters)
def state_fitting(visit: Visit, site_id: str) -> Done:
    form = visit.form
    removed = form.choice("event", ("installed", "removed"), "installed") == "removed"
    meter, day = form.required("meter", str), form.required("on", forms.day)
    state = meter_changes.remove if removed else meter_changes.install
    return _recorded(site_id, state(visit.instance, site_id, meter, day, visit.actor, undo=form.flag("undo")))


@action(f"{_HERE}/rename", meters)
def rename(visit: Visit, site_id: str) -> Done:
    wrong, right = visit.form.required("wrong", str), visit.form.required("right", str)
    with about("right"):
        return _recorded(site_id, meter_changes.rename(visit.instance, site_id, wrong, right, visit.actor))


@action(f"{_HERE}/test", meters)
def request_test(visit: Visit, site_id: str) -> Done:
    asked_by, meter = visit.form.required("by", str), visit.form.text("meter")
    test = meter_tests.request(visit.instance, site_id, meter, asked_by, visit.actor)
    return Done(f"/meters/tests/{test.id}", f"The test is open, with field order {test.order_id}.")


def _dial(text: str) -> str:
    """As typed, since leading zeros tell how many dials the meter has."""
    forms.number(text)
    return text


def _reading(form: Typed) -> dict[str, object]:
    return {
        "meter": form.required("meter", str),
        "date": form.required("date", forms.day),
        "reading": form.required("reading", _dial),
        **{name: form.text(name) for name in _OF_METER},
    }


def _read_facts(visit: Visit) -> dict[str, object]:
    facts = visit.instance.tariff.facts
    return {name: visit.form.optional(name, forms.number) for name in facts if facts[name].source == "read"}


def _import(visit: Visit, site_id: str, kind: str, rows: list[Row]) -> Done:
    of_site = [{"site_id": site_id, **row} for row in rows]
    report = import_rows(visit.instance, kind, of_site, visit.actor, replace=visit.form.flag("replace"))
    return _recorded(site_id, report)


def _recorded(site_id: str, report: Report) -> Done:
    return _done(
        site_id, noting("Recorded. The next run corrects any bill that it changes.", report.warnings)
    )


def _adjusted(site_id: str, done: Adjusted) -> Done:
    days = f"from {done.first} to {done.last}"
    return _done(site_id, f"Reads replaced: {done.reads:,}. Any read {days} is corrected, now or later.")


def _done(site_id: str, message: str) -> Done:
    return Done(f"/sites/{site_id}/meters", message)
