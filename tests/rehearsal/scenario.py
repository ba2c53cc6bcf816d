"""Who takes part in the rehearsal, and its calendar. Days are numbered from January 1."""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from tests.installed import site_id

FIRST_DAY = date(2025, 1, 1)
MOST_MONTHS = 12
# The year, and the days after it for which retailers nominate and switch.
DAYS = 385
# Energy is counted in whole millionths of a kWh or GJ.
UNIT = 1_000_000


class Retailer(NamedTuple):
    id: str
    name: str
    transport: str
    percent: int


RETAILERS = (
    Retailer("100000001", "Aspen Energy", "https", 40),
    Retailer("100000002", "Birch Power", "as2", 20),
    Retailer("100000003", "Cedar Utilities", "https", 20),
    Retailer("100000004", "Dogwood Direct", "sftp", 8),
    Retailer("100000005", "Elm Street Energy", "sftp", 7),
    Retailer("000000000", "Default supply", "sftp", 5),
)
# Places in that list. Elm stops paying.
DEFAULTER, DEFAULT_SUPPLY = 4, 5
PLACES = {retailer.id: place for place, retailer in enumerate(RETAILERS)}


class Distributor(NamedTuple):
    """`winter` is the first and last protected day, as month and day. `prices` are set each month."""

    name: str
    full_size: int
    hourly: bool
    home_rate: str
    business_rate: str
    winter: tuple[tuple[int, int], tuple[int, int]]
    prices: dict[str, str]
    # The price that is corrected after it was billed, and the charge that bears it.
    corrected_price: str
    corrected_charge: str
    security_a_site: int


EQUS = Distributor(
    name="equs",
    full_size=12_000,
    hourly=True,
    home_rate="1137",
    business_rate="4167",
    winter=((10, 15), (4, 15)),
    prices={"regulated_energy_rate": "0.12"},
    corrected_price="regulated_energy_rate",
    corrected_charge="energy",
    security_a_site=400,
)
APEX = Distributor(
    name="apex",
    full_size=80_000,
    hourly=False,
    home_rate="1",
    business_rate="2",
    winter=((11, 1), (4, 14)),
    prices={"rider_d": "2.40", "rider_g": "0.90"},
    corrected_price="rider_d",
    corrected_charge="rider_d",
    security_a_site=1_200,
)
DISTRIBUTORS = {each.name: each for each in (EQUS, APEX)}


class Sites:
    """The catalogue, as columns. A site is known by its place in them."""

    def __init__(self, count, chance):
        self.count = count
        self.ids = [site_id(place + 1) for place in range(count)]
        self.is_home = chance.permutation(count) < 0.88 * count
        shares = np.cumsum([retailer.percent for retailer in RETAILERS]) * count / 100
        self.first_retailer = np.searchsorted(shares, chance.permutation(count), side="right")


def place_of(number):
    """The place of a site, or of a column of sites, from its ID as a number."""
    return number // 10 % 10**8 - 1


def date_of(day):
    return FIRST_DAY + timedelta(days=int(day))


def day_of(text):
    """From a date as files write it, with or without hyphens."""
    return (date.fromisoformat(text) - FIRST_DAY).days


def month_start(month):
    """Month 13 is the next January."""
    years, month_of_year = divmod(month - 1, 12)
    return (date(FIRST_DAY.year + years, month_of_year + 1, 1) - FIRST_DAY).days


def some(chance, places, share, least=2):
    """A share of some places, at random. A small market still gets a few."""
    return chance.choice(places, min(len(places), max(least, round(share * len(places)))), replace=False)
