"""A commit that is cancelled or cut while it waits for the standby is in the primary alone."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest

from gateway.store.database import CommitInDoubt, Database
from tests.faults.servers import Servers
from tests.support import wait_for


@pytest.fixture(scope="module")
def servers():
    with closing(Servers()) as servers:
        yield servers


@contextmanager
def waiting_write(servers, statement):
    """The standby catches up at the end."""

    def write():
        with closing(Database(servers.url)) as database, database.write() as db:
            db.exec_driver_sql(statement)

    with ThreadPoolExecutor() as pool, servers.stalled():
        writing = pool.submit(write)
        wait_for(lambda: servers.waits() or writing.done())
        yield writing


def cut_three_times(servers, how, writing):
    for _ in range(3):
        wait_for(lambda: servers.end_waits(how) or writing.done())
    wait_for(lambda: servers.waits() or writing.done())
    assert not writing.done()


def test_a_cancelled_wait_begins_again(servers):
    with waiting_write(servers, "CREATE TABLE cancelled ()") as writing:
        cut_three_times(servers, "cancel", writing)
    assert writing.result() is None


def test_a_cut_commit_is_in_doubt_and_is_not_answered_until_the_standby_has_it(servers):
    with waiting_write(servers, "CREATE TABLE cut ()") as writing:
        cut_three_times(servers, "terminate", writing)
    with pytest.raises(CommitInDoubt, match="may have been kept"):
        writing.result()


def test_a_write_that_finds_its_work_done_waits_for_the_standby_too(servers):
    with waiting_write(servers, "SELECT 1") as writing:
        assert not writing.done()
    assert writing.result() is None
