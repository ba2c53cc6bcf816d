"""An operator's part in a site's bills: fees, confirming usage, unauthorized use and meter errors."""

from datetime import date
from decimal import Decimal

from gateway.billing.terms import RELEASE, billing_terms
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.placing import ADJUSTED
from gateway.meter.read_import import store_reads
from gateway.meter.shares import share
from gateway.sites.catalogue import listed_site
from gateway.sites.timeline import timeline_of
from gateway.store import audit_log, counters, reads, retailers, unbilled
from gateway.store.reads import Read
from gateway.tariffs.charges import raise_charge
from gateway.tariffs.facts import dump_facts
from rating.engine import Line
from rating.money import plain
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
) -> int:
    """Replace the reads of these days with estimates, and return how many. The next run rebills them.

    `unauthorized` usage is spread over the days. A `meter_error` of 4 means the meter ran 4% fast.
    """
    calendar = instance.calendar
    if first is None and unauthorized is not None:
        raise Refused("unauthorized use needs --from")
    first = first or add_months(last + DAY, -billing_terms(instance).meter_error_months)
    start_at, end_at = calendar.start_of(first), calendar.start_of(last + DAY)
    with instance.database.write() as db:
        site_id = listed_site(instance, db, site)
        held = reads.overlapping(db, [site_id], start_at, end_at).get(site_id, [])
        covered = sum(min(read.end_at, end_at) - max(read.start_at, start_at) for read in held)
        if not held or (unauthorized is not None and covered != end_at - start_at):
            raise Refused(
                f"site {site_id} is not read from {first} to {last}; import reads or estimates first"
            )
        extra = Read(site_id, start_at, end_at, str(unauthorized or 0), True, "")
        cause = f"a meter {meter_error}% fast" if meter_error else f"{unauthorized} of unauthorized use"
        corrected, basis = [], dump_facts({ADJUSTED: cause})
        for read in held:
            measured = share(calendar, read, start_at, end_at)
            error = (measured - measured / (1 + (meter_error or Decimal(0)) / 100)).quantize(
                Decimal("0.000001")
            )
            usage = Decimal(read.usage) - error + share(calendar, extra, read.start_at, read.end_at)
            corrected.append(read._replace(usage=plain(usage), estimated=True, basis=basis))
        store_reads(instance, db, corrected, actor, replace=True)
        detail = {"first": first, "last": last, "unauthorized": unauthorized, "meter_error": meter_error}
        audit_log.record(db, instance.now(db), actor, "usage adjusted", site_id, **detail)
    return len(corrected)
