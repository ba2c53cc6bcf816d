"""Staff's word on what a disconnect waits for, and a customer's choice to keep one temporary."""

from gateway.errors import Refused
from gateway.exchange.notices import notices, send_notice
from gateway.instance.home import Instance
from gateway.market.orders import book, holds
from gateway.market.orders.book import ListedOrder
from gateway.market.orders.premises import PERMANENT, premises_at
from gateway.sites.catalogue import listed_site
from gateway.store import audit_log, field_orders, order_facts
from gateway.store.database import Connection
from gateway.store.field_orders import DISCONNECT, OPEN, WITHDRAWN, Order
from transactions.errors import shown

STEPS = {
    holds.REACHED: "The customer was reached",
    holds.NOTICE: "The customer was given notice",
    holds.OWNER: "The customer is the owner, or the owner has given written permission",
}


def confirm(
    instance: Instance, number: int, step: str, note: str, actor: str, at: int | None = None
) -> ListedOrder:
    """`at` is when it happened, and defaults to now."""
    if step not in STEPS:
        raise Refused(f"{shown(step)} is not something to confirm: {', '.join(STEPS)}")
    if not note.strip():
        raise Refused("give a note that says who, and how")
    with instance.database.write() as db:
        now, order = instance.now(db), book.numbered(db, number)
        at = now if at is None else at
        rules = holds.rules_of(instance)
        if order.state != OPEN:
            raise Refused(f"order {number} is {order.state}")
        if at > now:
            raise Refused(f"{instance.calendar.show(at)} is in the future")
        awaited = holds.awaited(rules, order, premises_at(instance, db, order.site_id))
        if step not in (each.reason for each in awaited):
            raise Refused(f"order {number} does not wait for `{step}`")
        if step == holds.REACHED:
            order = order._replace(reached_at=at)
        elif step == holds.OWNER:
            order = order._replace(permitted_at=at)
        else:
            ends_at = rules.service.breach_notice.due(instance, at)
            order = order._replace(notice_ends_at=ends_at)
            _warn_retailers(instance, db, now, order, ends_at)
        field_orders.replace(db, order)
        detail = {"step": step, "when": instance.calendar.show(at), "note": note}
        audit_log.record(db, now, actor, "order confirmed", order.site_id, order=number, **detail)
        return book.describe(instance, db, [order])[0]


def _warn_retailers(instance: Instance, db: Connection, now: int, order: Order, ends_at: int) -> None:
    section = holds.rules_of(instance).service.breach_notice.section
    text = (
        f"The customer at site {order.site_id} has notice ({section}) that we may disconnect it "
        f"from {instance.calendar.show(ends_at)}. Reason: {order.reason.replace('_', ' ')}."
    )
    timeline = premises_at(instance, db, order.site_id).timeline
    for retailer_id in sorted(timeline.retailers_from(instance.calendar.day_of(now))):
        send_notice(instance, db, retailer_id, "Notice of field work", text, source="field orders")


def keep_temporary(instance: Instance, site: str, note: str, actor: str, *, withdraw: bool = False) -> str:
    """S 9.13. The choice lasts until the site is next energized. Returns the site's ID."""
    if not note.strip():
        raise Refused("give a note that says who asked, and how")
    with instance.database.write() as db:
        now, site_id = instance.now(db), listed_site(instance, db, site)
        premises = premises_at(instance, db, site_id)
        if withdraw:
            if not order_facts.end_temporary(db, site_id):
                raise Refused(f"nobody has asked that site {site_id} stay temporarily disconnected")
        elif premises.timeline.retired:
            raise Refused(f"site {site_id} is already permanently disconnected")
        else:
            order_facts.keep_temporary(db, site_id, now)
            ours = [order for order in premises.open_orders(DISCONNECT) if not order.retailer_id]
            permanent = [order for order in ours if order.reason == PERMANENT]
            with notices(instance, db, now) as outbox:
                book.close(instance, db, outbox, permanent, WITHDRAWN, now, "order_cancelled")
        action = "temporary disconnect no longer kept" if withdraw else "temporary disconnect kept"
        audit_log.record(db, now, actor, action, site_id, note=note)
    return site_id
