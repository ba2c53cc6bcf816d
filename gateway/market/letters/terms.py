"""A distributor's notices.toml."""

from typing import Literal

from pydantic import Field

from gateway.deadlines.obligations import Limit
from gateway.instance.configuration import Model
from gateway.instance.home import Instance

CURTAILMENT, RESUMPTION = "curtailment", "resumption"


class Kind(Model):
    title: str
    section: str = ""
    # What the notice must state.
    needs: frozenset[Literal["effective", "until"]] = frozenset()
    # The least time from its being given to its taking effect.
    period: Limit | None = None
    # Where the period runs from a filing instead, with whom that is.
    filed_with: str = ""
    # When the period may be cut short.
    unless: str = ""
    # A sentence that every such notice carries.
    asks: str = ""
    # The kind of notice that is owed when the matter is over.
    ended_by: str = ""
    # How soon the retailer must answer.
    answer: Limit | None = None
    # Whether it concerns one retailer's own business, and so may go to no other.
    private: bool = False

    @property
    def period_text(self) -> str | None:
        if not self.period:
            return None
        period = self.period
        lengths = {"business days": period.business_days, "days": period.days, "hours": period.hours}
        return next(f"{count} {unit}" for unit, count in lengths.items() if count is not None)


class CustomerLetter(Model):
    section: str
    # `{retailer}`, `{distributor}`, `{site}` and `{day}` are filled in.
    paragraphs: list[str] = Field(min_length=1)


class NoticeTerms(Model):
    # Where a file is not notice enough: how soon one that has no period must also be served on paper.
    paper: Limit | None = None
    customer_letter: CustomerLetter | None = None
    kinds: dict[str, Kind] = Field(
        default_factory=lambda: {
            "general": Kind(title="Notice"),
            CURTAILMENT: Kind(title="Notice of curtailment", needs=frozenset(["effective"])),
            RESUMPTION: Kind(title="Notice that service resumes"),
        }
    )


def notice_terms(instance: Instance) -> NoticeTerms:
    return instance.topic("notices", NoticeTerms)
