"""Units of measure as people write them, and exact conversion between them."""

import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from math import floor
from typing import NamedTuple
from unicodedata import normalize

from transactions.errors import BadValue, shown

_MOST_DECIMALS = 18
_MONEY, _TEMPERATURE = "money", "temperature"
# The International Table Btu, in joules, and the cubic foot, in m³.
_BTU = Fraction("1055.05585262")
_CUBIC_FOOT = Fraction("0.028316846592")


class Unit(NamedTuple):
    """`size` is in the base unit of what it measures. `zero` is its reading where the base unit reads 0."""

    measures: str
    size: Fraction
    zero: int = 0


_SIZES: dict[str, dict[str, Fraction | int]] = {
    "energy": {
        "wh watthour": 3600,
        "kwh kilowatthour kwhr": 3600 * 10**3,
        "mwh megawatthour": 3600 * 10**6,
        "gwh gigawatthour": 3600 * 10**9,
        "joule": 1,
        "kj kilojoule": 10**3,
        "mj megajoule": 10**6,
        "gj gigajoule": 10**9,
        "tj terajoule": 10**12,
        "btu": _BTU,
        "therm thm": _BTU * 10**5,
        "dth dekatherm decatherm mmbtu": _BTU * 10**6,
    },
    "volume": {
        "m3 cubicmetre cubicmeter cum metrecube": 1,
        "e3m3 103m3 1000m3 dam3": 1000,
        "litre liter": Fraction(1, 1000),
        "cf ft3 scf cuft cubicfeet cubicfoot": _CUBIC_FOOT,
        "ccf hcf": _CUBIC_FOOT * 100,
        "mcf": _CUBIC_FOOT * 1000,
        "mmcf": _CUBIC_FOOT * 10**6,
    },
    "power": {"w watt": 1, "kw kilowatt": 10**3, "mw megawatt": 10**6},
    "apparent power": {"va": 1, "kva": 10**3, "mva": 10**6},
    "apparent energy": {"vah": 1, "kvah": 10**3},
    "reactive power": {"kvar": 1},
    "reactive energy": {"varh": 1, "kvarh": 10**3},
    "horsepower": {"hp": 1},
    "length": {
        "m metre meter": 1,
        "km": 1000,
        "mi mile": Fraction("1609.344"),
        "ft feet": Fraction("0.3048"),
    },
    "share": {"% percent pct": 1, "fraction": 100},
    _MONEY: {"$ cad c$ ca$ cad$ $cad cdn dollar": 1, "¢ cent": Fraction(1, 100), "$000 k$ $k 000$": 1000},
    "US dollars": {"usd us$ $us": 1},
    "euros": {"eur €": 1},
    "pounds": {"gbp £": 1},
}
_UNITS = {
    name: Unit(measures, Fraction(size))
    for measures, sizes in _SIZES.items()
    for names, size in sizes.items()
    for name in names.split()
}
_UNITS |= dict.fromkeys(("c", "degc", "celsius"), Unit(_TEMPERATURE, Fraction(1)))
_UNITS |= dict.fromkeys(("f", "degf", "fahrenheit"), Unit(_TEMPERATURE, Fraction(5, 9), 32))
# In a header these are more often plain words.
_WORDS = {"meter", "meters", "metre", "mi", "cum", "va", "cf"}


@lru_cache(1024)
def unit_named(text: str) -> Unit | None:
    """A quantity for each day counts as the quantity: a daily figure is written both ways."""
    spelled = re.sub(r"(?:\b|_)per(?:\b|_)", "/", normalize("NFKC", text.replace("º", "")).lower())
    spelled = re.sub(r"/(?:d|day)$", "", re.sub(r"[\s._^°·*-]", "", spelled))
    above, slash, below = spelled.partition("/")
    if not slash:
        return _UNITS.get(spelled) or _UNITS.get(spelled.removesuffix("s"))
    top, bottom = unit_named({"": "$", "c": "¢"}.get(above, above)), unit_named(below)
    if top is None or bottom is None:
        return None
    return Unit(f"{top.measures}/{bottom.measures}", top.size / bottom.size)


def unit_in(header: str, wanted: str) -> str:
    """The longest run of a header's words that names a unit, or nothing."""
    words = re.findall(r"[^\s_()\[\],:-]+", header[:200])
    own = unit_named(wanted)
    for length in range(min(len(words), 4), 0, -1):
        for first in range(len(words) - length, -1, -1):
            text = " ".join(words[first : first + length])
            unit = unit_named(text)
            doubtful = text.lower() in _WORDS or (len(text) == 1 and text.isalpha())
            if unit and not (doubtful and (own is None or unit.measures != own.measures)):
                return text
    return ""


def converted(number: Decimal, stated: str, wanted: str) -> Decimal:
    """Exact, or refused. Only a temperature is rounded: down to a hundredth, since the colder protects."""
    own, given = unit_named(wanted), unit_named(stated)
    if own is None or given is None:
        raise BadValue(f"the unit {shown(stated)} is not known; give it in {wanted or 'no unit'}")
    given = _as_price(given, own)
    if given.measures != own.measures:
        raise BadValue(f"{shown(stated)} has no exact conversion to {wanted}; give it in {wanted}")
    if given == own:
        return number
    value = (Fraction(number) - given.zero) * given.size / own.size
    if own.measures == _TEMPERATURE:
        return Decimal(floor(value * 100)).scaleb(-2)
    for decimals in range(_MOST_DECIMALS + 1):
        if 10**decimals % value.denominator == 0:
            return Decimal(f"{value * 10**decimals}E-{decimals}")
    raise BadValue(f"{number} {stated} is not an exact number of {wanted}; give it in {wanted}")


def _as_price(given: Unit, own: Unit) -> Unit:
    """A price's unit may be given by half: `cents`, or `MWh`."""
    money, _, quantity = own.measures.partition("/")
    if money == _MONEY and given.measures == _MONEY:
        return Unit(own.measures, given.size * own.size) if quantity else given
    if money == _MONEY and given.measures == quantity:
        return Unit(own.measures, 1 / given.size)
    return given
