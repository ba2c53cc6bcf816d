"""Field orders that the distributor raises itself."""

from gateway.errors import Refused
from gateway.exchange.notices import notices
from gateway.instance.home import Instance
from gateway.market.orders import book
from gateway.market.orders.book import ListedOrder
from gateway.market.orders.premises import PERMANENT, SAFETY, Premises, premises_of
from gateway.market.orders.terms import order_terms
from gateway.sites.catalogue import listed_site
from gateway.store import audit_log
from gateway.store.database import Connection
from gateway.store.field_orders import (
    DISCONNECT,
    ENERGIZE,
    LIMITER,
    WITHDRAWN,
    Order,
)
from transactions.errors import shown

OWN_REASONS = (SAFETY, "theft", PERMANENT)


def raise_order(instance: Instance, site: str, work: str, reason: str, note: str, actor: str) -> ListedOrder:
    """An order of the distributor's own. Winter protection holds it too, unless it is for safety."""
    with instance.database.write() as db:
        now, site_id = instance.now(db), listed_site(instance, db, site)
        premises = premises_of(db, [site_id])[site_id]
        _check(instance, premises, work, reason, now)
        with notices(instance, db, now) as outbox:
            crossed = premises.open_orders(ENERGIZE) if work == DISCONNECT else []
            book.close(instance, db, outbox, crossed, WITHDRAWN, now, "distributor_order")
        order = enter(instance, db, now, site_id, work, reason, note)
        audit_log.record(db, now, actor, "order raised", site_id, order=order.id, work=work, reason=reason)
        return book.describe(instance, db, [order])[0]


def _check(instance: Instance, premises: Premises, work: str, reason: str, now: int) -> None:
    site = f"site {premises.site.id}"
    if work not in book.ANSWERS:
        raise Refused(f"{shown(work)} is not a kind of work: {', '.join(book.ANSWERS)}")
    if (reason not in OWN_REASONS) if work == DISCONNECT else reason:
        raise Refused(f"a disconnect, and only a disconnect, needs a reason: {', '.join(OWN_REASONS)}")
    for other in premises.open_orders(work):
        if work != DISCONNECT or other.reason == reason:
            raise Refused(f"order {other.id} is already open for {site}")
    if (
        work == DISCONNECT
        and not premises.energized
        and (reason == "theft" or {reason, PERMANENT} & premises.cut_for)
    ):
        raise Refused(f"{site} is already disconnected")
    if work == LIMITER and not order_terms(instance).winter.limiter:
        raise Refused("these terms allow no limiter")
    if work == LIMITER and (premises.limited or not premises.energized):
        raise Refused(f"{site} is already {'limited' if premises.limited else 'disconnected'}")
    if work != ENERGIZE:
        return
    if premises.energized and not premises.limited:
        raise Refused(f"{site} is already energized")
    if others := premises.open_orders(DISCONNECT):
        raise Refused(f"order {others[0].id} to disconnect {site} is open; fail it first")
    on_default = (
        premises.timeline.retailer_on(instance.calendar.day_of(now)) == instance.settings.default_supplier
    )
    if not (premises.limited or on_default or PERMANENT in premises.cut_for):
        raise Refused(f"reconnecting {site} needs an ENR from its retailer")


def enter(
    instance: Instance,
    db: Connection,
    now: int,
    site_id: str,
    work: str,
    reason: str,
    note: str,
    priority: str = "",
) -> Order:
    today = instance.calendar.local(now).date()
    order = Order(
        id=0, site_id=site_id, work=work, reason=reason, retailer_id="", request_id="", business_function="",
        priority=priority, not_before=today, contact="", phone="", message=note, received_at=now,
    )  # fmt: skip
    return book.enter(db, [order])[0]
