"""A throwaway PostgreSQL cluster, reached through a socket in its own folder, or a port on loopback."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from itertools import count
from pathlib import Path

import psycopg


def server_programs():
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
    return Path(found[-1]).parent if found[-1] else None


class Cluster:
    def __init__(self, programs, parent=None, standby_of=None, fsync="on", port=None, **settings):
        self.port = port or 5432
        listening = {"port": self.port, "listen_addresses": "127.0.0.1" if port else ""}
        self._settings = {"fsync": fsync, **listening, **settings}
        self._programs = programs
        self._numbers = count()
        self.folder = Path(tempfile.mkdtemp(prefix="gateway-pg-", dir=parent))
        # PostgreSQL refuses to run as root.
        self._user = "postgres" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(self.folder, self._user)
        common = "-D", "data", "-U", "gateway", "--no-sync"
        if standby_of:
            source = "-h", standby_of.folder, "-p", str(standby_of.port)
            self._run("pg_basebackup", *common, *source, "-R", "--checkpoint=fast", "--no-manifest")
        else:
            self._run("initdb", *common, "-A", "trust", "-E", "UTF8", "--locale=C")
        self.start()

    def promote(self):
        self._run("pg_ctl", "-D", "data", "-w", "promote")

    def start(self):
        settings = (f"-c {name}='{value}'" for name, value in self._settings.items())
        options = f"-k {self.folder} {' '.join(settings)}"
        self._run("pg_ctl", "-D", "data", "-l", "log", "-w", "-t", "240", "-o", options, "start")

    def stop(self):
        self._run("pg_ctl", "-D", "data", "-m", "immediate", "-w", "stop")

    def pids(self):
        """The server's own first. There are none if it has stopped."""
        with suppress(OSError, IndexError):
            pid = self._lock_file()[0]
            return [int(pid), *map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())]
        return []

    def destroy(self):
        """As if its machine had burnt: no process has time to say or send anything more."""
        os.kill(self.pids()[0], signal.SIGSTOP)
        for pid in reversed(self.pids()):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        _, shared_memory = self._lock_file()[6].split()
        subprocess.run(["ipcrm", "--shmem-id", shared_memory], check=True)
        shutil.rmtree(self.folder)

    def restart(self):
        """Also after it has stopped by itself."""
        with suppress(subprocess.CalledProcessError):
            self.stop()
        self.start()

    def remove(self):
        with suppress(subprocess.CalledProcessError):
            self.stop()
        shutil.rmtree(self.folder)

    def new_database(self):
        name = f"test{next(self._numbers)}"
        self.ask(f"CREATE DATABASE {name}")
        return f"postgresql://gateway@/{name}?host={self.folder}"

    def ask(self, statement):
        """The first column of its rows, if it has any."""
        server = {"host": str(self.folder), "port": self.port}
        with psycopg.connect(**server, user="gateway", dbname="postgres", autocommit=True) as db:
            cursor = db.execute(statement)
            return [row[0] for row in cursor] if cursor.description else []

    def _lock_file(self):
        return (self.folder / "data/postmaster.pid").read_text().splitlines()

    def _run(self, program, *args):
        command = [self._programs / program, *args]
        subprocess.run(command, user=self._user, cwd=self.folder, check=True, stdout=subprocess.DEVNULL)
