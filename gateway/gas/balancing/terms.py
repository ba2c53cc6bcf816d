"""A distributor's balancing.toml."""

from datetime import date, time
from decimal import Decimal

from pydantic import Field, model_validator

from gateway.deadlines import yearly
from gateway.errors import Refused
from gateway.gas.quantities import unaccounted_percent
from gateway.instance.configuration import Model
from gateway.instance.home import Instance
from rating.balancing import Zone, tolerance_zone
from rating.tariff import Price


class ZoneRow(Model):
    pipeline: Zone
    zones: list[Zone]


class Tolerance(Model):
    percent: Decimal = Field(ge=0)
    band_tops: list[Decimal]
    rows: list[ZoneRow] = Field(min_length=1)

    @model_validator(mode="after")
    def _fits(self) -> "Tolerance":
        if self.band_tops != sorted(set(self.band_tops)):
            raise ValueError("band_tops must rise")
        for row in self.rows:
            if len(row.zones) != len(self.band_tops) + 1 or any(z.low > 0 or z.high < 0 for z in row.zones):
                raise ValueError("each row needs one zone more than band_tops, each from below 0 to above")
        return self

    def row(self, pipeline: Zone | None) -> ZoneRow:
        for row in self.rows:
            if pipeline is None or row.pipeline == pipeline:
                return row
        known = ", ".join(f"{row.pipeline.low} to {row.pipeline.high}" for row in self.rows)
        raise Refused(f"the terms have no such balance zone; they have {known}")

    def zone(self, backcast: Decimal, pipeline: Zone | None = None) -> Zone:
        return tolerance_zone(backcast, self.percent, self.band_tops, self.row(pipeline).zones)


class Monitoring(Model):
    section: str
    looks_at: time
    answer_by: time
    days_after: int = Field(ge=0, le=1)


class BalancingTerms(Model):
    section: str
    taxable: bool
    unaccounted_percent: list[Price] = Field(min_length=1)
    wait_hours: int = Field(ge=0)
    tolerance: Tolerance
    monitoring: Monitoring

    def unaccounted_on(self, day: date) -> Decimal:
        return unaccounted_percent(self.unaccounted_percent, day, "balancing.toml")

    @property
    def unaccounted(self) -> yearly.YearlyFigure:
        return yearly.of_prices(
            "Unaccounted-for gas on load (Rider H)", self.unaccounted_percent, "balancing"
        )


def balances(instance: Instance) -> bool:
    return instance.has_topic("balancing")


def balancing_terms(instance: Instance) -> BalancingTerms:
    return instance.topic("balancing", BalancingTerms)


class NominationTerms(Model):
    """nominations.toml."""

    days_ahead: int = Field(default=62, ge=0, le=1_100)


def nomination_terms(instance: Instance) -> NominationTerms:
    return instance.topic("nominations", NominationTerms)
