"""An operator's part in a site's bills: fees, releasing doubts, unauthorized use and meter errors."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.billing.preview import outcome_for
from gateway.billing.terms import RELEASE, billing_terms
from gateway.errors import Refused, about
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.adjusting import Adjusted, add_unauthorized_use, correct_meter_error
from gateway.sites.catalogue import listed_site
from gateway.sites.timeline import timeline_of
from gateway.store import audit_log, counters, retailers, rulings
from gateway.store.database import Connection
from gateway.tariffs.charges import raise_charge
from rating.engine import Line
from rating.errors import RatingError
from rating.periods import add_months


class Released(NamedTuple):
    """Each doubt that is confirmed, and why the site would be set aside even so."""

    released: list[str]
    still_held: str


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
        with about("site"):
            site_id = listed_site(instance, db, site) if site else ""
        if site_id and not retailer_id:
            retailer_id = timeline_of(db, site_id).retailer_on(day)
        if not retailer_id:
            raise Refused("give --retailer, or a --site that is being served", field="retailer")
        with about("retailer"):
            retailers.known(db, retailer_id)
        source = f"operator {counters.take(db, 'operator charge')[0]}"
        try:
            line = raise_charge(instance, db, retailer_id, site_id, code, day, source, amount, quantity)
        except RatingError as error:
            raise Refused(str(error), field="amount" if code in instance.tariff.fees else "fee") from None
        assert line
        audit_log.record(
            db, instance.now(db), actor, "charge added", retailer_id, fee=code, amount=line.amount
        )
    return line


def is_releasable(reason: str) -> bool:
    """Whether `release` would let a site be billed that is set aside for this reason."""
    return RELEASE in reason


def released_sites(instance: Instance, db: Connection, reasons: Mapping[str, str]) -> set[str]:
    """Of the sites that a run set aside for a doubt, those that an operator has since confirmed."""
    ruled = rulings.of_sites(db, [site_id for site_id, reason in reasons.items() if is_releasable(reason)])
    if not ruled:
        return set()
    doubts = outcome_for(instance, db, ruled, instance.today(db)).doubts
    return {site_id for site_id in ruled if not doubts.get(site_id)}


def release(
    instance: Instance, site: str, actor: str, *, day: date | None = None, seen: str | None = None
) -> Released:
    """Confirm the figures that hold a site's periods now: those of one `day`, or those in a reason `seen`."""
    with instance.database.write() as db:
        with about("site"):
            site_id = listed_site(instance, db, site)
        today = instance.today(db)
        doubts = [
            doubt
            for doubt in outcome_for(instance, db, [site_id], today).doubts.get(site_id, ())
            if (day is None or doubt.days.overlaps(day, day + DAY)) and (seen is None or doubt.cause in seen)
        ]
        rulings.add(db, [doubt.ruling(site_id) for doubt in doubts])
        causes = [doubt.cause for doubt in doubts]
        if causes:
            audit_log.record(db, instance.now(db), actor, "doubt released", site_id, doubts=causes)
        left = outcome_for(instance, db, [site_id], today).left
    return Released(causes, "".join(row.set_aside or "" for row in left))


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
        if unauthorized < 0:
            raise Refused("unauthorized use is 0 or more", field="unauthorized")
        return add_unauthorized_use(instance, db, site_id, first, last, unauthorized, actor)


def error_deemed_from(instance: Instance, tested_on: date) -> date:
    """Where it is not known when a meter began to err (E 12.3(b))."""
    return add_months(tested_on, -billing_terms(instance).meter_error_months)
