"""An operator's part in a site's bills: fees, confirming usage, unauthorized use and meter errors."""

from datetime import date
from decimal import Decimal

from gateway.billing.terms import RELEASE, billing_terms
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.adjusting import Adjusted, add_unauthorized_use, correct_meter_error
from gateway.sites.catalogue import listed_site
from gateway.sites.timeline import timeline_of
from gateway.store import audit_log, counters, retailers, unbilled
from gateway.tariffs.charges import raise_charge
from rating.engine import Line
from rating.periods import add_months


def add_charge(
    instance: Instance,
    code: str,
    retailer_id: str,
    site: str,
    amount: Decimal | None,
    quantity: Decimal,
    actor: str,
) -> Line:
    """A site's charge goes to its retailer of record unless one is named."""
    with instance.database.write() as db:
        day = instance.calendar.day_of(instance.now(db))
        site_id = listed_site(instance, db, site) if site else ""
        if site_id and not retailer_id:
            retailer_id = timeline_of(db, site_id).retailer_on(day)
        if not retailer_id:
            raise Refused("give --retailer, or a --site that is being served")
        retailers.known(db, retailer_id)
        source = f"operator {counters.take(db, 'operator charge')[0]}"
        line = raise_charge(instance, db, retailer_id, site_id, code, day, source, amount, quantity)
        assert line
        audit_log.record(
            db, instance.now(db), actor, "charge added", retailer_id, fee=code, amount=line.amount
        )
    return line


def is_releasable(reason: str) -> bool:
    """Whether `release` would let a site be billed that is set aside for this reason."""
    return RELEASE in reason


def release(instance: Instance, site: str, actor: str) -> None:
    """Confirm the usage read so far, however implausible."""
    with instance.database.write() as db:
        site_id = listed_site(instance, db, site)
        unbilled.release(db, site_id, instance.today(db) + DAY)
        audit_log.record(db, instance.now(db), actor, "usage confirmed", site_id)


def adjust_usage(
    instance: Instance,
    site: str,
    first: date | None,
    last: date,
    actor: str,
    *,
    unauthorized: Decimal | None = None,
    meter_error: Decimal | None = None,
    meter: str = "",
) -> Adjusted:
    """Record one or the other. The next run rebills the reads that it changes."""
    with instance.database.write() as db:
        site_id = listed_site(instance, db, site)
        if meter_error is not None:
            first = first or error_deemed_from(instance, last + DAY)
            return correct_meter_error(instance, db, site_id, meter, first, last, meter_error, actor)
        if first is None or unauthorized is None or meter:
            raise Refused("unauthorized use needs --from, and is of the whole site")
        return add_unauthorized_use(instance, db, site_id, first, last, unauthorized, actor)


def error_deemed_from(instance: Instance, tested_on: date) -> date:
    """Where it is not known when a meter began to err (E 12.3(b))."""
    return add_months(tested_on, -billing_terms(instance).meter_error_months)
