"""Ending service to a retailer, and the letters that its customers are then owed."""

from pathlib import Path
from tempfile import TemporaryDirectory

from gateway.console.archives import as_zip
from gateway.console.chores import Asked, Outcome, Work, chore
from gateway.console.pages.retailers import heading
from gateway.market.enrolment import discontinuance
from gateway.market.letters import customers
from gateway.market.letters.terms import notice_terms
from gateway.store import de_enrolments
from gateway.store.database import Connection
from gateway.web import forms
from gateway.web.routes import page
from gateway.web.visit import Data, Visit

_HERE = "/retailers/<id:retailer_id>/service"


@page(_HERE, "discontinuance.html", "operator")
def service(visit: Visit, db: Connection, retailer_id: str) -> Data:
    head, notice = heading(visit, db, retailer_id), de_enrolments.discontinuance(db, retailer_id)
    return head | {
        "notice": notice and {"effective": notice.effective, "reason": notice.reason},
        "has_letters": bool(notice_terms(visit.instance).customer_letter),
        "letters_written": bool(notice and customers.is_written(db, notice)),
    }


@chore(f"{_HERE}/discontinue", service, "Discontinue a retailer")
def discontinue(asked: Asked, retailer_id: str) -> Work:
    instance, actor, form = asked
    reason, on = form.required("reason", str), form.optional("on", forms.day)
    immediate, dry_run = form.flag("immediate"), form.flag("dry_run")

    def work() -> Outcome:
        done = discontinuance.discontinue(
            instance, retailer_id, reason, actor, on=on, immediate=immediate, dry_run=dry_run
        )
        sites = f"to default supply on {done.effective}: {done.sites:,}."
        if dry_run:
            # The day that was shown is the one given, or the notice is refused.
            day = {"on": str(done.effective)}
            return Outcome(f"Sites that would fall {sites}", go_ahead="Give the notice", carried=day)
        return Outcome(f"The notice is sent. Sites that fall {sites}")

    return work


@chore(f"{_HERE}/reinstate", service, "Reinstate a retailer")
def reinstate(asked: Asked, retailer_id: str) -> Work:
    def work() -> Outcome:
        kept = discontinuance.reinstate(asked.instance, retailer_id, asked.actor)
        return Outcome(f"It is no longer discontinued. Sites that it keeps: {kept:,}.")

    return work


@chore(f"{_HERE}/letters", service, "Write the letters to customers")
def letters(asked: Asked, retailer_id: str) -> Work:
    def work() -> Outcome:
        with TemporaryDirectory(prefix="gateway-letters-") as parent:
            folder = Path(parent) / f"letters-{retailer_id}"
            mailing = customers.write_mailing(asked.instance, retailer_id, folder, asked.actor)
            file = as_zip(folder.name, {path.name: path.read_bytes() for path in folder.iterdir()})
        return Outcome(f"Letters written: {mailing.letters:,}.", warnings=mailing.warnings, file=file)

    return work
