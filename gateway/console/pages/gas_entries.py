"""The gas accounts: balancing them, entering or correcting a day's figure, and missed nominations."""

from typing import cast, get_args

from gateway.console.chores import Asked, Outcome, Table, Work, chore
from gateway.console.pages.retailers import heading
from gateway.console.typed_rows import Row, import_rows
from gateway.gas.balancing import accounts, figures, monitoring, reports
from gateway.gas.balancing.terms import balances
from gateway.instance.home import Instance
from gateway.store import gas_books, gas_days
from gateway.store.database import Connection
from gateway.web import forms
from gateway.web.routes import page
from gateway.web.visit import PAGE, Data, Visit, found
from rating.security import dollars

_HERE = "/retailers/<id:retailer_id>/gas/entries"
_DAILY = ("nominations", "backcasts", "load-forecasts")


def check_balanced(instance: Instance) -> None:
    found(balances(instance), "daily gas balancing in this distributor's terms")


@page("/gas", "gas_accounts.html")
def gas_accounts(visit: Visit, db: Connection) -> Data:
    check_balanced(visit.instance)
    held = {row.holder: row.reason for row in gas_books.held(db, figures.BOOK)}
    listed = []
    for retailer_id in sorted({*reports.account_holders(db), *held}):
        latest = gas_days.latest(db, retailer_id)
        days = reports.account_days(db, retailer_id, latest.day, latest.day) if latest else []
        day = days[0] if days else None
        listed.append({"retailer_id": retailer_id, "latest": day, "held_up": held.get(retailer_id, "")})
    return {"accounts": listed, "missed": _missed(db)}


@chore("/gas/run", gas_accounts, "Balance the gas accounts")
def run(asked: Asked) -> Work:
    check_balanced(asked.instance)
    through = asked.form.optional("through", forms.day)

    def work() -> Outcome:
        outcomes = accounts.balance(asked.instance, through, asked.actor)
        rows = [(o.retailer_id, o.days, o.through, o.closing, dollars(o.charged)) for o in outcomes]
        held = [f"{each.retailer_id} is held up: {each.held_up}" for each in outcomes if each.held_up]
        return Outcome(
            "Each day that could be balanced is." if outcomes else "No account has a backcast yet.",
            Table(["Retailer", ">Days", "Through", "~>Carried", ">Charged"], rows),
            warnings=[*held, *accounts.caveats(asked.instance, outcomes)],
        )

    return work


@page(_HERE, "gas_entries.html", "operator")
def entries(visit: Visit, db: Connection, retailer_id: str) -> Data:
    check_balanced(visit.instance)
    return heading(visit, db, retailer_id) | {"missed": _missed(db, retailer_id=retailer_id)}


@chore(f"{_HERE}/daily", entries, "Enter a daily gas figure")
def daily(asked: Asked, retailer_id: str) -> Work:
    kind = asked.form.choice("kind", _DAILY, "nominations")
    return _entering(asked, kind, retailer_id, {"end": asked.form.optional("end", forms.day)})


@chore(f"{_HERE}/adjustment", entries, "Adjust a gas account")
def adjustment(asked: Asked, retailer_id: str) -> Work:
    reference = asked.form.required("reference", str)
    return _entering(asked, "gas-adjustments", retailer_id, {"reference": reference})


@chore(f"{_HERE}/missed", entries, "Resolve a missed nomination")
def resolve(asked: Asked, retailer_id: str) -> Work:
    instance, actor, form = asked
    check_balanced(instance)
    day, permanently = form.required("day", forms.day), form.flag("permanently")
    form.required("outcome", str)
    outcome = cast(monitoring.Outcome, form.choice("outcome", get_args(monitoring.Outcome)))

    def work() -> Outcome:
        case = monitoring.record(instance, retailer_id, day, outcome, actor, permanently=permanently)
        return Outcome(f"Gas day {day}, step {case.step}: {outcome}.")

    return work


def _entering(asked: Asked, kind: str, retailer_id: str, more: Row) -> Work:
    instance, actor, form = asked
    check_balanced(instance)
    day, quantity = form.required("date", forms.day), form.required("quantity", forms.number)
    row = {"retailer_id": retailer_id, "date": day, "quantity": quantity, **more}

    def work() -> Outcome:
        report = import_rows(instance, kind, [row], actor, correct=form.flag("correct"))
        said = "It was already so." if report.unchanged else "Corrected." if report.changed else "Entered."
        return Outcome(said, notes=[f"Sent {name}" for name in report.files], warnings=report.warnings)

    return work


def _missed(db: Connection, **wanted: object) -> list[Data]:
    """The open ones, and then the latest."""
    latest_first = sorted(monitoring.cases(db, **wanted), key=lambda case: case.day, reverse=True)
    listed = sorted(latest_first, key=lambda case: case.outcome != monitoring.OPEN)[:PAGE]
    return [case._asdict() for case in listed]
