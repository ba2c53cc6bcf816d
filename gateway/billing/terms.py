"""A distributor's billing.toml."""

from datetime import date
from decimal import Decimal

from pydantic import Field

from gateway.instance.configuration import Model
from gateway.instance.home import Instance

# The remedy that is named when a period is held for a doubt.
RELEASE = "gateway bill release"


class Payment(Model):
    section: str
    days: int
    late_percent: Decimal
    compounded: bool
    grace_days: int
    dispute_months: int = 24


class Thresholds(Model):
    """Our own, not the tariff's. docs/billing.md says what each one holds or lists."""

    times_rate_size: Decimal = Field(default=Decimal(5), ge=1)
    peak_times_usage: Decimal = Field(default=Decimal("1.1"), gt=0)
    least_peak: Decimal = Decimal(100)
    average_times_peak: Decimal = Field(default=Decimal(3), ge=1)
    most_percent: Decimal = Decimal(50)
    usual_percent: Decimal = Decimal(35)
    times_past_held: Decimal = Field(default=Decimal(25), ge=1)
    least_held: Decimal = Decimal(1000)
    times_past_unusual: Decimal = Field(default=Decimal(3), ge=1)
    least_unusual: Decimal = Decimal(100)


class BillingTerms(Model):
    # Printed under the distributor's name: its address, tax numbers and where to pay.
    letterhead: tuple[str, ...] = ()
    unread_days: int
    # Unread days before this were another system's to bill.
    reads_from: date | None = None
    under_billing_months: int | None = None
    idle_billed_on_reconnection: bool = False
    # How far back a meter's error is deemed to run when its start is unknown (EQUS 12.3).
    meter_error_months: int = 3
    payment: Payment
    doubt: Thresholds = Thresholds()


def billing_terms(instance: Instance) -> BillingTerms:
    return instance.topic("billing", BillingTerms)
