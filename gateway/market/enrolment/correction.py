"""Undoes an enrolment, so that the retailer before it never lost the site."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from gateway.deadlines import obligations
from gateway.errors import Refused
from gateway.exchange.notices import notices
from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.market import terms
from gateway.market.enrolment import default_supply
from gateway.market.enrolment.handover import reads_follow
from gateway.market.enrolment.notices import tell_gained, tell_lost
from gateway.market.orders.review import review_orders
from gateway.sites import changes
from gateway.sites.catalogue import listed_site
from gateway.sites.timeline import Timeline, timeline_of
from gateway.store import audit_log, de_enrolments
from gateway.store.database import Connection
from gateway.store.de_enrolments import (
    DISCONTINUED,
    DONE,
    OVERTAKEN,
    PENDING,
    REVOKED,
    DeEnrolment,
    Fall,
    Undone,
)
from gateway.store.sites import Service

CORRECTION = "CORRECTION"


class Corrected(NamedTuple):
    site_id: str
    switch_date: date
    enrolled_by: str
    restored_to: str


def correct_enrolment(
    instance: Instance, site: str, reason: str, actor: str, *, switch_date: date | None = None
) -> Corrected:
    """Undo the enrolment with this switch date, or the site's latest."""
    if not reason.strip():
        raise Refused("give a reason for the correction")
    with instance.database.write() as db:
        now, site_id = instance.now(db), listed_site(instance, db, site)
        history = timeline_of(db, site_id).service
        enrolments = [row for row in history if row.request_id and switch_date in (None, row.start)]
        if not enrolments:
            raise Refused(
                f"site {site_id} has no enrolment{f' from {switch_date}' if switch_date else ''} to undo"
            )
        wrong = enrolments[-1]
        with notices(instance, db, now) as outbox:
            restored_to = undo_and_tell(instance, db, outbox, now, wrong, reason)
        done = Corrected(site_id, wrong.start, wrong.retailer_id, restored_to)
        audit_log.record(db, now, actor, "enrolment undone", site_id, reason=reason, **done._asdict())
    return done


def undo_and_tell(
    instance: Instance, db: Connection, outbox: Outbox, now: int, wrong: Service, reason: str
) -> str:
    """As `undo`, where the retailer that enrolled has not asked for it."""
    restored_to = undo(instance, db, outbox, now, wrong, reason)
    if restored_to != wrong.retailer_id:
        tell_lost(outbox, [(wrong, wrong.start)])
    return restored_to


def undo(instance: Instance, db: Connection, outbox: Outbox, now: int, wrong: Service, reason: str) -> str:
    """Returns who serves the site from the switch date instead."""
    site_id = wrong.site_id
    before = timeline_of(db, site_id)
    unenrolled = Service(site_id, wrong.start, instance.settings.default_supplier)
    previous = before.service_on(wrong.start - DAY) or unenrolled
    falls = de_enrolments.of_site(db, site_id)
    with reads_follow(instance, db, outbox, [site_id], wrong.start):
        changes.remove_service(instance, db, [wrong])
        if previous is unenrolled:
            changes.start_service(instance, db, [unenrolled])
        until = _revoke_its_falls(
            instance, db, outbox, wrong, previous, before.service_after(wrong.start), falls
        )
        _resume_fall(instance, db, now, wrong, previous, until, falls)
        after = timeline_of(db, site_id)
        # Where the site falls to default supply on the switch date itself, that has its own notice.
        if after.service_on(wrong.start) == previous:
            _tell_restored(db, outbox, previous, wrong.start, after)
    restored_to = after.retailer_on(wrong.start)
    undone = Undone(site_id, wrong.start, wrong.retailer_id, wrong.request_id, restored_to, now, reason)
    de_enrolments.add_undone(db, undone)
    for kind in (terms.CUSTOMER_AFTER_ENROLMENT, terms.CUSTOMER_WITH_DE_ENROLMENT):
        obligations.withdraw(db, kind, site_id, wrong.retailer_id, now)
    review_orders(instance, db, outbox, now, [site_id])
    return restored_to


def _revoke_its_falls(
    instance: Instance,
    db: Connection,
    outbox: Outbox,
    wrong: Service,
    previous: Service,
    later: Sequence[Service],
    falls: Sequence[DeEnrolment],
) -> date:
    """A retailer cannot leave a site that it never had. Returns when the next service that stands begins."""
    its_own = [f for f in falls if later and f.effective == later[0].start and f.state in (PENDING, DONE)]
    default_supply.call_off(instance, db, its_own, REVOKED)
    if its_own and its_own[0].state == DONE and previous.retailer_id != later[0].retailer_id:
        tell_lost(outbox, [(later[0], later[0].start)])
    standing = later[len(its_own) :]
    until = standing[0].start if standing else date.max
    void = [
        fall
        for fall in falls
        if fall.retailer_id == wrong.retailer_id
        and fall.overtaken_on
        and wrong.start < fall.overtaken_on <= until
    ]
    de_enrolments.set_state(db, void, REVOKED)
    return until


def _resume_fall(
    instance: Instance,
    db: Connection,
    now: int,
    wrong: Service,
    previous: Service,
    until: date,
    falls: Sequence[DeEnrolment],
) -> None:
    """The previous retailer does not get back a site that it had asked to leave, or may no longer serve."""
    overtaken = [f for f in falls if f.overtaken_on == wrong.start and f.retailer_id == previous.retailer_id]
    resumed = [fall for fall in overtaken if fall.effective < until][-1:]
    ended = de_enrolments.discontinuance(db, previous.retailer_id)
    effective = max(ended.effective, wrong.start) if ended else date.max
    if effective < min([until, *(fall.effective for fall in resumed)]):
        forced = Fall(wrong.site_id, previous.retailer_id, effective, DISCONTINUED, "", now)
        default_supply.schedule(instance, db, [forced])
        de_enrolments.set_state(db, overtaken, OVERTAKEN, effective)
    elif resumed:
        default_supply.bring_back(instance, db, resumed)
    else:
        de_enrolments.set_state(db, overtaken, OVERTAKEN, until)


def _tell_restored(db: Connection, outbox: Outbox, restored: Service, day: date, timeline: Timeline) -> None:
    tell_gained(db, outbox, restored.retailer_id, [restored._replace(start=day)], CORRECTION)
    following = timeline.service_after(day)
    fall = de_enrolments.pending_of(db, [restored.site_id]).get(restored.site_id)
    told_on_the_day = fall and fall.reason == DISCONTINUED
    if following and following[0].retailer_id != restored.retailer_id and not told_on_the_day:
        tell_lost(outbox, [(restored, following[0].start)])
