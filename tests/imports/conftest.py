import pytest

from tests.support import Market


def _unchanged(folder, distributor):
    market = Market(folder, distributor=distributor, time="2025-12-01T09:00")
    yield market
    market.instance.database.close()


@pytest.fixture(scope="session")
def equs(tmp_path_factory):
    """For tests that only read a file."""
    yield from _unchanged(tmp_path_factory.mktemp("equs"), "equs")


@pytest.fixture(scope="session")
def apex(tmp_path_factory):
    yield from _unchanged(tmp_path_factory.mktemp("apex"), "apex")
