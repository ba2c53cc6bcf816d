import pytest

from tests.gas.direct_purchase.desk import Desk


@pytest.fixture
def open_desk(tmp_path):
    opened = []

    def start(distributor, first, last, database=""):
        opened.append(Desk(tmp_path, database, distributor, first, last))
        return opened[-1]

    yield start
    for desk in opened:
        desk.run("audit")
        desk.instance.database.close()


@pytest.fixture
def gazifere(open_desk):
    return open_desk("gazifere", "2024-04-01", "2025-03-31")


@pytest.fixture
def enbridge(open_desk):
    return open_desk("enbridge", "2025-01-01", "2025-12-31")
