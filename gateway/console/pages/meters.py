"""Meters across the market: estimates, doubtful reads, tests, and requests for usage history."""

from gateway.billing import meter_tests
from gateway.console.chores import Asked, Outcome, Table, Work, chore
from gateway.console.readers import check_sure, dollars_or_zero
from gateway.errors import about
from gateway.instance.market_time import DAY
from gateway.meter import checks, history
from gateway.meter.estimate_runs import estimate_through
from gateway.meter.terms import meter_terms
from gateway.store import meter_tests as stored_tests
from gateway.store import usage_requests
from gateway.store.database import Connection
from gateway.store.usage_requests import UsageRequest
from gateway.web import forms
from gateway.web.routes import action, page
from gateway.web.visit import PAGE, Data, Done, Visit, found, paged, picked

_TEST = "/meters/tests/<number:number>"


@page("/meters", "meters.html")
def meters(visit: Visit, db: Connection) -> Data:
    last = visit.instance.today(db).replace(day=1) - DAY
    tests = sorted(stored_tests.listed(db), key=lambda test: (test.state != stored_tests.OPEN, -test.id))
    return {"first": last.replace(day=1), "last": last, "tests": [test._asdict() for test in tests[:PAGE]]}


@chore("/meters/estimate", meters, "Estimate missing reads")
def estimate(asked: Asked) -> Work:
    through, dry_run = asked.form.required("through", forms.day), asked.form.flag("dry_run")

    def work() -> Outcome:
        tally = estimate_through(asked.instance, through, asked.actor, dry_run=dry_run)
        lacking = [(site_id, "Too little history to estimate from") for site_id in tally.without_history]
        return Outcome(
            f"Estimates {'to make' if dry_run else 'made and sent'}, through {through}: {tally.made:,}.",
            Table(["Site", "Left without an estimate"], lacking),
            go_ahead="Make and send the estimates" if dry_run and tally.made else "",
        )

    return work


@chore("/meters/check", meters, "Check the reads")
def check(asked: Asked) -> Work:
    first = asked.form.required("from", forms.day)

    def work() -> Outcome:
        with asked.instance.database.read() as db:
            doubts = checks.every_doubt(asked.instance, db, first)
        return Outcome(f"Doubts from {first} on: {len(doubts):,}.", Table(["Site", "Doubt"], doubts))

    return work


@page(_TEST, "meter_test.html")
def meter_test(visit: Visit, db: Connection, number: int) -> Data:
    [test] = found(stored_tests.listed(db, id=number), f"meter test {number}")
    return test._asdict() | {"limit": meter_terms(visit.instance).test.limit_percent}


@action(f"{_TEST}/result", meter_test)
def record_result(visit: Visit, number: int) -> Done:
    form = visit.form
    error, fee = form.required("error", forms.number), form.optional("fee", dollars_or_zero)
    tested_on, since = form.optional("on", forms.day), form.optional("since", forms.day)
    check_sure(form)
    done = meter_tests.record_result(
        visit.instance, number, error, visit.actor, tested_on=tested_on, since=since, fee=fee
    )
    return Done(f"/meters/tests/{number}", done.consequence)


@action(f"{_TEST}/withdraw", meter_test)
def withdraw(visit: Visit, number: int) -> Done:
    meter_tests.withdraw(visit.instance, number, visit.form.required("reason", str), visit.actor)
    return Done(f"/meters/tests/{number}", "The test is withdrawn, and the retailer is told.")


@page("/meters/history", "usage_requests.html")
def usage_history(visit: Visit, db: Connection) -> Data:
    asked = {"site_id": visit.query.text("site"), "retailer_id": visit.query.text("retailer")}
    wanted = {name: value for name, value in asked.items() if value}
    rows, following = paged(usage_requests.latest(db, PAGE + 1, visit.before, **wanted), "id")
    unpriced = usage_requests.latest(db, PAGE, None, fee=usage_requests.UNPRICED)
    return {
        "requests": [_request(visit, row) for row in rows],
        "next": following,
        "unpriced": [_request(visit, row) for row in unpriced],
    }


@action("/meters/history/fee", usage_history)
def price_fee(visit: Visit) -> Done:
    number, amount = (
        visit.form.required("number", forms.whole),
        visit.form.required("amount", dollars_or_zero),
    )
    with about("number"):
        history.price_fee(visit.instance, number, amount, visit.actor)
    return Done("/meters/history", "The fee goes on the next invoice." if amount else "The fee is waived.")


def _request(visit: Visit, row: UsageRequest) -> Data:
    shown = picked(row, "id retailer_id site_id request_id reads fee")
    consent = row.consent if visit.sees_customers else None
    return shown | {"at": visit.show(row.at), "from": row.start, "to": row.end - DAY, "consent": consent}
