"""Amends a site, and works out the money that this moves."""

import hashlib
from decimal import Decimal
from typing import NamedTuple

from gateway.billing.preview import owed_for
from gateway.errors import Refused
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

    @property
    def digest(self) -> str:
        """Of all that a dry run shows."""
        shown = [each.text for each in self.amended.differences], self.money, self.held, self.amended.told
        return hashlib.sha256(repr(shown).encode()).hexdigest()


def amend_site(
    instance: Instance, asked: Amendment, actor: str, *, dry_run: bool = False, seen: str | None = None
) -> Priced:
    """A dry run does all the same work, and takes it back. `seen` is the digest of one that was approved."""
    with instance.database.write() as db:
        site_id = listed_site(instance, db, asked.site)
        today = instance.calendar.day_of(instance.now(db))
        before, _ = owed_for(instance, db, site_id, today)
        amended = amend(instance, db, site_id, asked, actor)
        after, held = owed_for(instance, db, site_id, today)
        moved = {r: after.get(r, Decimal(0)) - before.get(r, Decimal(0)) for r in sorted(before | after)}
        done = Priced(site_id, amended, {each: amount for each, amount in moved.items() if amount}, held)
        if seen not in (None, done.digest):
            raise Refused("the site or its reads have changed since the preview; preview it again")
        if dry_run:
            db.rollback()
    return done
