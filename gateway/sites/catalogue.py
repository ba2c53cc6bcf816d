"""The catalogue decides whether a site exists. The check digit only tells mistyped from unknown."""

from datetime import date

from gateway.errors import Refused
from gateway.exchange.handler import Verdict
from gateway.instance.home import Instance
from gateway.store import sites
from gateway.store.database import Connection
from rating.tariff import Tariff
from transactions.errors import BadValue, shown
from transactions.ids import has_check_digit, restore_digits
from transactions.profile import Profile


def not_listed(profile: Profile, site_id: str) -> Verdict:
    return Verdict(
        "site_unknown" if has_check_digit(profile, site_id) else "site_mistyped", "site_id", site_id
    )


def why_not_listed(profile: Profile, site_id: str) -> str:
    return f"site {site_id} is not in the catalogue" + (
        "" if has_check_digit(profile, site_id) else ", and fails its check digit; is it mistyped?"
    )


def check_offered(tariff: Tariff, rate: str, day: date) -> None:
    """For a site that is to go onto a rate."""
    retired = tariff.rates[rate].retired
    if retired and day >= retired:
        raise BadValue(f"rate {rate} is not offered from {retired}")


def read_site_id(instance: Instance, cell: str) -> str:
    """Stripped zeros are put back only where that gives one of this distributor's IDs."""
    spec = instance.profile.fields["site_id"]
    digits = cell.removeprefix("'").removeprefix('="').removesuffix('"')
    site_id = restore_digits(digits, spec)
    if site_id != digits and not site_id.startswith(instance.id):
        raise BadValue(f"{shown(cell)} is not {spec.size} digits")
    return site_id


def listed_site(instance: Instance, db: Connection, text: str) -> str:
    """The ID of a site that an operator named."""
    site_id = read_site_id(instance, text.strip())
    if not sites.get_many(db, [site_id]):
        raise Refused(why_not_listed(instance.profile, site_id))
    return site_id
