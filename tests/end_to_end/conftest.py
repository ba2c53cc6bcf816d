import pytest


@pytest.fixture
def market(each_market):
    """Every end-to-end test runs on both databases."""
    return each_market
