"""A distributor's terms for enrolment and de-enrolment: `market.toml`."""

from typing import Literal

from pydantic import Field

from gateway.deadlines.obligations import Limit
from gateway.instance.configuration import Model
from gateway.instance.home import Instance

# The kinds of deadline.
ENROLMENT_ANSWER = "answer to enrolments"
ERROR_REPORT = "report of an enrolment made in error"
CUSTOMER_AFTER_ENROLMENT = "customer information after enrolment"
CUSTOMER_WITH_DE_ENROLMENT = "customer information with de-enrolment"
CUSTOMER_AFTER_DISCONNECT = "customer information after a non-payment disconnect"
DE_ENROLMENT_AFTER_DISCONNECT = "de-enrolment after a non-payment disconnect"


class Enrolment(Model):
    answer: Limit | None = None
    customer_information: Limit | None = None
    error_report: Limit | None = None
    undo_days: int = Field(default=30, ge=0)


class DeEnrolment(Model):
    lead_days: int = Field(default=1, ge=1)
    customer_information: Limit | None = None


class Discontinuance(Model):
    notice_business_days: int = Field(default=3, ge=0)
    section: str = ""


class Customers(Model):
    required: tuple[Literal["site_contact", "site_phone", "legal_land_description", "email"], ...] = ()


class MarketTerms(Model):
    days_ahead: int = Field(default=731, ge=1)
    enrolment: Enrolment = Enrolment()
    de_enrolment: DeEnrolment = DeEnrolment()
    discontinuance: Discontinuance = Discontinuance()
    customers: Customers = Customers()


class RateRequests(Model):
    """`rate_requests.toml`. Without it, a customer may change rate at any time."""

    months_apart: int = Field(default=0, ge=0, le=120)
    section: str = ""
    notice_months: int = Field(default=0, ge=0, le=120)
    notice_section: str = ""


def rate_requests(instance: Instance) -> RateRequests:
    return instance.topic("rate_requests", RateRequests)


def market_terms(instance: Instance) -> MarketTerms:
    return instance.topic("market", MarketTerms)
