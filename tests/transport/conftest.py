from contextlib import closing

import pytest

from tests.support import A, B, Market, need
from tests.transport.counterparts import PYAS2LIB, SSHD, Endpoint, Pyas2lib, Sshd
from tests.transport.support import WITH_HTTPS, Partner, set_transport


@pytest.fixture(scope="session")
def pyas2lib():
    need(PYAS2LIB.exists(), "pyas2lib: run tools/install_pyas2lib.sh")
    with closing(Pyas2lib()) as counterpart:
        yield counterpart


@pytest.fixture
def endpoint():
    with closing(Endpoint()) as endpoint:
        yield endpoint


@pytest.fixture
def sshd(market, tmp_path):
    need(SSHD, "OpenSSH's sshd")
    with closing(Sshd(tmp_path / "sshd", market.run("cert", "export", "ssh-client").out)) as server:
        yield server


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """One daemon for a module. A serves 50 sites; A and B have certificates."""
    market = Market(tmp_path_factory.mktemp("served"))
    market.sites = iter(market.add_sites(50))
    set_transport(market, failed_logins=1000, retry_seconds=1, attempts=2)
    market.a, market.b = Partner(market, A).register(), Partner(market, B).register()
    with market.serving(*WITH_HTTPS) as daemon:
        yield daemon
    market.instance.database.close()
    assert "Traceback" not in daemon.log
