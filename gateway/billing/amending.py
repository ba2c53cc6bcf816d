"""Amends a site, and works out the money that this moves."""

from decimal import Decimal
from typing import NamedTuple

from gateway.billing.preview import owed_for
from gateway.instance.home import Instance
from gateway.market.amendment.amend import Amended, amend
from gateway.market.amendment.request import Amendment
from gateway.sites.catalogue import listed_site


class Priced(NamedTuple):
    """`money` is what each retailer will owe more, before tax. `held` says why some days are not in it."""

    site_id: str
    amended: Amended
    money: dict[str, Decimal]
    held: str


def amend_site(instance: Instance, asked: Amendment, actor: str, *, dry_run: bool = False) -> Priced:
    """A dry run does all the same work, and takes it back."""
    with instance.database.write() as db:
        site_id = listed_site(instance, db, asked.site)
        today = instance.calendar.day_of(instance.now(db))
        before, _ = owed_for(instance, db, site_id, today)
        amended = amend(instance, db, site_id, asked, actor)
        after, held = owed_for(instance, db, site_id, today)
        if dry_run:
            db.rollback()
    moved = {
        each: after.get(each, Decimal(0)) - before.get(each, Decimal(0)) for each in sorted(before | after)
    }
    return Priced(site_id, amended, {each: amount for each, amount in moved.items() if amount}, held)
