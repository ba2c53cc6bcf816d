"""Undoes an enrolment, so that the retailer before it never lost the site."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from gateway.deadlines import obligations
from gateway.errors import Refused
from gateway.exchange.notices import notices
from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.market import terms
from gateway.market.enrolment import default_supply
from gateway.market.orders.book import withdraw_stale
from gateway.meter.delivery import deliver
from gateway.sites.catalogue import listed_site
from gateway.sites.service import Served, tell_gained, tell_lost
from gateway.store import audit_log, de_enrolments, reads, sites, unbilled
from gateway.store.database import Connection, Row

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
        history = sites.service_of(db, [site_id])[site_id]
        enrolments = [row for row in history if row.request_id and switch_date in (None, row.start)]
        if not enrolments:
            raise Refused(
                f"site {site_id} has no enrolment{f' from {switch_date}' if switch_date else ''} to undo"
            )
        wrong = enrolments[-1]
        with notices(instance, db, now) as outbox:
            restored_to = undo(instance, db, outbox, now, wrong, reason)
            if restored_to != wrong.retailer_id:
                tell_lost(outbox, wrong.retailer_id, [(wrong, wrong.start)])
        done = Corrected(site_id, wrong.start, wrong.retailer_id, restored_to)
        audit_log.record(db, now, actor, "enrolment undone", site_id, reason=reason, **done._asdict())
    return done


def undo(instance: Instance, db: Connection, outbox: Outbox, now: int, wrong: Row, reason: str) -> str:
    """Returns who serves the site from the switch date instead. The caller tells the retailer that erred."""
    site_id, today = wrong.site_id, instance.calendar.day_of(now)
    before = sites.service_of(db, [site_id])[site_id]
    position = [row.start for row in before].index(wrong.start)
    previous, later = before[position - 1], before[position + 1 :]
    falls = de_enrolments.of_site(db, site_id)
    sites.remove_service(db, [(site_id, wrong.start)])
    standing = (de_enrolments.PENDING, de_enrolments.DONE)
    its_own = [f for f in falls if later and f.effective == later[0].start and f.state in standing]
    default_supply.call_off(db, its_own, de_enrolments.REVOKED)
    if its_own and its_own[0].state == de_enrolments.DONE and previous.retailer_id != later[0].retailer_id:
        tell_lost(outbox, later[0].retailer_id, [(later[0], later[0].start)])
    later = later[len(its_own) :]
    void = [
        f
        for f in falls
        if f.retailer_id == wrong.retailer_id
        and f.overtaken_on
        and wrong.start < f.overtaken_on
        and (not later or f.overtaken_on <= later[0].start)
    ]
    de_enrolments.set_state(db, void, de_enrolments.REVOKED)
    _resume_fall(instance, db, now, wrong, previous, later[0].start if later else date.max, falls)
    after = sites.service_of(db, [site_id])[site_id]
    restored = sites.in_force(after, wrong.start)
    _tell_restored(db, outbox, wrong, restored, previous, after)
    undone = de_enrolments.Undone(
        site_id, wrong.start, wrong.retailer_id, wrong.request_id, restored.retailer_id, now, reason
    )
    de_enrolments.add_undone(db, undone)
    for kind in (terms.CUSTOMER_AFTER_ENROLMENT, terms.CUSTOMER_WITH_DE_ENROLMENT):
        obligations.withdraw(db, kind, site_id, wrong.retailer_id, now)
    if wrong.start <= today:
        from_at = instance.calendar.start_of(wrong.start)
        # The period before the switch date may now run on past it.
        unbilled.revisit(db, [(site_id, from_at - 1)])
        until = instance.calendar.start_of(later[0].start) if later else reads.END_OF_TIME
        sent = reads.overlapping(db, [site_id], from_at, until).get(site_id, [])
        deliver(instance, outbox, sent, {site_id: before}, cancelled=True)
        deliver(instance, outbox, sent, {site_id: after})
    withdraw_stale(instance, db, outbox, now, [site_id])
    return str(restored.retailer_id)


def _resume_fall(
    instance: Instance, db: Connection, now: int, wrong: Row, previous: Row, until: date, falls: Sequence[Row]
) -> None:
    """The previous retailer does not get back a site that it had asked to leave, or may no longer serve."""
    overtaken = [f for f in falls if f.overtaken_on == wrong.start and f.retailer_id == previous.retailer_id]
    resumed = [fall for fall in overtaken if fall.effective < until][-1:]
    ended = de_enrolments.discontinuance(db, previous.retailer_id)
    effective = max(ended.effective, wrong.start) if ended else date.max
    if effective < min([until, *(fall.effective for fall in resumed)]):
        fall = default_supply.Fall(
            wrong.site_id, previous.retailer_id, effective, de_enrolments.DISCONTINUED, "", now
        )
        default_supply.schedule(instance, db, [fall])
        de_enrolments.set_state(db, overtaken, de_enrolments.OVERTAKEN, effective)
    elif resumed:
        default_supply.bring_back(instance, db, resumed)
    else:
        de_enrolments.set_state(db, overtaken, de_enrolments.OVERTAKEN, until)


def _tell_restored(
    db: Connection, outbox: Outbox, wrong: Row, restored: Row, previous: Row, after: Sequence[Row]
) -> None:
    """Where the site falls to default supply on the switch date itself, that has its own notice."""
    if restored.start != previous.start:
        return
    tell_gained(db, outbox, restored.retailer_id, [Served(*restored)._replace(start=wrong.start)], CORRECTION)
    following = next((row for row in after if row.start > wrong.start), None)
    fall = de_enrolments.pending_of(db, [wrong.site_id]).get(wrong.site_id)
    told_on_the_day = fall and fall.reason == de_enrolments.DISCONTINUED
    if following and following.retailer_id != restored.retailer_id and not told_on_the_day:
        tell_lost(outbox, restored.retailer_id, [(restored, following.start)])
