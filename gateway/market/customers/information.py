"""UCI: customer information, kept with its history. Every look at it is audited."""

from collections.abc import Sequence

from gateway.deadlines import obligations
from gateway.errors import Refused
from gateway.exchange.handler import Handler, Step, Verdict
from gateway.instance.home import Instance
from gateway.market import terms
from gateway.market.site_requests import NOT_OF_RECORD
from gateway.sites.catalogue import listed_site, not_listed
from gateway.sites.timeline import timeline_of, timelines
from gateway.store import audit_log, customers, field_orders
from gateway.store.database import Connection
from gateway.store.obligations import open_subjects
from transactions.requests import CustomerUpdate

_OWED = (terms.CUSTOMER_AFTER_ENROLMENT, terms.CUSTOMER_WITH_DE_ENROLMENT, terms.CUSTOMER_AFTER_DISCONNECT)


def customer_history(
    instance: Instance, site: str, actor: str, *, retailer_id: str | None = None
) -> list[dict[str, str]]:
    """The latest first. A retailer sees only what it sent itself, and only while the site is its own."""
    with instance.database.write() as db:
        now, site_id = instance.now(db), listed_site(instance, db, site)
        serving = timeline_of(db, site_id).retailers_from(instance.calendar.day_of(now))
        if retailer_id is not None and retailer_id not in serving:
            raise Refused(f"retailer {retailer_id} does not serve site {site_id}")
        entries = [
            {
                "received": instance.calendar.show(row.received_at),
                "retailer_id": row.retailer_id,
                **row.details,
            }
            for row in customers.of_site(db, site_id)
            if retailer_id in (None, row.retailer_id)
        ]
        audit_log.record(db, now, actor, "customer information viewed", site_id, entries=len(entries))
    return entries


def _update(step: Step, updates: Sequence[CustomerUpdate]) -> list[Verdict]:
    instance, me = step.instance, step.retailer_id
    arrived = instance.calendar.day_of(step.received_at)
    required = terms.market_terms(instance).customers.required
    known = timelines(step.db, {update.site_id for update in updates})
    gone = {site_id for site_id, timeline in known.items() if not timeline.serves_or_will(me, arrived)}
    barred = gone - _still_owed(step.db, me, gone)
    verdicts, accepted = [], []
    for update in updates:
        if update.site_id not in known:
            verdicts.append(not_listed(instance.profile, update.site_id))
        elif update.site_id in barred:
            verdicts.append(NOT_OF_RECORD)
        elif missing := [name for name in required if getattr(update, name) == ""]:
            detail = f"{instance.terms.name} requires {', '.join(missing)}"
            verdicts.append(Verdict("field_missing", missing[0], detail))
        else:
            accepted.append(update)
            verdicts.append(Verdict())
    customers.add(step.db, me, step.received_at, accepted)
    for kind in _OWED:
        obligations.meet(step.db, kind, [update.site_id for update in accepted], me, step.received_at)
    return verdicts


def _still_owed(db: Connection, retailer_id: str, site_ids: set[str]) -> set[str]:
    """Under a deadline, or with a disconnect for non-payment that is yet to be done (E 10.1.2(b))."""
    if not site_ids:
        return set()
    unpaid = {
        order.site_id
        for orders in field_orders.of_sites(db, site_ids).values()
        for order in orders
        if (order.retailer_id, order.reason, order.state) == (retailer_id, "non_payment", field_orders.OPEN)
    }
    return unpaid | open_subjects(db, _OWED, retailer_id, site_ids)


UCI = Handler("UCI", _update, request=CustomerUpdate)
