"""UCI: customer information, kept with its history. Every look at it is audited."""

from collections.abc import Sequence
from typing import Any

from gateway.deadlines import obligations
from gateway.errors import Refused
from gateway.exchange.handler import Handler, Step, Verdict
from gateway.instance.home import Instance
from gateway.market import terms
from gateway.sites.catalogue import listed_site, not_listed
from gateway.sites.service import NOT_OF_RECORD, serves_or_will
from gateway.store import audit_log, customers, sites
from transactions.records import Record

_OWED = (terms.CUSTOMER_AFTER_ENROLMENT, terms.CUSTOMER_WITH_DE_ENROLMENT, terms.CUSTOMER_AFTER_DISCONNECT)


def customer_history(
    instance: Instance, site: str, actor: str, *, retailer_id: str | None = None
) -> list[dict[str, Any]]:
    """The latest first. A retailer sees only what it sent itself, and only while the site is its own."""
    with instance.database.write() as db:
        now, site_id = instance.now(db), listed_site(instance, db, site)
        history = sites.service_of(db, [site_id])[site_id]
        if retailer_id is not None and not serves_or_will(
            history, retailer_id, instance.calendar.day_of(now)
        ):
            raise Refused(f"retailer {retailer_id} does not serve site {site_id}")
        entries = [
            {
                "received": instance.calendar.show(row.received_at),
                "retailer_id": row.retailer_id,
                **{name: getattr(row, name) for name in customers.FIELDS},
            }
            for row in customers.of_site(db, site_id)
            if retailer_id in (None, row.retailer_id)
        ]
        audit_log.record(db, now, actor, "customer information viewed", site_id, entries=len(entries))
    return entries


def _update(step: Step, records: Sequence[Record]) -> list[Verdict]:
    instance, me = step.instance, step.retailer_id
    arrived = instance.calendar.day_of(step.received_at)
    required = terms.market_terms(instance).customers.required
    histories = sites.service_of(step.db, {record.site_id for record in records})
    verdicts, rows = [], []
    for record in records:
        if record.site_id not in histories:
            verdicts.append(not_listed(instance.profile, record.site_id))
        elif not serves_or_will(histories[record.site_id], me, arrived):
            verdicts.append(NOT_OF_RECORD)
        elif missing := [name for name in required if not getattr(record, name, True)]:
            detail = f"{instance.terms.name} requires {', '.join(missing)}"
            verdicts.append(Verdict("field_missing", missing[0], detail))
        else:
            details = (getattr(record, name, "") for name in customers.FIELDS)
            rows.append((record.site_id, me, record.transaction_id, step.received_at, *details))
            verdicts.append(Verdict())
    customers.add(step.db, rows)
    for kind in _OWED:
        obligations.meet(step.db, kind, [row[0] for row in rows], me, step.received_at)
    return verdicts


UCI = Handler("UCI", _update)
