import pytest

from tests.settlement.zone import Zone


@pytest.fixture
def zone(market):
    market.clock("2025-02-10T09:00")
    return Zone(market)


@pytest.fixture
def each_zone(each_market):
    each_market.clock("2025-02-10T09:00")
    return Zone(each_market)
