from decimal import Decimal

import pytest

from gateway.store import reads
from tests.meter.weather.climate import Town, days, use
from tests.support import A, B

FORTNIGHT = days("2025-01-01", "2025-01-14")


def estimates(market, site):
    with market.instance.database.read() as db:
        return [read for read in reads.overlapping(db, [site], 0)[site] if read.estimated]


def estimated(market, site):
    market.run("meter", "estimate", "--through", "2025-01-14")
    (read,) = estimates(market, site)
    return Decimal(read.usage), read.basis


def test_an_estimate_follows_the_weather(each_town):
    site = each_town.home_of(1)
    each_town.monthly_reads(site)
    each_town.weather("2024-01-01", "2025-01-14")
    usage, basis = estimated(each_town, site)
    assert usage == use(FORTNIGHT) and "the weather model" in basis


@pytest.mark.parametrize(("distributor", "rate"), [("altagas", "11"), ("gazifere", "2"), ("enbridge", "")])
def test_every_gas_distributor_estimates_by_weather(tmp_path, distributor, rate):
    town = Town(tmp_path, time="2025-01-15T12:00", distributor=distributor)
    site = town.home_of(1, rate=rate or next(iter(town.instance.tariff.rates)))
    town.monthly_reads(site, base="1", slope="0.5")
    town.weather("2024-01-01", "2025-01-14")
    assert estimated(town, site)[0] == use(FORTNIGHT, "1", "0.5")
    town.instance.database.close()


@pytest.mark.parametrize("through", [None, "2025-01-05"])
def test_without_temperatures_an_estimate_is_last_years_and_nothing_is_missed(town, through):
    site = town.home_of(1)
    town.monthly_reads(site)
    if through:
        town.weather("2024-01-01", through)
    usage, basis = estimated(town, site)
    assert abs(usage - use(days("2024-01-01", "2024-01-31")) * 14 / 31) < Decimal("0.001")
    assert "a year before" in basis
    assert through or "temperature" not in town.attention()


def test_the_estimate_at_a_switch_does_not_wait_for_the_last_temperatures(town):
    site = town.home_of(1, A)
    town.monthly_reads(site)
    town.weather("2024-01-01", "2025-01-12")
    town.mean("2025-01-13", -30, "yes")
    town.switch(site, "2025-01-15", B)
    usage, _ = estimated(town, site)
    assert abs(usage - (use(FORTNIGHT[:12]) + Decimal("1.06")) * 14 / 13) < Decimal("0.001")
