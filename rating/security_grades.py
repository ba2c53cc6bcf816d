"""Credit ratings of three agencies on one scale."""

from collections.abc import Iterable
from typing import NamedTuple

from rating.errors import RatingError

AGENCIES = {"sp": "S&P", "moodys": "Moody's", "dbrs": "DBRS"}
_LETTERS = ("AA", "A", "BBB", "BB", "B", "CCC")
_MOODYS = ("Aa", "A", "Baa", "Ba", "B", "Caa")
_DBRS_STEPS = (" (high)", "", " (low)")

SCALE = ("AAA", *(letters + step for letters in _LETTERS for step in ("+", "", "-")), "CC", "C", "D")
_SYMBOLS = {
    "sp": {symbol: symbol for symbol in SCALE} | {"SD": "D"},
    "moodys": dict(
        zip(("Aaa", *(a + n for a in _MOODYS for n in "123"), "Ca", "C"), SCALE[:-1], strict=True)
    ),
    "dbrs": dict(zip(("AAA", *(a + s for a in _LETTERS for s in _DBRS_STEPS)), SCALE[:-3], strict=True))
    | {letters + step: letters for letters in ("CC", "C") for step in _DBRS_STEPS}
    | {"SD": "D", "D": "D"},
}
_TYPED = str.maketrans("\u2212\u2013\u2014\u2010\u2011", "-----", " \u00a0()&'\u2019")


class Grade(NamedTuple):
    """`rank` is the place on `SCALE`: AAA is 0, and a higher rank is worse."""

    rank: int
    agency: str
    symbol: str

    def __str__(self) -> str:
        return f"{AGENCIES[self.agency]} {self.symbol}"


def agency_of(text: str) -> str:
    agency = _bare(text).removeprefix("morningstar")
    if agency not in AGENCIES:
        raise RatingError(f"{text!r} is not a rating agency; choose from {', '.join(AGENCIES)}")
    return agency


def grade(agency: str, symbol: str) -> Grade:
    """Case, spaces, brackets and the kind of dash do not matter."""
    agency = agency_of(agency)
    for known, equal in _SYMBOLS[agency].items():
        if _bare(symbol) in (_bare(known), _bare(known.replace("high", "h").replace("low", "l"))):
            return Grade(SCALE.index(equal), agency, known)
    raise RatingError(
        f"{symbol!r} is not a rating of {AGENCIES[agency]}, whose scale is {', '.join(_SYMBOLS[agency])}"
    )


def split(text: str) -> tuple[str, str]:
    agency, colon, symbol = text.partition(":")
    if not colon:
        raise RatingError(f"{text!r} is not an agency and a rating, such as sp:BBB- or moodys:Baa3")
    return agency_of(agency), symbol.strip()


def parse(text: str) -> Grade:
    return grade(*split(text))


def lowest(grades: Iterable[Grade]) -> Grade | None:
    return max(grades, default=None)


def _bare(text: str) -> str:
    return text.translate(_TYPED).lower()
