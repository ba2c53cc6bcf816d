import pytest

from tests.compliance.support import add_newcomer


@pytest.fixture
def newcomer(market):
    """An EQUS sandbox in which retailer C has a key and a certificate, and nothing else."""
    add_newcomer(market)
    return market
