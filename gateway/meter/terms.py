"""A distributor's meter.toml."""

from decimal import Decimal
from typing import Literal

from pydantic import Field, model_validator

from gateway.deadlines.obligations import Limit
from gateway.instance.configuration import Model
from gateway.instance.home import Instance


class History(Model):
    """The window is `days` or `months` long, and ends as the day of the request begins."""

    section: str = "assumed"
    days: int | None = Field(default=None, gt=0)
    months: int = Field(default=12, gt=0)
    free_each: Literal["year", "calendar year"] = "year"
    # Whether another retailer's request uses up a site's free one.
    counts_other_retailers: bool = False
    fee: str = ""
    # The item of the checklist that must be in force beside the warranty. Empty if none need be.
    agreement: str = "agreement"
    answer: Limit | None = None


class Gas(Model):
    """With a `reference` heating value the result is m³ adjusted to it; otherwise GJ."""

    by_heating_value: bool = True
    reference: Decimal | None = Field(default=None, gt=0)
    least: Decimal = Decimal(30)
    most: Decimal = Decimal(50)


class Estimates(Model):
    at_switch: bool = True
    # Days of actual reads that an estimate draws on, at least and at most.
    least_days: int = Field(default=7, gt=0)
    most_days: int = Field(default=62, gt=0)
    # Among intervals: the longest gap that is interpolated, and how many like days fill a longer one.
    interpolated_minutes: int = Field(default=120, ge=0)
    like_days: int = Field(default=3, gt=0)

    @model_validator(mode="after")
    def _in_order(self) -> "Estimates":
        if self.most_days < self.least_days:
            raise ValueError("most_days is less than least_days")
        return self


class Testing(Model):
    """A fee that the tariff does not have is not charged."""

    section: str = ""
    limit_percent: Decimal = Field(default=Decimal(3), ge=0, lt=100)
    result: Limit = Limit(days=30, section="assumed")
    fee: str = "meter_test"
    residential_fee: str = "meter_test_residential"


class MeterTerms(Model):
    # By rate, or `default`.
    most_a_day: dict[str, Decimal] = Field(default_factory=dict)
    # A read warns if its daily use is this many times the last one's.
    jump: int = Field(default=10, gt=1)
    history: History = History()
    gas: Gas | None = None
    estimates: Estimates = Estimates()
    test: Testing = Testing()

    def most(self, rate: str) -> Decimal:
        return self.most_a_day.get(rate) or self.most_a_day.get("default", Decimal("Infinity"))


def meter_terms(instance: Instance) -> MeterTerms:
    return instance.topic("meter", MeterTerms)
