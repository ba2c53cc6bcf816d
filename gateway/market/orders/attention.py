"""What staff should know of field orders."""

from collections.abc import Iterator, Sequence

from gateway.exchange.capability import Attention
from gateway.instance.home import Instance
from gateway.market.orders import access, book, holds
from gateway.market.orders.terms import order_terms, service_rules
from gateway.sites.timeline import timelines
from gateway.store import field_orders, order_facts
from gateway.store.database import Connection
from gateway.store.field_orders import DISCONNECT, ENERGIZE
from rating.periods import add_months

_DAY = 86_400
_NAMED = 5


def _some(names: Sequence[object]) -> str:
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return ", ".join(map(str, names[:_NAMED])) + more


def open_orders(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    today = instance.calendar.local(now).date()
    due = [order for order in book.list_orders(instance, db) if order["not_before"] <= today]
    off = [o["order_id"] for o in due if o["work"] == ENERGIZE and o["residential"] is not False]
    critical = [o["order_id"] for o in due if holds.REACHED in o["awaits"]]
    held = [o["order_id"] for o in due if o["hold"]]
    withdrawn = [order.id for order in field_orders.withdrawn_since(db, now - _DAY)]
    unpriced = [order.id for order in field_orders.unpriced(db)]
    see = "See `gateway order list`"
    if due:
        yield Attention("notice", "orders open", f"Field orders due: {len(due):,}", see)
    if off:
        yield Attention(
            "warning", "orders to energize", f"Homes wait to be energized: order {_some(off)}", see
        )
    if critical:
        # Naming the orders would tell whose health it is to anyone who gets an alert.
        text = f"Someone depends on a supply that is to be disconnected, in {len(critical)} of the orders"
        remedy = "Find them in `gateway order list`, reach the customer, then `gateway order confirm`"
        yield Attention("warning", "orders critical", text, remedy)
    if held:
        yield Attention("notice", "orders held", f"On hold: order {_some(held)}", f"{see} for why")
    if withdrawn:
        text = f"Disconnects withdrawn in the last day: order {_some(withdrawn)}"
        yield Attention("warning", "orders withdrawn", text, "Make sure that no crew still holds them")
    if unpriced:
        text = f"The tariff has no price for the fee of order {_some(unpriced)}"
        yield Attention("warning", "orders unpriced", text, "Give it with `gateway order fee`")


def long_disconnected(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    if rule := order_terms(instance).permanent:
        day = add_months(instance.calendar.day_of(now), -rule.after_months)
        long = [order.site_id for order in field_orders.still_off(db, instance.calendar.start_of(day))]
        known, kept = timelines(db, long), order_facts.kept_temporary(db, long)
        still = [site_id for site_id in long if not known[site_id].energized and not known[site_id].retired]
        if off := [site_id for site_id in still if site_id not in kept]:
            text = (
                f"Off for over {rule.after_months} months, "
                f"and may become permanent ({rule.section}): {_some(off)}"
            )
            remedy = "To make it so, `gateway order raise SITE --work disconnect --reason permanent`"
            yield Attention("notice", "long disconnected", text, remedy)


def without_access(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    if rule := service_rules(instance).disconnect_without_access:
        sites = [
            premises.site.id
            for premises in access.unreached(instance, db)
            if access.months_without_access(instance, premises) >= rule.months
            and not premises.open_orders(DISCONNECT)
        ]
        if sites:
            text = f"No access for {rule.months} months or more ({rule.section}): {_some(sites)}"
            remedy = "You may `gateway order raise SITE --work disconnect --reason no_access`"
            yield Attention("notice", "no access", text, remedy)
