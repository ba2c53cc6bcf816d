"""Tariffs of a few lines, with round prices, so that a test's figures can be checked in the head."""

from datetime import date, timedelta
from decimal import Decimal

from rating.tariff import Price, Tariff


def day(n):
    """1 is January 1, 2025."""
    return date(2025, 1, 1) + timedelta(n - 1)


def price(value, first=1, last=None):
    return Price.model_validate({"from": day(first), "through": last and day(last), "price": value})


def charge(kind, *prices, component="delivery", **more):
    dated = [each if isinstance(each, Price) else price(each) for each in prices]
    return {"name": f"A {kind} charge", "component": component, "kind": kind, "prices": dated, **more}


def tariff(charges=None, rate=None, others=None, **more):
    rates = {
        "1": {"name": "One", "section": "Rate 1", "charges": charges or {}, **(rate or {})},
        **(others or {}),
    }
    return Tariff.model_validate(
        {"name": "T", "source": "", "unit": "kWh", "taxes": [], "rates": rates, **more}
    )


def numbers(**facts):
    return {name: Decimal(value) for name, value in facts.items()}
