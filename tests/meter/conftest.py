import pytest


@pytest.fixture
def spring(start):
    return start(time="2025-05-05T09:00")
