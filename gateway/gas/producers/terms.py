"""A distributor's producer_billing.toml."""

from decimal import Decimal

from pydantic import Field

from gateway.instance.configuration import Model
from gateway.instance.home import Instance


class Statement(Model):
    section: str
    by_day: int = Field(ge=1, le=28)


class Days(Model):
    section: str
    days: int = Field(ge=0)


class Late(Model):
    section: str
    percent: Decimal = Field(ge=0)


class ProducerBillingTerms(Model):
    statement: Statement
    payment: Days
    late: Late
    suspension: Days


def bills_producers(instance: Instance) -> bool:
    return instance.has_topic("producer_billing")


def producer_billing_terms(instance: Instance) -> ProducerBillingTerms:
    return instance.topic("producer_billing", ProducerBillingTerms)
