"""What an operator may do about a retailer's security without waiting for the daily check."""

from gateway.console.chores import Asked, Outcome, Table, Work, assessing, chore
from gateway.console.pages.instruments import secured, stale_interest
from gateway.console.readers import check_sure, dollars
from gateway.prudential import decisions, defaults, views
from gateway.prudential.steps import CLAIM
from gateway.prudential.terms import default_terms
from gateway.store.database import Connection
from gateway.web.routes import page
from gateway.web.visit import Data, Done, Visit
from rating.money import from_integer
from rating.security import dollars as in_dollars

_HERE = "/retailers/<id:retailer_id>/security/enforce"


@page(_HERE, "enforcement.html", "operator")
def enforcement(visit: Visit, db: Connection, retailer_id: str) -> Data:
    head, terms = secured(visit, db, retailer_id), default_terms(visit.instance)
    steps = views.steps(visit.instance, db, retailer_id)
    return head | {
        "steps": steps,
        "grounds": [{"name": name, "section": ground.section} for name, ground in terms.grounds.items()],
        "draw_section": terms.draw_without_notice_section,
        "claim_section": terms.claim_section,
        "claimed": any(step["kind"] == CLAIM for step in steps),
        "usual_reason": decisions.USUAL_REASON,
    }


@chore(f"{_HERE}/call", enforcement, "Call for security")
def call(asked: Asked, retailer_id: str) -> Work:
    amount, reason = asked.form.optional("amount", dollars), asked.form.required("reason", str)

    def work() -> Outcome:
        step = decisions.call(asked.instance, retailer_id, amount, reason, asked.actor)
        due = views.step(asked.instance, step, step.opened_at)["due"]
        return Outcome(f"Step {step.id}: called for {in_dollars(from_integer(step.amount))}, due {due}.")

    return work


@assessing(f"{_HERE}/default", enforcement, "Declare a default")
def declare(asked: Asked, retailer_id: str) -> Done:
    ground, reason = asked.form.required("ground", str), asked.form.required("reason", str)
    check_sure(asked.form)
    step = defaults.declare(asked.instance, retailer_id, ground, reason, asked.actor)
    return Done(f"/security/steps/{step.id}", "It is declared, and the retailer is told.")


@assessing(f"{_HERE}/draw", enforcement, "Draw without notice")
def draw(asked: Asked, retailer_id: str) -> Done:
    reason = asked.form.required("reason", str)
    check_sure(asked.form)
    drawn = decisions.draw_without_notice(asked.instance, retailer_id, reason, asked.actor)
    return Done(f"/retailers/{retailer_id}/security", drawn)


@assessing(f"{_HERE}/claim", enforcement, "Claim the security")
def claim(asked: Asked, retailer_id: str) -> Done:
    check_sure(asked.form)
    step = defaults.claim(asked.instance, retailer_id, asked.actor)
    claimed = in_dollars(from_integer(step.amount))
    return Done(f"/security/steps/{step.id}", f"{claimed} is claimed, and held as cash.")


@chore(f"{_HERE}/return", enforcement, "Return what is left of a claim")
def return_balance(asked: Asked, retailer_id: str) -> Work:
    check_sure(asked.form)

    def work() -> Outcome:
        parts = defaults.return_balance(asked.instance, retailer_id, asked.actor)
        table = Table(["To", ">Amount"], [(issuer, in_dollars(amount)) for issuer, amount in parts.items()])
        return Outcome("The claim is closed.", table, warnings=stale_interest(asked.instance))

    return work
