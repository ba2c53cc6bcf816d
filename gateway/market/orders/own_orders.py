"""Field orders that the distributor raises itself."""

from gateway.errors import Refused
from gateway.exchange.notices import notices
from gateway.instance.home import Instance
from gateway.market.orders import book
from gateway.market.orders.access import months_without_access
from gateway.market.orders.book import ListedOrder
from gateway.market.orders.premises import (
    BREACHES,
    NO_ACCESS,
    PERMANENT,
    SAFETY,
    SPECIAL,
    Premises,
    premises_at,
)
from gateway.market.orders.terms import order_terms, service_rules
from gateway.sites.catalogue import listed_site
from gateway.store import audit_log, order_facts
from gateway.store.database import Connection
from gateway.store.field_orders import (
    DISCONNECT,
    ENERGIZE,
    LIMITER,
    READ,
    WITHDRAWN,
)
from transactions.errors import shown

OWN_REASONS = (SAFETY, "theft", PERMANENT, *BREACHES)


def raise_order(instance: Instance, site: str, work: str, reason: str, note: str, actor: str) -> ListedOrder:
    """An order of the distributor's own. Winter protection holds it too, unless it is for safety."""
    with instance.database.write() as db:
        now, site_id = instance.now(db), listed_site(instance, db, site)
        premises = premises_at(instance, db, site_id)
        _check(instance, premises, work, reason, now)
        if work == DISCONNECT:
            _check_grounds(instance, db, premises, reason)
        if work == READ and premises.turned_away:
            reason = SPECIAL
        with notices(instance, db, now) as outbox:
            crossed = premises.open_orders(ENERGIZE) if work == DISCONNECT else []
            book.close(instance, db, outbox, crossed, WITHDRAWN, now, "distributor_order")
        [order] = book.enter(db, [book.own_order(instance, now, site_id, work, reason, note)])
        audit_log.record(db, now, actor, "order raised", site_id, order=order.id, work=work, reason=reason)
        return book.describe(instance, db, [order])[0]


def _check(instance: Instance, premises: Premises, work: str, reason: str, now: int) -> None:
    site = f"site {premises.site.id}"
    if work not in book.ANSWERS:
        raise Refused(f"{shown(work)} is not a kind of work: {', '.join(book.ANSWERS)}", field="work")
    if (reason not in OWN_REASONS) if work == DISCONNECT else reason:
        raise Refused(
            f"a disconnect, and only a disconnect, needs a reason: {', '.join(OWN_REASONS)}", field="reason"
        )
    for other in premises.open_orders(work):
        if work != DISCONNECT or other.reason == reason:
            raise Refused(f"order {other.id} is already open for {site}")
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
    if not (premises.limited or on_default or premises.timeline.retired):
        raise Refused(f"reconnecting {site} needs an ENR from its retailer")


def _check_grounds(instance: Instance, db: Connection, premises: Premises, reason: str) -> None:
    site_id = premises.site.id
    # A site that is off may still be found unsafe, or be disconnected for good.
    adds = reason == PERMANENT or (reason == SAFETY and SAFETY not in premises.cut_for)
    if premises.timeline.retired or not (premises.energized or adds):
        raise Refused(f"site {site_id} is already disconnected")
    if reason == PERMANENT and order_facts.kept_temporary(db, [site_id]):
        raise Refused(
            f"the customer has asked that a disconnect of site {site_id} stay temporary; "
            "see `gateway order keep-temporary --withdraw`"
        )
    if reason == NO_ACCESS:
        rule = service_rules(instance).disconnect_without_access
        months = months_without_access(instance, premises)
        if not rule:
            raise Refused("these terms give no right to disconnect for want of access")
        if months < rule.months:
            raise Refused(
                f"{rule.section} needs {rule.months} months in a row without access, "
                f"and site {site_id} has {months}"
            )
