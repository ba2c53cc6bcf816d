"""A distributor's books.toml."""

from decimal import Decimal
from typing import Annotated

from pydantic import Field

from gateway.deadlines.obligations import Limit
from gateway.instance.configuration import Model
from gateway.instance.home import Instance

Number = Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)]


class Accounts(Model):
    """The general ledger's account numbers. `revenue` and `tax` take whatever the tables do not name."""

    bank: Number = "1000"
    receivable: Number = "1200"
    security: Number = "2100"
    tax: Number = "2200"
    revenue: Number = "4000"
    late_charges: Number = "4900"
    bad_debts: Number = "6100"
    # By default the receivable itself, which held the opening balances before the gateway did.
    opening: Number | None = None
    components: dict[str, Number] = Field(default_factory=dict)
    fees: dict[str, Number] = Field(default_factory=dict)
    taxes: dict[str, Number] = Field(default_factory=dict)


class AwardInterest(Model):
    section: str
    least_percent: Decimal = Field(ge=0)


class Disputes(Model):
    section: str = "By agreement"
    resolve_within: Limit = Limit(section="none (our own target)", days=30)
    award_interest: AwardInterest | None = None


class Instalments(Model):
    section: str


class BooksTerms(Model):
    accounts: Accounts = Accounts()
    disputes: Disputes = Disputes()
    # Fees that recur besides those whose unit is the month.
    monthly_fees: tuple[str, ...] = ()
    instalments: Instalments | None = None
    issue_within: Limit | None = None


def books_terms(instance: Instance) -> BooksTerms:
    return instance.topic("books", BooksTerms)
