"""`settlement.toml`. Every default is assumed: the Settlement System Code's text was not to hand."""

from decimal import Decimal
from typing import Literal

from pydantic import Field

from gateway.instance.configuration import Model
from gateway.instance.home import Instance

# Profiles that need no import.
FLAT, NET = "FLAT", "NSLS"


class Calendar(Model):
    automatic: bool = True
    daily_business_days: int = Field(default=3, ge=0)
    # A month's stage falls due on the last day of the month this many later.
    initial_months: int = Field(default=1, gt=0)
    interim_months: int = Field(default=2, gt=0)
    final_months: int = Field(default=4, gt=0)
    # The daemon leaves alone a stage that fell due longer ago.
    catch_up_days: int = Field(default=365, gt=0)


class Unmetered(Model):
    """The product of the facts is the watts drawn at the day's highest weight of the site's profile."""

    watts: tuple[str, ...] = Field(default=("fixtures", "watts"), min_length=1)
    # For a site whose own class names no deemed shape.
    profile: str = FLAT


class Electric(Model):
    # Profile classes that name no deemed shape. Any other must be FLAT, or imported.
    net_profile_classes: tuple[str, ...] = (
        NET,
        "NSL",
        "NET",
        "RES",
        "RESIDENTIAL",
        "COM",
        "COMMERCIAL",
        "FARM",
        "INTERVAL",
    )
    # Spreads the exports of a read that is not made of intervals.
    export_profile: str = FLAT
    unknown_system_load: Literal["cut", "refuse"] = "cut"
    negative_net_load: Literal["weighs nothing", "refuse"] = "weighs nothing"
    # Who takes the UFE of an hour with no load. Empty means the default supplier.
    unshared_ufe_to: str = ""
    unusual_ufe_percent: Decimal = Field(default=Decimal(5), gt=0)
    unmetered: Unmetered = Unmetered()


class SettlementTerms(Model):
    # Empty means gas under the gas market profile, and otherwise electricity.
    method: Literal["", "electricity", "gas"] = ""
    calendar: Calendar = Calendar()
    electricity: Electric = Electric()


def settlement_terms(instance: Instance) -> SettlementTerms:
    return instance.topic("settlement", SettlementTerms)


def settles_gas(instance: Instance) -> bool:
    if method := settlement_terms(instance).method:
        return method == "gas"
    return instance.terms.profile != "electricity" and instance.tariff.unit != "kWh"
