"""What the next run would do for a few sites. Nothing is written."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date
from decimal import Decimal

from gateway.billing.site_bills import Outcome, SiteBiller, rules_of
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import unbilled
from gateway.store.database import Connection
from gateway.store.unbilled import Queued
from gateway.tariffs.in_force import in_force
from rating.money import from_integer


def outcome_for(instance: Instance, db: Connection, site_ids: Collection[str], through: date) -> Outcome:
    today = instance.calendar.day_of(instance.now(db))
    biller = SiteBiller(
        instance, rules_of(instance, in_force(instance, db).tariff, min(through, today) + DAY, today)
    )
    return biller.page(db, unbilled.again(db, [Queued(site_id, 0, None) for site_id in site_ids], take=False))


def owed_for(
    instance: Instance, db: Connection, site_id: str, through: date
) -> tuple[dict[str, Decimal], str]:
    """What each retailer would newly be billed before tax, less cancels, and why any days would be held."""
    outcome = outcome_for(instance, db, [site_id], through)
    owed: dict[str, Decimal] = defaultdict(Decimal)
    for bill in outcome.bills:
        owed[bill.retailer_id] += from_integer(bill.subtotal)
    return dict(owed), "".join(row.set_aside or "" for row in outcome.left)
