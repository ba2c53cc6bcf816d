"""Keeps a dry run's bills, so that approving it invoices those and nothing that has arrived since."""

import zlib
from datetime import date
from functools import cache

from pydantic import TypeAdapter

from gateway.billing.site_bills import Outcome, no_outcome
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.store import bills, counters, kept_runs, unbilled
from gateway.store.database import Connection
from gateway.store.kept_runs import KeptPage, KeptRun

_KEPT_DAYS = 7
_KEPT_SECONDS = _KEPT_DAYS * 86_400


@cache
def _form() -> TypeAdapter[Outcome]:
    return TypeAdapter(Outcome)


def begin(instance: Instance, db: Connection, through: date, tariff_digest: str) -> int:
    now = instance.now(db)
    kept_runs.remove_older(db, now - _KEPT_SECONDS)
    number = counters.take(db, "kept run")[0]
    kept_runs.add(db, KeptRun(number, through, tariff_digest, now, unbilled.changes(db), bills.last_id(db)))
    return number


def keep_page(instance: Instance, number: int, position: int, outcome: Outcome) -> None:
    content = zlib.compress(_form().dump_json(outcome), 1)
    with instance.database.write(exclusive=False) as db:
        kept_runs.add_page(db, KeptPage(number, position, content))


def waiting(instance: Instance, db: Connection, number: int) -> KeptRun:
    kept = kept_runs.get(db, number)
    if not kept or kept.made_at < instance.now(db) - _KEPT_SECONDS:
        raise Refused(f"no dry run {number} is waiting: each is approved once, within {_KEPT_DAYS} days")
    return kept


def take_page(instance: Instance, db: Connection, kept: KeptRun) -> Outcome | None:
    """Less the sites that another run has billed since. What has changed since stays queued."""
    page = kept_runs.take_page(db, kept.number)
    if not page:
        return None
    approved = _form().validate_json(zlib.decompress(page.content))
    queued = {row.site_id: row.from_at for row in unbilled.again(db, approved.left, take=True)}
    for site_id in bills.billed_since(db, kept.last_bill, queued):
        del queued[site_id]
    outcome = no_outcome()._replace(unusual=approved.unusual, dropped=approved.dropped)
    outcome.bills.extend(bill for bill in approved.bills if bill.site_id in queued)
    outcome.left.extend(row for row in approved.left if row.site_id in queued)
    if unbilled.changes(db) == kept.changes:
        return outcome
    for bill in outcome.bills:
        queued[bill.site_id] = min(queued[bill.site_id], instance.calendar.start_of(bill.start))
    left = [row._replace(from_at=min(row.from_at, queued[row.site_id])) for row in outcome.left]
    return outcome._replace(left=left)
