import pytest

from tests.prudential.desk import Desk


@pytest.fixture
def desk(tmp_path):
    """Opens a sandbox of any distributor."""
    made = []

    def make(distributor="equs", time="2025-01-15T09:00", database=""):
        made.append(Desk(tmp_path, database, distributor, time))
        return made[-1]

    yield make
    for each in made:
        each.instance.database.close()
