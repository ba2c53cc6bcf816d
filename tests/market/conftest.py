import pytest

from tests.market.life import Life
from tests.support import Market


@pytest.fixture
def start(tmp_path):
    """Makes a sandbox of any distributor."""
    made = []

    def make(distributor="equs", time="2025-01-15T09:00"):
        folder = tmp_path / str(len(made))
        folder.mkdir()
        made.append(Market(folder, distributor=distributor, time=time))
        return Life(made[-1])

    yield make
    for market in made:
        market.instance.database.close()


@pytest.fixture
def equs(start):
    return start()


@pytest.fixture
def apex(start):
    return start("apex")


@pytest.fixture
def each(each_market):
    """EQUS on each database."""
    return Life(each_market)
