"""What follows from work that was done: for the site, its other orders, and its retailers."""

from datetime import date
from typing import NamedTuple

from gateway.deadlines import obligations
from gateway.errors import Refused
from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.market import terms
from gateway.market.enrolment import default_supply
from gateway.market.enrolment.handover import reads_follow
from gateway.market.enrolment.notices import tell_lost
from gateway.market.orders import book, review
from gateway.market.orders.premises import NON_PAYMENT, PERMANENT, SAFETY, Premises, premises_at
from gateway.market.orders.terms import order_terms
from gateway.sites import changes
from gateway.sites.timeline import Timeline, timeline_of
from gateway.store import customers, de_enrolments, field_orders, order_facts
from gateway.store.database import Connection
from gateway.store.de_enrolments import Fall
from gateway.store.field_orders import (
    DISCONNECT,
    DONE,
    ENERGIZE,
    LIMITED,
    LIMITER,
    OFF,
    ON,
    OPEN,
    READ,
    WITHDRAWN,
    Order,
)
from gateway.store.order_facts import Notice
from transactions.profile import SUCCESS

_RESTORE = "restore"


class Work(NamedTuple):
    """`order` and `premises` are as they were before it. A read has no `effect` on the supply."""

    order: Order
    premises: Premises
    at: int
    effect: str
    exception: str
    note: str


def carry_out(instance: Instance, db: Connection, outbox: Outbox, now: int, work: Work) -> None:
    order, premises = work.order, work.premises
    if work.effect == LIMITED and not premises.energized:
        raise Refused(f"site {order.site_id} is disconnected, so a limiter cannot be fitted")
    status = "limiter_fitted" if work.effect == LIMITED else SUCCESS
    told = {order.retailer_id} if order.state == OPEN else set()
    if order.state == OPEN:
        book.close(instance, db, outbox, [order], DONE, work.at, status, work.note)
    field_orders.set_work(db, order.id, work.effect, work.at, work.exception)
    if not work.effect:
        _share_read(instance, db, outbox, work)
        return
    if work.effect != LIMITED:
        _change_supply(instance, db, outbox, now, work)
    told |= _close_needless(instance, db, outbox, work)
    after = premises_at(instance, db, order.site_id)
    concerned = sorted(after.timeline.retailers_from(instance.calendar.day_of(now)))
    unasked = [order.as_told_to(retailer_id) for retailer_id in concerned if retailer_id not in told]
    book.tell(instance, outbox, unasked, work.at, status)
    if work.effect == LIMITED:
        order_facts.note_told(db, [Notice(order.id, retailer_id, LIMITED) for retailer_id in concerned])
    review.tell_of_supply(instance, db, outbox, now, [after])
    if work.effect == ON:
        for kind in (terms.DE_ENROLMENT_AFTER_DISCONNECT, terms.CUSTOMER_AFTER_DISCONNECT):
            for retailer_id in concerned:
                obligations.withdraw(db, kind, order.site_id, retailer_id, now)
    elif order.state != OPEN and not premises.open_orders(ENERGIZE):
        note = f"Order {order.id} was carried out, and withdrawn before that was reported"
        restore = book.own_order(instance, now, order.site_id, ENERGIZE, _RESTORE, note)
        book.enter(db, [restore._replace(priority="URGENT")])
    elif order.state == OPEN and work.effect == OFF and order.reason == NON_PAYMENT:
        _track_non_payment(instance, db, now, order, premises)


def _change_supply(instance: Instance, db: Connection, outbox: Outbox, now: int, work: Work) -> None:
    """A site is billed as energized for any day on which it was, even for an hour."""
    order, timeline = work.order, work.premises.timeline
    day = instance.calendar.day_of(work.at)
    on = work.effect == ON
    with reads_follow(instance, db, outbox, [order.site_id], day):
        changes.set_energized(instance, db, timeline, day if on else day + DAY, on)
    if on:
        order_facts.end_temporary(db, order.site_id)
        if timeline.state_on(day).retired and order.reason != _RESTORE:
            _begin_new_service(instance, db, outbox, now, timeline, day)
    elif order.reason == PERMANENT:
        changes.set_retired(instance, db, timeline_of(db, order.site_id), day + DAY, True)
        obligations.withdraw(db, book.FOLLOW_UP, order.site_id, "", now)


def _begin_new_service(
    instance: Instance, db: Connection, outbox: Outbox, now: int, timeline: Timeline, day: date
) -> None:
    """The last retailer's responsibility ended (A 9.1(8)), so a new applicant has default supply (S 8.1)."""
    site_id, last = timeline.site.id, timeline.service_on(day)
    if not last or last.retailer_id == instance.settings.default_supplier or last.start == day:
        return
    with reads_follow(instance, db, outbox, [site_id], day):
        pending = list(de_enrolments.pending_of(db, [site_id]).values())
        default_supply.call_off(instance, db, pending, de_enrolments.OVERTAKEN, day)
        default_supply.schedule(instance, db, [Fall(site_id, last.retailer_id, day, "new_service", "", now)])
    tell_lost(outbox, [(last, day)])


def _share_read(instance: Instance, db: Connection, outbox: Outbox, work: Work) -> None:
    """One visit answers both retailers at a switch."""
    order, day = work.order, instance.calendar.local(work.at).date()
    if order.retailer_id:
        others = [other for other in work.premises.open_orders(READ) if other.retailer_id and other != order]
        due = [other for other in others if other.not_before <= day and other.received_at <= work.at]
        book.close(instance, db, outbox, due, DONE, work.at, note=f"done by order {order.id}")


def _close_needless(instance: Instance, db: Connection, outbox: Outbox, work: Work) -> set[str]:
    """End the site's other orders that this work has left with nothing to do. Returns who was told."""
    order, told = work.order, set()
    for_good = work.effect == OFF and order.reason == PERMANENT
    alike = {ON: [ENERGIZE], OFF: [DISCONNECT, LIMITER], LIMITED: [LIMITER]}[work.effect]
    for other in work.premises.open_orders(*alike):
        if other.id == order.id:
            continue
        if other.work == LIMITER or (for_good and not other.retailer_id):
            book.close(instance, db, outbox, [other], WITHDRAWN, work.at, "order_cancelled")
        elif for_good or other.reason not in (SAFETY, PERMANENT):
            book.close(instance, db, outbox, [other], DONE, work.at, note=f"done by order {order.id}")
            told.add(other.retailer_id)
    return told


def _track_non_payment(
    instance: Instance, db: Connection, now: int, order: Order, premises: Premises
) -> None:
    """The time runs from when the retailer is told."""
    rules, last = order_terms(instance).non_payment, premises.timeline.service[-1]
    staying = last.retailer_id == order.retailer_id != instance.settings.default_supplier
    informed = customers.updated_since(db, [order.site_id], order.retailer_id, order.received_at - 86_400)
    for kind, limit, owed in (
        (terms.DE_ENROLMENT_AFTER_DISCONNECT, rules.de_enrolment, staying),
        (terms.CUSTOMER_AFTER_DISCONNECT, rules.customer_information, not informed),
    ):
        if limit and owed:
            obligations.track(db, kind, order.site_id, order.retailer_id, limit.starting(instance, now))
