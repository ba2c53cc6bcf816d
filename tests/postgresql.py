"""A throwaway PostgreSQL cluster, reached only through a socket in its own folder."""

import os
import shutil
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
    def __init__(self, programs, parent=None, standby_of=None, fsync="on"):
        self._fsync = fsync
        self._programs = programs
        self._numbers = count()
        self.folder = Path(tempfile.mkdtemp(prefix="gateway-pg-", dir=parent))
        # PostgreSQL refuses to run as root.
        self._user = "postgres" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(self.folder, self._user)
        common = "-D", "data", "-U", "gateway", "--no-sync"
        if standby_of:
            self._run("pg_basebackup", *common, "-h", standby_of.folder, "-R", "--checkpoint=fast")
        else:
            self._run("initdb", *common, "-A", "trust", "-E", "UTF8", "--locale=C")
        self.start()

    def promote(self):
        self._run("pg_ctl", "-D", "data", "-w", "promote")

    def start(self):
        options = f"-k {self.folder} -h '' -c fsync={self._fsync}"
        self._run("pg_ctl", "-D", "data", "-l", "log", "-w", "-t", "240", "-o", options, "start")

    def stop(self):
        self._run("pg_ctl", "-D", "data", "-m", "immediate", "-w", "stop")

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
        with psycopg.connect(host=str(self.folder), user="gateway", dbname="postgres", autocommit=True) as db:
            db.execute(f"CREATE DATABASE {name}")
        return f"postgresql://gateway@/{name}?host={self.folder}"

    def _run(self, program, *args):
        command = [self._programs / program, *args]
        subprocess.run(command, user=self._user, cwd=self.folder, check=True, stdout=subprocess.DEVNULL)
