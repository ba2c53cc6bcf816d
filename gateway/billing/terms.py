"""A distributor's billing.toml."""

from decimal import Decimal

from gateway.instance.configuration import Model
from gateway.instance.home import Instance

# The remedy that is named when a site is held for its usage.
RELEASE = "gateway bill release"


class Payment(Model):
    section: str
    days: int
    late_percent: Decimal
    compounded: bool
    grace_days: int
    dispute_months: int = 24


class BillingTerms(Model):
    # Printed under the distributor's name: its address, tax numbers and where to pay.
    letterhead: tuple[str, ...] = ()
    unread_days: int
    under_billing_months: int | None = None
    idle_billed_on_reconnection: bool = False
    # How far back a meter's error is deemed to run when its start is unknown (EQUS 12.3).
    meter_error_months: int = 3
    payment: Payment


def billing_terms(instance: Instance) -> BillingTerms:
    return instance.topic("billing", BillingTerms)
