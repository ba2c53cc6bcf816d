"""What a group's ratings and instruments are worth on a day."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.store import instruments
from gateway.store.instruments import Instrument
from gateway.store.security import RatingChange
from rating import security_grades
from rating.money import from_integer
from rating.periods import add_months
from rating.security import ZERO, Credit, dollars
from rating.security_grades import Grade


class Rating(NamedTuple):
    party: str
    grade: Grade
    since: date


class Holding(NamedTuple):
    """`counts` is what it adds to cover, and `note` why that is less than its `amount`."""

    number: int
    retailer_id: str
    kind: str
    reference: str
    issuer: str
    amount: Decimal
    counts: Decimal
    last_day: date | None
    non_renewal_on: date | None
    failed_on: date | None
    note: str

    @property
    def name(self) -> str:
        return f"{self.kind.replace('-', ' ')} {self.reference}"

    @property
    def cause(self) -> str:
        """Of a step that it leads to."""
        return f"instrument {self.number}"


def guarantor_key(name: str) -> str:
    return " ".join(name.casefold().split())


def ratings_on(changes: Iterable[RatingChange], day: date) -> list[Rating]:
    """Each party's latest rating from each agency. `changes` are oldest first."""
    latest = {(row.party, row.agency): row for row in changes if row.day <= day}
    return [
        Rating(row.party, security_grades.grade(row.agency, row.symbol), row.day)
        for row in latest.values()
        if row.symbol
    ]


def holdings(
    held: Iterable[Instrument], credit: Credit, guarantors: Sequence[Rating], day: date
) -> list[Holding]:
    found: list[Holding] = []
    for row in held:
        if not row.balance:
            continue
        amount = counts = from_integer(row.balance)
        ends, note = last_day(row), ""
        if row.failed_on and row.failed_on <= day:
            counts, note = ZERO, f"its issuer failed on {row.failed_on}"
        elif ends and ends < day:
            counts, note = ZERO, f"expired after {ends}"
        elif row.kind == instruments.GUARANTEE:
            counts, note = _guaranteed(row, credit, guarantors, found)
        found.append(
            Holding(row.id, row.holder, row.kind, row.reference, row.issuer, amount, counts,
                    ends, row.non_renewal_on, row.failed_on, note)
        )  # fmt: skip
    return found


def cover_on(held: Iterable[Holding], day: date) -> Decimal:
    """As far as is known now."""
    return sum((item.counts for item in held if not item.last_day or day <= item.last_day), ZERO)


def last_day(row: Instrument) -> date | None:
    """One that renews itself each year ends at the first expiry on or after a notice of non-renewal."""
    expires = row.expires
    if not expires or not row.renews:
        return expires
    if not row.non_renewal_on:
        return None
    years = range(max(row.non_renewal_on.year - expires.year, 0) + 2)
    return next(day for n in years if (day := add_months(expires, 12 * n)) >= row.non_renewal_on)


def _guaranteed(
    row: Instrument, credit: Credit, guarantors: Sequence[Rating], earlier: list[Holding]
) -> tuple[Decimal, str]:
    """A guarantor's guarantees together count for no more than its own rating would be allowed."""
    key, amount = guarantor_key(row.issuer), from_integer(row.balance)
    grade = security_grades.lowest(rating.grade for rating in guarantors if rating.party == key)
    limit = credit.allowed(grade)
    if not grade:
        return ZERO, "the guarantor is unrated"
    if not limit:
        return ZERO, f"the guarantor's rating, {grade}, does not qualify"
    used = sum((h.counts for h in earlier if h.kind == row.kind and guarantor_key(h.issuer) == key), ZERO)
    if amount > limit - used:
        return limit - used, f"a guarantor rated {grade} counts for {dollars(limit)} at most"
    return amount, ""
