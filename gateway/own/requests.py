"""A retailer's requests, and what became of each."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from gateway.exchange.outbox import LIVE
from gateway.own import orders
from gateway.own.codes import Coded, coded
from gateway.own.scope import NotFound, Scope
from gateway.store import de_enrolments, field_orders, own, requests, sites
from gateway.store.own import Request
from transactions.profile import SUCCESS
from transactions.stored import unpack

Position = own.Position
_DEPARTURES = {
    de_enrolments.PENDING: "The site leaves you on {day}",
    de_enrolments.DONE: "The site left you on {day}",
    de_enrolments.REVOKED: "It was revoked",
    de_enrolments.OVERTAKEN: "An enrolment came before it took effect",
    de_enrolments.AMENDED: "The distributor has since amended those days",
}


class OwnRequest(NamedTuple):
    """`sequel` is what has followed from an accepted one. `own_site` is whether the site can be looked at."""

    transaction_id: str
    kind: str
    site_id: str
    own_site: bool
    arrival: int
    line: int
    received: str
    answer: Coded
    sequel: str


class Values(NamedTuple):
    """By the names of their fields. Release 0.1.0 kept none."""

    asked: dict[str, object]
    answered: dict[str, object]


def latest(
    scope: Scope,
    limit: int,
    *,
    text: str = "",
    kind: str = "",
    refused: bool = False,
    arrival: int | None = None,
    before: Position | None = None,
) -> list[OwnRequest]:
    """`text` is a transaction ID or a site ID. A line that could not be read is no request."""
    wanted = own.RequestFilters(LIVE, text, kind, SUCCESS if refused else "", arrival, before)
    return _described(scope, own.latest_requests(scope.db, scope.retailer_id, wanted, limit))


def one(scope: Scope, at: Position) -> tuple[OwnRequest, Values]:
    row = own.request_at(scope.db, scope.retailer_id, at)
    if row is None:
        raise NotFound(f"request on line {at.line} of upload {at.arrival}")
    [described] = _described(scope, [row])
    if row.names_id is None:
        return described, Values({}, {})
    names, profile = requests.names_with_id(scope.db, row.names_id), scope.instance.profile
    answered = unpack(profile, names.answer, row.answer_values) if row.answer_values else {}
    return described, Values(unpack(profile, names.request, row.request_values or ""), answered)


def _described(scope: Scope, rows: Sequence[Request]) -> list[OwnRequest]:
    site_ids = {row.site_id for row in rows}
    served = list(filter(scope.owns, chain(*sites.service_of(scope.db, site_ids).values())))
    own_sites = {service.site_id for service in served}
    sequels = _sequels(scope, rows, served)
    return [
        OwnRequest(
            transaction_id=row.transaction_id,
            kind=row.kind,
            site_id=row.site_id,
            own_site=row.site_id in own_sites,
            arrival=row.arrival,
            line=row.line,
            received=scope.instance.calendar.show(row.received_at),
            answer=coded(scope, row.reason),
            sequel=sequels.get(row.transaction_id, ""),
        )
        for row in rows
    ]


def _sequels(scope: Scope, rows: Sequence[Request], served: Sequence[sites.Service]) -> dict[str, str]:
    """By transaction ID."""
    site_ids = {row.site_id for row in rows}
    work = list(chain(*field_orders.of_sites(scope.db, site_ids).values()))
    passed_on = {(order.site_id, order.received_at) for order in work if order.request_id == order.reference}
    undone = own.sites_undone(scope.db, scope.retailer_id, site_ids)
    found = {}
    # These two leave no row with the request's ID. Any row that has it speaks after them.
    for row in rows:
        if row.reason == SUCCESS and row.kind == "SRR" and row.site_id in undone:
            found[row.transaction_id] = "It was undone"
        if row.reason == SUCCESS and row.kind == "ENR" and (row.site_id, row.received_at) in passed_on:
            found[row.transaction_id] = "The order went with the site to its next retailer"
    for service in served:
        found[service.request_id] = f"The site is yours from {service.start}"
    for departure in own.departures(scope.db, scope.retailer_id, site_ids):
        found[departure.request_id] = _DEPARTURES.get(departure.state, "").format(day=departure.effective)
    for order in orders.described(scope, work):
        found[order.request_id] = _progress(order)
    return found


def _progress(order: orders.OwnOrder) -> str:
    name = f"Order {order.order_id}"
    if order.hold:
        return f"{name} is on hold: {order.hold}"
    if order.outcome and not order.outcome.success:
        return f"{name} ended with {order.outcome.code} {order.outcome.text}"
    return f"{name} is {order.state}"
