"""Gazifère 6.1.4: under-billing is collected for three years back, with four exceptions."""

from datetime import date
from enum import StrEnum

from gateway.billing.corrections import Correction
from gateway.billing.periods import Site
from gateway.billing.terms import billing_terms
from gateway.errors import Refused, about
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.sites.catalogue import listed_site
from gateway.store import audit_log, rulings, unbilled
from gateway.store.meters import UNAUTHORIZED
from gateway.store.rulings import Ruling
from rating.money import from_integer


class Ground(StrEnum):
    NO_ACCESS = "no-access"
    TAMPERING = "tampering"
    DAMAGE = "damage"
    CUSTOMER_KNEW = "customer-knew"


def is_too_old(site: Site, correction: Correction, collectable_after: date | None) -> bool:
    """A refund has no limit, and nor has unauthorized use (2°)."""
    days = correction.days
    if not collectable_after or days.end > collectable_after or not correction.old or correction.cents <= 0:
        return False
    lifted = any(
        ruling.subject in tuple(Ground) and days.overlaps(ruling.start, ruling.end) for ruling in site.rulings
    )
    day_of = site.shares.calendar.day_of
    taken = any(
        UNAUTHORIZED in read.basis and days.overlaps(day_of(read.start_at), day_of(read.end_at - 1) + DAY)
        for read in site.reads
    )
    return not lifted and not taken


def why_dropped(correction: Correction) -> str:
    return (
        f"${from_integer(correction.cents):,} under-billed {correction.days} is too old to collect; "
        "if an exception applies, see `gateway bill collect`"
    )


def lift(instance: Instance, site: str, first: date, last: date, ground: Ground, actor: str) -> None:
    if not billing_terms(instance).under_billing_months:
        raise Refused(f"the terms of {instance.terms.name} set no limit on collecting under-billing")
    with instance.database.write() as db:
        with about("site"):
            site_id = listed_site(instance, db, site)
        if last < first:
            raise Refused(
                f"site {site_id}: the days from {first} to {last} end before they start", field="to"
            )
        rulings.add(db, [Ruling(site_id, ground.value, first, last + DAY)])
        unbilled.revisit(db, [(site_id, instance.calendar.start_of(first))])
        detail = {"first": first, "last": last, "ground": ground.value}
        audit_log.record(db, instance.now(db), actor, "collection limit lifted", site_id, **detail)
