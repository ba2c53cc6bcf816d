"""ENR, DER and ROR. An accepted request becomes a field order, and is answered when that ends."""

from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import NamedTuple

from gateway.exchange.handler import Handler, Step, Verdict
from gateway.market.orders import book, winter
from gateway.market.orders.premises import PERMANENT, Premises, premises_of
from gateway.market.orders.review import review_orders
from gateway.market.orders.terms import order_terms
from gateway.market.site_requests import NOT_OF_RECORD, runs_of_distinct_sites, too_far
from gateway.market.terms import market_terms
from gateway.sites.catalogue import not_listed
from gateway.store import field_orders
from gateway.store.field_orders import DISCONNECT, DONE, ENERGIZE, LIMITER, READ, WITHDRAWN, Order
from transactions.profile import SUCCESS
from transactions.requests import OrderRequest

_ORDER_OPEN = Verdict("order_open", "site_id")


class _Answer(NamedTuple):
    message: str


def _decide(work: str, step: Step, requests: Sequence[OrderRequest]) -> list[Verdict]:
    return [
        verdict for run in runs_of_distinct_sites(requests) for verdict in _Requests(step, work, run).decide()
    ]


class _Requests:
    def __init__(self, step: Step, work: str, requests: dict[str, OrderRequest]) -> None:
        self._step = step
        self._work = work
        self._now = step.instance.calendar.local(step.now)
        self._days_ahead = market_terms(step.instance).days_ahead
        self._winter = order_terms(step.instance).winter
        self._orders = [self._order(request) for request in requests.values()]
        days = {order.not_before for order in self._orders} | set(winter.nights(self._now))
        self._forecasts = field_orders.forecasts_of(step.db, days)
        self._accepted: list[Order] = []
        self._crossed: list[Order] = []
        self._replaced: list[Order] = []

    def decide(self) -> list[Verdict]:
        step = self._step
        site_ids = {order.site_id for order in self._orders}
        # A file that waited out a stoppage speaks of its own day, and may name a site that has since left.
        waited = step.instance.calendar.day_of(step.received_at) != step.instance.calendar.day_of(step.now)
        if not waited:
            review_orders(step.instance, step.db, step.outbox, step.now, site_ids)
        known = premises_of(step.instance, step.db, site_ids)
        verdicts = []
        for order in self._orders:
            if order.site_id in known:
                verdict = self._judge(order, known[order.site_id])
            else:
                verdict = not_listed(step.instance.profile, order.site_id)._replace(detail="")
            message = verdict.detail or step.instance.profile.code(verdict.reason).text
            verdicts.append(verdict._replace(values=_Answer(message)))
        note = f"withdrawn by a later request to {self._work} the site"
        book.close(
            step.instance, step.db, step.outbox, self._crossed, WITHDRAWN, step.now, "order_crossed", note
        )
        book.close(step.instance, step.db, step.outbox, self._replaced, WITHDRAWN, step.now, "order_replaced")
        done = [order for order in book.enter(step.db, self._accepted) if order.state == DONE]
        book.tell(step.instance, step.outbox, done, step.now, SUCCESS)
        if waited:
            review_orders(step.instance, step.db, step.outbox, step.now, site_ids)
        return verdicts

    def _order(self, request: OrderRequest) -> Order:
        return Order(
            id=0,
            site_id=request.site_id,
            work=self._work,
            reason=request.disconnect_reason,
            retailer_id=self._step.retailer_id,
            request_id=request.transaction_id,
            not_before=max(request.requested_date or date.min, self._now.date()),
            received_at=self._step.received_at,
            business_function=request.business_function,
            priority=request.priority,
            contact=request.contact,
            phone=request.phone,
            message=request.message,
        )

    def _judge(self, order: Order, premises: Premises) -> Verdict:
        arrived = self._step.instance.calendar.day_of(order.received_at)
        if not premises.may_ask(order, arrived):
            return NOT_OF_RECORD
        if (order.not_before - self._now.date()).days > self._days_ahead:
            return too_far(self._days_ahead)
        if premises.timeline.retired:
            return Verdict("permanently_disconnected", "site_id")
        if order.work == READ:
            return self._read(order, premises, arrived)
        if order.work == ENERGIZE:
            return self._energize(order, premises)
        return self._disconnect(order, premises)

    def _read(self, order: Order, premises: Premises, arrived: date) -> Verdict:
        """Each retailer at a switch may ask. The one that is coming has its read no sooner than that day."""
        if any(other.retailer_id == order.retailer_id for other in premises.open_orders(READ)):
            return _ORDER_OPEN
        timeline = premises.timeline
        if timeline.retailer_on(arrived) != order.retailer_id:
            coming = timeline.service_after(arrived)
            switch = next(each.start for each in coming if each.retailer_id == order.retailer_id)
            order = order._replace(not_before=max(order.not_before, switch))
        return self._accept(order)

    def _energize(self, order: Order, premises: Premises) -> Verdict:
        """An order for a later day does not keep a customer waiting."""
        later = premises.open_orders(ENERGIZE)
        if any(other.not_before <= order.not_before for other in later):
            return _ORDER_OPEN
        crossed = premises.open_orders(DISCONNECT, LIMITER)
        if any(not other.retailer_id and other.work == DISCONNECT for other in crossed):
            return Verdict("distributor_order", "site_id")
        needless = premises.energized and not premises.limited
        if needless and not crossed:
            return Verdict("already_energized", "site_id")
        self._replaced += later
        return self._accept(order, crossed, needless)

    def _disconnect(self, order: Order, premises: Premises) -> Verdict:
        if premises.open_orders(DISCONNECT):
            return _ORDER_OPEN
        crossed = premises.open_orders(ENERGIZE)
        needless = not premises.energized and order.reason != PERMANENT
        if any(other.retailer_id != order.retailer_id for other in crossed):
            return Verdict("order_open", "site_id", "another party has ordered the site energized")
        if needless and not crossed:
            return Verdict("already_disconnected", "site_id")
        days = [order.not_before]
        if winter.claimed_exception(self._winter, order.reason) or not (premises.energized or crossed):
            days = []
        if crossed:
            # Withdrawing the ENR keeps the site off from now, and nobody confirms an exception first.
            days.append(self._now.date())
        for day in days:
            nights = winter.nights(self._now) if day == self._now.date() else [day]
            low = winter.lowest(self._forecasts, order.site_id, nights)
            found = winter.protection(self._winter, premises.site.residential, day, low)
            if found and found.reason != winter.NO_FORECAST:
                return Verdict(found.reason, "site_id", found.text)
        if crossed and premises.critical:
            return Verdict("supply_protected", "site_id")
        return self._accept(order, crossed, needless)

    def _accept(self, order: Order, crossed: Sequence[Order] = (), needless: bool = False) -> Verdict:
        """The later request wins. If that leaves nothing for a crew to do, it is done at once, for no fee."""
        step = self._step
        self._crossed += crossed
        if needless:
            order = order._replace(state=DONE, closed_at=step.now, status=SUCCESS, note="no visit was needed")
        self._accepted.append(order)
        return Verdict()


def _handler(kind: str, work: str) -> Handler[OrderRequest]:
    failed = book.ANSWERS[work].failed
    return Handler(
        kind,
        partial(_decide, work),
        request=OrderRequest,
        answer=failed,
        answer_fields=_Answer._fields,
        answers_success=False,
    )


ENR = _handler("ENR", ENERGIZE)
DER = _handler("DER", DISCONNECT)
ROR = _handler("ROR", READ)
