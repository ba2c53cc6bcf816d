"""Checks enrolments for what they would add, and bars a retailer that is restricted or suspended."""

import json
from collections.abc import Sequence

from gateway.exchange.handler import Step, Verdict
from gateway.exchange.notices import cited
from gateway.instance.home import Instance
from gateway.market.enrolment.rules import standing
from gateway.prudential import assessment, groups
from gateway.prudential import steps as s
from gateway.prudential.groups import Group
from gateway.prudential.projection import project_wanted, project_won
from gateway.prudential.terms import applies, restricts
from gateway.store import de_enrolments, retailers, security
from rating.security import dollars
from transactions.requests import EnrolmentRequest

_REFUSALS = {s.RESTRICTED: "security_restricted", s.SUSPENDED: "service_suspended"}


def gate(step: Step, records: Sequence[EnrolmentRequest]) -> Verdict | None:
    instance, db, me = step.instance, step.db, step.retailer_id
    if not applies(instance) or me == instance.settings.default_supplier:
        return None
    if standing(retailers.known(db, me), bool(de_enrolments.discontinuance(db, me))):
        return None
    group = groups.find(instance, db, me)
    if sanction := s.barring(security.steps(db, group_name=group.name, closed_at=None), step.received_at):
        detail = f"{sanction.reason}; see {cited(sanction.section)}"
        return Verdict(_REFUSALS[sanction.kind], "retailer_id", detail)
    if restricts(instance):
        return _beyond_cover(step, group, records)
    # A warning can wait for the dated work, and so does not slow the answer.
    requests = json.dumps(
        [(record.site_id, record.transaction_id) for record in records], check_circular=False
    )
    security.add_addition(db, me, requests, "0", "0")
    return None


def price_waiting(instance: Instance) -> None:
    """Work out what the enrolments that were let through have added."""
    while True:
        with instance.database.read() as db:
            if (row := security.next_unpriced(db)) is None:
                return
            day = instance.today(db)
            added = project_won(instance, db, day, row.retailer_id, json.loads(row.requests)).now
        with instance.database.write(exclusive=False) as db:
            security.price_addition(db, row.id, str(added.charges), str(added.carbon))


def _beyond_cover(step: Step, group: Group, records: Sequence[EnrolmentRequest]) -> Verdict | None:
    """A site that cannot be priced is the distributor's fault to mend, and no ground for refusal."""
    instance, db = step.instance, step.db
    found = assessment.since_last_check(instance, db, group) or assessment.current(instance, db, group)
    added = project_wanted(instance, db, found.day, group.members, {record.site_id for record in records}).now
    required = found.required_for(found.projection.now, added).required
    if required > max(found.cover, found.required):
        detail = (
            f"they would raise the requirement from {dollars(found.required)} to {dollars(required)}, "
            f"and security is {dollars(found.cover)}"
        )
        return Verdict("security_insufficient", "retailer_id", detail)
    security.add_addition(db, step.retailer_id, "", str(added.charges), str(added.carbon))
    return None
