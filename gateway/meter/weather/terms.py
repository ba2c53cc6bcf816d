"""A distributor's weather.toml. Every figure is our assumption, and the file may be absent."""

from decimal import Decimal

from pydantic import Field

from gateway.instance.configuration import Model
from gateway.instance.home import Instance
from gateway.meter.terms import meter_terms


class Usual(Model):
    """A day's use, and what each heating degree day adds to it."""

    base: Decimal = Field(ge=0)
    slope: Decimal = Field(ge=0)


class WeatherTerms(Model):
    heating_below: Decimal = Field(default=Decimal(18), ge=0, le=30, decimal_places=2)
    history_months: int = Field(default=24, ge=1, le=120)
    # A site has a fit of its own with this many reads and days, whose degree days have this deviation.
    least_reads: int = Field(default=3, ge=2)
    least_days: int = Field(default=60, ge=1)
    least_deviation: Decimal = Field(default=Decimal(2), gt=0)
    sites_of_a_rate: int = Field(default=1000, ge=1)
    # How far ahead of the running gas day forecasts go, where there are temperatures.
    forecast_days: int = Field(default=7, ge=1, le=31)
    # With more sites than this, a backcast is stored and sent by retailer only.
    backcast_by_site_up_to: int = Field(default=10_000, ge=0)
    # By rate, for one that no site with reads has.
    usual: dict[str, Usual] = Field(default_factory=dict)


def weather_terms(instance: Instance) -> WeatherTerms:
    return instance.topic("weather", WeatherTerms)


def delivers_gas(instance: Instance) -> bool:
    return meter_terms(instance).gas is not None
