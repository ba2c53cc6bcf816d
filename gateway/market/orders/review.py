"""Brings orders into line with a change of retailer or season, and tells retailers what they take over."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from gateway.exchange.notices import send_notice
from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.market.orders import book, holds, leaving, winter
from gateway.market.orders.premises import SAFETY, Premises, premises_of
from gateway.market.orders.winter import Hold
from gateway.store import audit_log, field_orders, order_facts
from gateway.store.database import Connection
from gateway.store.field_orders import LIMITED, WITHDRAWN, Order
from gateway.store.order_facts import Notice

_NEWS = {
    SAFETY: "was disconnected for safety. An ENR will wait until the hazard is cleared",
    "stands": "is to be disconnected, as its last retailer asked. An ENR withdraws the order",
    "passes": "is to be energized from {day}, as its last retailer asked. The order and its fee are now "
    "yours, with the request ID {reference}. A DER withdraws it",
    "falls": "had an order to {work} it, which fell when its retailer changed. Ask again if it is wanted",
}


def review_orders(
    instance: Instance, db: Connection, outbox: Outbox, now: int, site_ids: Collection[str] | None = None
) -> None:
    """Call this after any change of retailer. With no sites named, it looks at them all."""
    concerned = field_orders.sites_to_review(db, site_ids)
    if not concerned:
        return
    known = premises_of(instance, db, concerned)
    rules = holds.rules_of(instance)
    ending: dict[Hold, list[Order]] = defaultdict(list)
    news = []
    for premises in known.values():
        for order in premises.open_orders(*book.ANSWERS):
            fate = holds.fate_at(rules, order, premises, now)
            if cause := _cause_to_end(rules, order, premises, now):
                ending[cause].append(order)
            if fate == leaving.PASSES and not cause:
                pass_on(instance, db, outbox, now, order, premises)
            elif fate.heir_told and cause in (None, holds.RETAILER_CHANGED):
                news.append((Notice(order.id, _heir(instance, premises, now), fate.order), order))
    for cause, ended in ending.items():
        book.close(instance, db, outbox, ended, WITHDRAWN, now, cause.reason, cause.text)
    _write(instance, db, _untold(db, news))
    tell_of_supply(instance, db, outbox, now, known.values())


def pass_on(
    instance: Instance, db: Connection, outbox: Outbox, now: int, order: Order, premises: Premises
) -> Order:
    """It keeps its number, which a crew may already hold."""
    note = "the site has left you; the order passes to its new retailer"
    book.tell(instance, outbox, [order], now, holds.RETAILER_CHANGED.reason, note)
    passed = order.as_told_to(_heir(instance, premises, now))
    field_orders.replace(db, passed)
    _write(instance, db, [(Notice(order.id, passed.retailer_id, leaving.PASSES.order), passed)])
    parties = {"asked_by": order.retailer_id, "request": order.request_id, "to": passed.retailer_id}
    audit_log.record(db, now, "gateway", "order passed on", order.site_id, order=order.id, **parties)
    return passed


def tell_of_supply(
    instance: Instance, db: Connection, outbox: Outbox, now: int, sites: Iterable[Premises]
) -> None:
    """Whoever serves a site, or is to, hears once of its limiter or its hazard."""
    day = instance.calendar.day_of(now)
    news = []
    for premises in sites:
        if premises.limited or SAFETY in premises.cut_for:
            matter = LIMITED if premises.limited else SAFETY
            order = premises.worked[-1]
            retailer_ids = sorted(premises.timeline.retailers_from(day))
            news += [(Notice(order.id, retailer_id, matter), order) for retailer_id in retailer_ids]
    untold = _untold(db, news)
    limiters = [order.as_told_to(notice.retailer_id) for notice, order in untold if notice.matter == LIMITED]
    book.tell(instance, outbox, limiters, now, "limiter_fitted", "the site has a limiter; an ENR removes it")
    _write(instance, db, [(notice, order) for notice, order in untold if notice.matter == SAFETY])


def _cause_to_end(rules: holds.Rules, order: Order, premises: Premises, now: int) -> Hold | None:
    """The distributor's own disconnects wait out the winter. A retailer must ask again."""
    if cause := holds.overtaken(rules, order, premises, now):
        return cause
    found = holds.hold(rules, order, premises, now, {})
    return found if found and found.reason == winter.WINTER and order.retailer_id else None


def _heir(instance: Instance, premises: Premises, now: int) -> str:
    timeline = premises.timeline
    return timeline.retailer_on(instance.calendar.day_of(now)) or timeline.service[0].retailer_id


def _untold(db: Connection, news: Sequence[tuple[Notice, Order]]) -> list[tuple[Notice, Order]]:
    about = dict(news)
    return [(notice, about[notice]) for notice in order_facts.note_told(db, about)]


def _write(instance: Instance, db: Connection, news: Sequence[tuple[Notice, Order]]) -> None:
    """One letter to each retailer."""
    letters = defaultdict(list)
    for notice, order in news:
        text = _NEWS[notice.matter].format(day=order.not_before, reference=order.reference, work=order.work)
        letters[notice.retailer_id].append(f"Site {order.site_id} {text}.")
    for retailer_id, lines in letters.items():
        send_notice(instance, db, retailer_id, "Notice of field work", *lines, source="field orders")
