import pytest

from tests.gas.balancing.gas import Apex


@pytest.fixture
def apex(tmp_path):
    market = Apex(tmp_path)
    yield market
    market.instance.database.close()


@pytest.fixture
def each_apex(tmp_path, database_url):
    market = Apex(tmp_path, database_url)
    yield market
    market.instance.database.close()
