"""Prudential security: each retailer's exposure against its cover, and the steps that await a decision."""

from datetime import timedelta
from decimal import Decimal

from gateway.console.chores import Asked, Outcome, Table, Work, assessing, chore
from gateway.console.pages.retailers import heading
from gateway.prudential import assessment, decisions, groups, views
from gateway.prudential.check import catch_up
from gateway.prudential.terms import applies
from gateway.store import security
from gateway.store.database import Connection
from gateway.web import forms
from gateway.web.charts import day_label
from gateway.web.routes import page
from gateway.web.visit import Data, Done, Visit, found
from rating.security import dollars

_CHARTED = timedelta(90)
_STEPS = 30


@page("/security", "security.html")
def everyone(visit: Visit, db: Connection) -> Data:
    return {
        "groups": views.standings(visit.instance, db),
        "steps": views.steps(visit.instance, db),
        "applies": applies(visit.instance),
    }


@chore("/security/check", everyone, "Check security")
def check(asked: Asked) -> Work:
    found(applies(asked.instance), "security in this distributor's terms")
    first = asked.form.optional("from", forms.day)

    def work() -> Outcome:
        report = catch_up(asked.instance, first)
        rows = [(g["group"], dollars(g["cover"]), _known(g["shortfall"])) for g in report.groups]
        return Outcome(
            f"Every retailer is checked for {report.day}.",
            Table(["Retailer", ">Cover", ">Shortfall"], rows),
            [
                f"Step {s['number']}, {s['group']}: {s['kind']}, {s['state']}. {s['reason']}"
                for s in report.steps
            ],
            report.errors,
        )

    return work


@page("/retailers/<id:retailer_id>/security", "retailer_security.html")
def of_retailer(visit: Visit, db: Connection, retailer_id: str) -> Data:
    instance, head = visit.instance, heading(visit, db, retailer_id)
    if not applies(instance) or retailer_id == instance.settings.default_supplier:
        return head | {"secured": False, "standing": None, "history": [], "steps": []}
    checked = assessment.since_last_check(instance, db, groups.find(instance, db, retailer_id))
    days = views.history(instance, db, retailer_id, instance.today(db) - _CHARTED)
    by_day = {row["day"]: row for row in days}
    span = (days[-1]["day"] - days[0]["day"]).days + 1 if days else 0
    unchecked = dict.fromkeys(("required", "exposure", "cover", "credit", "complete"))
    return head | {
        "secured": True,
        "standing": checked and views.standing(checked),
        "history": [
            by_day.get(day, unchecked) | {"day": day, "label": day_label(day)}
            for day in (days[0]["day"] + timedelta(n) for n in range(span))
        ],
        "steps": views.steps(instance, db, retailer_id, closed=True)[::-1][:_STEPS],
    }


@page("/security/steps/<number:number>", "security_step.html")
def step(visit: Visit, db: Connection, number: int) -> Data:
    [row] = found(security.steps(db, id=number), f"step {number}")
    standing = next((s for s in views.standings(visit.instance, db) if s["group"] == row.group_name), None)
    described = views.step(visit.instance, row, visit.instance.now(db))
    return {
        **described,
        "standing": standing,
        "withdrawable": decisions.can_withdraw(row),
        "extensible": decisions.can_extend(row),
        "remediable": decisions.can_remedy(row),
    }


@assessing("/security/steps/<number:number>/confirm", step, "Confirm a step")
def confirm(asked: Asked, number: int) -> Done:
    return Done(f"/security/steps/{number}", decisions.confirm(asked.instance, number, asked.actor))


@assessing("/security/steps/<number:number>/decline", step, "Close a step")
def decline(asked: Asked, number: int) -> Done:
    decisions.decline(asked.instance, number, asked.form.required("reason", str), asked.actor)
    return Done(f"/security/steps/{number}", "It is closed.")


@chore("/security/steps/<number:number>/discontinue", step, "Confirm a discontinuance")
def confirm_discontinuance(asked: Asked, number: int) -> Work:
    return lambda: Outcome(decisions.confirm(asked.instance, number, asked.actor))


@assessing("/security/steps/<number:number>/extend", step, "Move a deadline")
def extend(asked: Asked, number: int) -> Done:
    until, reason = asked.form.required("until", forms.day), asked.form.required("reason", str)
    decisions.extend(asked.instance, number, until, reason, asked.actor)
    return Done(f"/security/steps/{number}", "The deadline is moved, and the retailer is told.")


@assessing("/security/steps/<number:number>/remedied", step, "Record a remedy")
def remedied(asked: Asked, number: int) -> Done:
    decisions.remedied(asked.instance, number, asked.form.required("reason", str), asked.actor)
    return Done(f"/security/steps/{number}", "It is closed, and what followed from it is lifted.")


def _known(amount: Decimal | None) -> str:
    return "Not known" if amount is None else dollars(amount)
