import pytest

from tests.meter.weather.climate import Town


@pytest.fixture
def town(tmp_path):
    market = Town(tmp_path)
    yield market
    market.instance.database.close()


@pytest.fixture
def each_town(tmp_path, database_url):
    market = Town(tmp_path, database_url)
    yield market
    market.instance.database.close()
