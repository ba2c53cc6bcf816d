import pytest

from tests.settlement.gas.town import SettlingTown
from tests.support import A, B


def _made(folder, database=""):
    """Two homes with a year of reads, and temperatures through January."""
    town = SettlingTown(folder, database, "2025-02-01T13:00")
    town.homes = town.home_of(1, A), town.home_of(2, B)
    town.monthly_reads(town.homes[0])
    town.monthly_reads(town.homes[1], base="0.3", slope="0.01")
    town.weather("2024-01-01", "2025-01-31")
    yield town
    town.instance.database.close()


@pytest.fixture
def town(tmp_path):
    yield from _made(tmp_path)


@pytest.fixture
def each_town(tmp_path, database_url):
    yield from _made(tmp_path, database_url)
