"""Ends service to a retailer: a notice, and then each of its sites falls to default supply."""

from datetime import date
from typing import NamedTuple

from gateway.errors import Refused
from gateway.exchange.notices import notices, send_notice
from gateway.exchange.outbox import Outbox
from gateway.instance.business_days import business_days
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.market.enrolment import correction, default_supply
from gateway.market.terms import market_terms
from gateway.progress import Progress, batched, no_progress
from gateway.sites.timeline import timelines
from gateway.store import audit_log, de_enrolments, retailers, sites
from gateway.store.database import Connection
from gateway.store.de_enrolments import DISCONTINUED, OVERTAKEN, PENDING, REVOKED, Discontinuance, Fall
from transactions.errors import shown


class Discontinued(NamedTuple):
    """`effective` is the first day of default supply, and `notice` the name of the file sent."""

    effective: date
    sites: int
    notice: str


def discontinue(
    instance: Instance,
    retailer_id: str,
    reason: str,
    actor: str,
    *,
    on: date | None = None,
    immediate: bool = False,
    dry_run: bool = False,
    progress: Progress = no_progress,
) -> Discontinued:
    if dry_run:
        with instance.database.read() as db:
            effective = _effective(instance, db, instance.now(db), retailer_id, reason, on, immediate)
            return Discontinued(effective, sites.served_counts(db, effective).get(retailer_id, 0), "")
    with instance.database.write() as db:
        return give_notice(
            instance,
            db,
            instance.now(db),
            retailer_id,
            reason,
            actor,
            on=on,
            immediate=immediate,
            progress=progress,
        )


def give_notice(
    instance: Instance,
    db: Connection,
    now: int,
    retailer_id: str,
    reason: str,
    actor: str,
    *,
    on: date | None = None,
    immediate: bool = False,
    progress: Progress = no_progress,
) -> Discontinued:
    """`immediate` is for terms that allow no notice period. It may also bring an earlier notice forward."""
    effective = _effective(instance, db, now, retailer_id, reason, on, immediate)
    _take_back(instance, db, retailer_id)
    de_enrolments.add_discontinuance(db, Discontinuance(retailer_id, now, effective, reason))
    moved = seen = 0
    site_ids = sites.ever_served_by(db, retailer_id)
    with notices(instance, db, now) as outbox:
        for page in batched(site_ids):
            moved += _move(instance, db, outbox, now, retailer_id, effective, page)
            progress(seen := seen + len(page), len(site_ids))
    section = "" if immediate else market_terms(instance).discontinuance.section
    notice = send_notice(
        instance,
        db,
        retailer_id,
        "Notice of discontinuance" + (f", under section {section}" if section else ""),
        f"Reason: {reason}",
        "You may enrol no more sites.",
        f"On {effective}, each site that you still serve falls to default supply.",
        f"Sites affected today: {moved}",
        source="discontinuance",
    )
    audit_log.record(
        db,
        now,
        actor,
        "retailer discontinued",
        retailer_id,
        reason=reason,
        effective=effective,
        sites=moved,
        immediate=immediate,
    )
    return Discontinued(effective, moved, notice)


def reinstate(instance: Instance, retailer_id: str, actor: str) -> int:
    """Let the retailer enrol again. Returns how many sites it keeps: those that have fallen stay fallen."""
    with instance.database.write() as db:
        now = instance.now(db)
        if not de_enrolments.discontinuance(db, retailer_id):
            raise Refused(f"retailer {shown(retailer_id)} is not discontinued")
        kept = _take_back(instance, db, retailer_id)
        lines = "The notice of discontinuance is withdrawn", f"Sites that you keep: {kept}"
        send_notice(instance, db, retailer_id, *lines, source="discontinuance")
        audit_log.record(db, now, actor, "retailer reinstated", retailer_id, sites=kept)
    return kept


def _effective(
    instance: Instance,
    db: Connection,
    now: int,
    retailer_id: str,
    reason: str,
    on: date | None,
    immediate: bool,
) -> date:
    retailers.known(db, retailer_id)
    if retailer_id == instance.settings.default_supplier:
        raise Refused("the default supplier cannot be discontinued: its sites would have no retailer")
    if not reason.strip():
        raise Refused("give a reason, which the notice will state")
    rules = market_terms(instance)
    ends = (
        now
        if immediate
        else business_days(instance).notice_ends(now, rules.discontinuance.notice_business_days)
    )
    earliest = instance.calendar.day_of(ends) + DAY
    if on and not 0 <= (on - earliest).days <= rules.days_ahead:
        raise Refused(
            f"the terms allow a date from {earliest} to {earliest + DAY * rules.days_ahead}", field="on"
        )
    earlier = de_enrolments.discontinuance(db, retailer_id)
    if earlier and earlier.effective <= (on or earliest):
        raise Refused(f"retailer {retailer_id} is already discontinued, from {earlier.effective}")
    return on or earliest


def _move(
    instance: Instance,
    db: Connection,
    outbox: Outbox,
    now: int,
    retailer_id: str,
    effective: date,
    page: list[str],
) -> int:
    known = timelines(db, page)
    too_late = [
        service
        for timeline in known.values()
        for service in timeline.service_after(effective - DAY)
        if service.retailer_id == retailer_id
    ]
    for service in too_late:
        correction.undo_and_tell(instance, db, outbox, now, service, "the retailer was discontinued")
    known |= timelines(db, [service.site_id for service in too_late])
    held = [
        site_id
        for site_id, timeline in known.items()
        if timeline.retailer_on(effective) == retailer_id == timeline.retailer_on(effective - DAY)
    ]
    later = [fall for fall in de_enrolments.pending_of(db, held).values() if fall.effective > effective]
    default_supply.call_off(instance, db, later, OVERTAKEN, effective)
    falls = [Fall(site_id, retailer_id, effective, DISCONTINUED, "", now) for site_id in held]
    default_supply.schedule(instance, db, falls)
    return len(falls)


def _take_back(instance: Instance, db: Connection, retailer_id: str) -> int:
    """Remove a discontinuance. If its day has not come, the retailer's own de-enrolments stand again."""
    notice = de_enrolments.discontinuance(db, retailer_id)
    de_enrolments.remove_discontinuance(db, retailer_id)
    if not notice or notice.effective <= instance.calendar.day_of(instance.now(db)):
        return 0
    falls = [f for f in de_enrolments.by_discontinuance(db, retailer_id) if f.effective >= notice.effective]
    pending = [fall for fall in falls if fall.state == PENDING]
    default_supply.call_off(instance, db, pending, REVOKED)
    de_enrolments.set_state(db, falls, REVOKED)
    kept = {fall.site_id for fall in pending}
    own = [f for f in de_enrolments.overtaken_on(db, retailer_id, notice.effective) if f.site_id in kept]
    known = timelines(db, [fall.site_id for fall in own])
    default_supply.bring_back(
        instance, db, [f for f in own if known[f.site_id].service[-1].start < notice.effective]
    )
    return len(kept)
