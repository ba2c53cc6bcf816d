"""Notices that staff write, and the proof that each retailer got its copy."""

from datetime import date, datetime

from gateway.console.readers import check_sure
from gateway.errors import Refused
from gateway.market.letters import proof, sending
from gateway.market.letters.terms import notice_terms
from gateway.store import letters
from gateway.store.database import Connection
from gateway.store.letters import Notice
from gateway.web import forms
from gateway.web.routes import action, page
from gateway.web.visit import PAGE, Data, Done, Visit, found, paged, picked
from transactions.cells import Spelling

_ONE = "/notices/<number:number>"


@page("/notices", "notices.html")
def notice_list(visit: Visit, db: Connection) -> Data:
    before = visit.before
    earlier = [each for each in reversed(letters.notices(db)) if before is None or each.number < before]
    rows, following = paged(earlier[: PAGE + 1], "number")
    return {"notices": [_described(visit, db, each) for each in rows], "next": following}


@page("/notices/new", "notice_new.html", "operator", api=False)
def new(visit: Visit, db: Connection) -> Data:
    return {
        "kinds": [
            picked(kind, "title section unless filed_with") | {"name": name, "period": kind.period_text}
            for name, kind in notice_terms(visit.instance).kinds.items()
        ]
    }


@action("/notices/new", new)
def send(visit: Visit) -> Done:
    instance, form = visit.instance, visit.form
    draft = sending.Draft(
        form.required("kind", str),
        form.secret("text"),
        _instant(visit, "effective"),
        _instant(visit, "until"),
        form.optional("filed", forms.day),
        form.text("short_notice"),
    )
    chosen = [each for each in visit.retailer_names if form.flag(f"to_{each}")]
    if form.flag("all") == bool(chosen):
        raise Refused("choose either every retailer, or those that it is for", field="all")
    check_sure(form)
    with instance.database.write() as db:
        sent = sending.send(instance, db, draft, chosen or sending.everyone(instance, db), visit.actor)
    return Done(f"/notices/{sent.number}", "The notice is sent.")


@page(_ONE, "notice.html")
def notice(visit: Visit, db: Connection, number: int) -> Data:
    [row] = found(letters.notices(db, number=number), f"notice {number}")
    kind, later = notice_terms(visit.instance).kinds.get(row.kind), letters.notices(db, follows=number)
    return _described(visit, db, row) | {
        # Staff may have named a customer in it, so it is treated as a file's contents are.
        "text": row.text if visit.sees_customers else None,
        "ends": row.follows,
        "ended_by": later[0].number if later else None,
        "stands": bool(kind and kind.ended_by and not later),
    }


@action(f"{_ONE}/served", notice)
def served(visit: Visit, number: int) -> Done:
    form = visit.form
    retailer_id, how = form.required("retailer", str), form.required("how", str)
    proof.record_service(
        visit.instance, number, retailer_id, how, form.optional("on", forms.day), visit.actor
    )
    return Done(f"/notices/{number}", "Recorded.")


@action(f"{_ONE}/end", notice)
def end(visit: Visit, number: int) -> Done:
    with visit.instance.database.write() as db:
        sent = sending.end(visit.instance, db, number, visit.form.secret("text"), visit.actor)
    return Done(
        f"/notices/{sent.number}", f"The retailers that had notice {number} are told that it is over."
    )


def _instant(visit: Visit, name: str) -> int | None:
    moment: date | None = visit.form.optional(name, Spelling().moment)
    if isinstance(moment, datetime):
        return visit.instance.calendar.instant(moment)
    return visit.midnight(moment) if moment else None


def _described(visit: Visit, db: Connection, row: Notice) -> Data:
    proofs = proof.proofs(visit.instance, db, row)
    return picked(row, "number kind") | {
        "sent": visit.show(row.sent_at),
        "effective": visit.show(row.effective_at),
        "retailers": [each._asdict() | {"delivered": each.delivered} for each in proofs],
    }
