import pytest
from hypothesis import HealthCheck, settings

from tests.life import Life
from tests.postgresql import Cluster, server_programs
from tests.support import Market, need

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def cluster():
    """With fsync, each restart would flush every database that a test has made. No test cuts the power."""
    programs = need(server_programs(), "the PostgreSQL server (Debian package postgresql)")
    cluster = Cluster(programs, fsync="off")
    yield cluster
    cluster.remove()


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request):
    """Runs a test on both databases. Empty means the home's SQLite file."""
    return "" if request.param == "sqlite" else request.getfixturevalue("cluster").new_database()


@pytest.fixture
def market(tmp_path):
    """An EQUS sandbox on SQLite."""
    market = Market(tmp_path)
    yield market
    market.instance.database.close()


@pytest.fixture
def each_market(tmp_path, database_url):
    """An EQUS sandbox on each database in turn."""
    market = Market(tmp_path, database_url)
    yield market
    market.instance.database.close()


@pytest.fixture
def daemon(market):
    with market.serving() as daemon:
        yield daemon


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
