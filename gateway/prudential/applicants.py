"""Tells an applicant its security, within the time that the terms allow (Apex 11.1(3))."""

from datetime import date
from decimal import Decimal

from gateway.deadlines import obligations
from gateway.errors import Refused
from gateway.exchange.notices import cited, send_notice
from gateway.instance.business_days import business_days
from gateway.instance.home import Instance
from gateway.prudential import cover, groups, notices
from gateway.prudential.terms import applicant_terms, security_terms
from gateway.store import audit_log, security
from gateway.store import obligations as tracked
from gateway.store.database import Connection
from rating.security import Requirement, dollars, requirement

_OWED, _SUBJECT = "statement of required security", "the application"


def record_application(instance: Instance, retailer_id: str, received: date | None, actor: str) -> int:
    """Starts the clock, and returns when it runs out."""
    limit = applicant_terms(instance).statement
    if not limit:
        raise Refused(f"the terms of {instance.terms.name} set no time for stating an applicant's security")
    with instance.database.write() as db:
        groups.check_member(instance, db, retailer_id)
        now, today = instance.now(db), instance.today(db)
        if received and not 0 <= (today - received).days <= 366:
            raise Refused(f"{received} is not within the past year", field="received")
        if _is_waiting(db, retailer_id):
            raise Refused(
                f"the application of {retailer_id} is already recorded; see `gateway deadline list`"
            )
        window = limit.starting(instance, business_days(instance).close_of(received) if received else now)
        obligations.track(db, _OWED, _SUBJECT, retailer_id, window, owed_by="distributor")
        audit_log.record(db, now, actor, "security: application received", retailer_id, day=received or today)
    return window.due_at


def state(instance: Instance, retailer_id: str, charges: Decimal, carbon: Decimal, actor: str) -> Requirement:
    """From its projected daily charges, and the ratings on file."""
    formula = security_terms(instance).requirement
    with instance.database.write() as db:
        group, now = groups.check_member(instance, db, retailer_id), instance.now(db)
        ratings = cover.ratings_on(security.ratings(db, group.members), instance.today(db))
        found = requirement(formula, charges, carbon, (rating.grade for rating in ratings))
        send_notice(
            instance,
            db,
            retailer_id,
            f"Your security requirement, under {cited(formula.section)}",
            f"On projected charges of {dollars(charges)} a day, it is {dollars(found.required)}:",
            *notices.working(found),
            source="security",
        )
        obligations.meet(db, _OWED, _SUBJECT, retailer_id, now)
        audit_log.record(db, now, actor, "security: requirement stated", retailer_id, required=found.required)
    return found


def _is_waiting(db: Connection, retailer_id: str) -> bool:
    return any(each.retailer_id == retailer_id for each in tracked.open_of_kind(db, _OWED))
