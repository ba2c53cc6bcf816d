"""A PostgreSQL primary and its synchronous standby on loopback, set up as docs/operations.md says."""

import os
import random
import signal
import socket
from contextlib import contextmanager, suppress

from tests.postgresql import Cluster, server_programs
from tests.support import need, wait_for

_SETTINGS = {
    "synchronous_standby_names": "ANY 1 (db1, db2, db3)",
    "wal_keep_size": "48MB",
    "max_wal_size": "64MB",
    # A server that is killed then leaves nothing outside its folder.
    "dynamic_shared_memory_type": "mmap",
}
_WAITING = "FROM pg_stat_activity WHERE wait_event = 'SyncRep'"


def _free_ports():
    """Below those that the system gives to clients, which might take one while its server is down."""
    for port in random.sample(range(20_000, 30_000), 100):
        with suppress(OSError):
            socket.create_server(("127.0.0.1", port)).close()
            yield port


class Servers:
    def __init__(self, folder=None):
        self._folder = folder
        ports = _free_ports()
        self._names = {next(ports): "db1", next(ports): "db2"}
        first, second = self._names
        self.primary = self._server(first)
        self._add_standby(second)
        self.primary.ask("CREATE DATABASE gateway")
        hosts = "".join(f"host=127.0.0.1:{port}&" for port in self._names)
        self.url = f"postgresql://gateway@/gateway?{hosts}target_session_attrs=read-write"

    def fail_over(self):
        """Destroys the primary, promotes the standby, and builds a new standby where the primary was."""
        lost, self.primary, self.standby = self.primary, self.standby, None
        lost.destroy()
        self.primary.promote()
        self._add_standby(lost.port)

    @contextmanager
    def stalled(self):
        """Nothing reaches the standby meanwhile, so commits wait."""
        primary = self.primary
        [sender] = primary.ask("SELECT pid FROM pg_stat_replication")
        os.kill(sender, signal.SIGSTOP)
        try:
            yield
        finally:
            if primary is self.primary:
                os.kill(sender, signal.SIGCONT)

    def waits(self):
        return len(self.primary.ask(f"SELECT pid {_WAITING}"))

    def end_waits(self, how):
        """`how` is cancel or terminate. Returns the number of commits that were waiting for the standby."""
        return len(self.primary.ask(f"SELECT pg_{how}_backend(pid) {_WAITING}"))

    def listeners(self):
        return len(self.primary.ask("SELECT pid FROM pg_stat_activity WHERE query LIKE 'LISTEN %'"))

    def restart(self):
        self.primary.restart()
        self.standby.restart()
        self.await_standby()

    def await_standby(self):
        wait_for(lambda: self.primary.ask("SELECT sync_state FROM pg_stat_replication") == ["quorum"])

    def close(self):
        for server in filter(None, (self.standby, self.primary)):
            server.remove()

    def _add_standby(self, port):
        self.standby = self._server(port, self.primary)
        self.await_standby()

    def _server(self, port, standby_of=None):
        programs = need(server_programs(), "the PostgreSQL server")
        own = {"port": port, "cluster_name": self._names[port], "wal_retrieve_retry_interval": "200ms"}
        return Cluster(programs, self._folder, standby_of, fsync="off", **own, **_SETTINGS)
