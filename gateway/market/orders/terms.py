"""A distributor's terms for field work: `orders.toml` and `service_rules.toml`."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from gateway.deadlines.obligations import Limit
from gateway.instance.configuration import Model
from gateway.instance.home import Instance


def _month_and_day(text: str) -> str:
    return date.fromisoformat(f"2000-{text}").strftime("%m-%d")


_MonthDay = Annotated[str, AfterValidator(_month_and_day)]


class Season(Model):
    """Both days are included, and the season may run over New Year."""

    first: _MonthDay
    last: _MonthDay

    def __contains__(self, day: date) -> bool:
        mark = day.strftime("%m-%d")
        if self.first <= self.last:
            return self.first <= mark <= self.last
        return mark >= self.first or mark <= self.last


class Winter(Model):
    """With no terms at all, a home is protected all year."""

    season: Season = Season(first="01-01", last="12-31")
    section: str = "no terms are on file"
    # A home is protected when the night's forecast is below this. Absent, no forecast is needed.
    forecast_below: Decimal | None = None
    limiter: bool = False
    # Each exception that staff may confirm, with the reasons for a disconnect that claim it.
    exceptions: dict[str, tuple[str, ...]] = Field(default={"safety": ("safety",)})


class NonPayment(Model):
    de_enrolment: Limit | None = None
    customer_information: Limit | None = None


class FeeRule(Model):
    """It applies where every condition given holds. No `fee` means that the work is free."""

    work: tuple[Literal["energize", "disconnect", "read", "limiter", "visit"], ...]
    fee: str = ""
    outcome: str = "done"
    rates: tuple[str, ...] = ()
    residential: bool | None = None
    business_hours: bool | None = None
    # The reasons for the disconnect: this order's, or for an energize, the one that it ends.
    reasons: tuple[str, ...] = ()
    # The site's first such work within this part of the year.
    first_in: Season | None = None
    # Charged only where staff give an amount.
    optional: bool = False


class Permanent(Model):
    after_months: int = Field(ge=1)
    section: str


class OrderTerms(Model):
    winter: Winter = Winter()
    non_payment: NonPayment = NonPayment()
    permanent: Permanent | None = None
    # For staff to look into a home whose order to energize failed or fell.
    follow_up: Limit = Limit(business_days=1, section="assumed")
    fees: tuple[FeeRule, ...] = ()


class Required(Model):
    section: str


class Months(Model):
    months: int = Field(ge=1)
    section: str


class ServiceRules(Model):
    """For the distributor's own visits and disconnects. Its `fees` are charged to the site's retailer."""

    breach_notice: Limit = Limit(hours=48, section="assumed")
    owner_permission: Required | None = None
    disconnect_without_access: Months | None = None
    read_without_access: Months | None = None
    fees: tuple[FeeRule, ...] = ()


def service_rules(instance: Instance) -> ServiceRules:
    return instance.topic("service_rules", ServiceRules)


def order_terms(instance: Instance) -> OrderTerms:
    return instance.topic("orders", OrderTerms)
