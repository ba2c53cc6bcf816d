"""A distributor's terms for security, default and applicants."""

from decimal import Decimal
from functools import lru_cache
from typing import Annotated

from pydantic import Field, model_validator

from gateway.deadlines.obligations import Limit
from gateway.instance.configuration import Model
from gateway.instance.home import Instance
from rating.security import Formula

_Positive = Annotated[Decimal, Field(gt=0)]


class Deadline(Limit):
    business_days: int = Field(ge=0)


class Deadlines(Model):
    call: Deadline
    downgrade_report: Deadline
    # Counted from the downgrade itself. Without it, a downgrade leads to an ordinary call.
    downgrade_call: Deadline | None = None
    release: Deadline
    arrears: Deadline
    replenishment: Deadline
    # After a notice of non-renewal. To miss it is a default.
    replacement: Deadline | None = None
    default: Deadline


class Reassessment(Model):
    section: str
    percent: Decimal = Field(ge=0)
    average_days: int | None = Field(default=None, gt=0)


class LongOverdue(Model):
    section: str
    days: int = Field(gt=0)
    notice_hours: int = Field(ge=0)


class Sanctions(Model):
    restriction_section: str
    default_section: str
    long_overdue: LongOverdue | None = None


class Interest(Model):
    section: str
    percent: dict[int, Annotated[Decimal, Field(ge=0)]]


class Assumptions(Model):
    typical_a_day: dict[str, _Positive] = Field(default_factory=dict)
    shaped_rates: list[str] = Field(default_factory=list)
    monthly_shape: list[_Positive] = Field(default_factory=list)

    @model_validator(mode="after")
    def _has_every_month(self) -> "Assumptions":
        if self.shaped_rates and len(self.monthly_shape) != 12:
            raise ValueError("monthly_shape needs twelve numbers")
        return self


class SecurityTerms(Model):
    group_by_business_function: bool = False
    # The section, if any, by which security that expires must renew itself.
    must_renew: str = ""
    warn_days: int = Field(gt=0, le=300)
    requirement: Formula
    reassessment: Reassessment
    deadlines: Deadlines
    sanctions: Sanctions
    interest: Interest | None = None
    projection: Assumptions = Assumptions()


class Ground(Model):
    section: str
    # The time to remedy it after a notice. Without one, it is an event of default at once.
    cure: Deadline | None = None
    # Where service may then be discontinued on less than the usual notice.
    discontinuance: Deadline | None = None


class DefaultTerms(Model):
    """default.toml. Each section is empty where the terms give no such right."""

    grounds: dict[str, Ground]
    claim_section: str = ""
    draw_without_notice_section: str = ""


class ApplicantTerms(Model):
    """applicants.toml."""

    statement: Limit | None = None


@lru_cache(maxsize=8)
def applies(instance: Instance) -> bool:
    """Whether this distributor takes security from retailers at all."""
    return "security" in instance.config.files(f"distributors/{instance.settings.distributor}")


def security_terms(instance: Instance) -> SecurityTerms:
    return instance.topic("security", SecurityTerms)


def default_terms(instance: Instance) -> DefaultTerms:
    return instance.topic("default", DefaultTerms)


def applicant_terms(instance: Instance) -> ApplicantTerms:
    return instance.topic("applicants", ApplicantTerms)


def restricts(instance: Instance) -> bool:
    return instance.settings.security.on_shortfall == "restrict"
