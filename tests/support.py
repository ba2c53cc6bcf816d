"""Drives an instance as its users do: by the command, and over SFTP against a real daemon."""

import atexit
import csv
import io
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from datetime import datetime
from functools import cache
from itertools import count
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import paramiko
import pytest

from certs.ssh import create_key
from gateway.cli import main
from gateway.exchange.folders import Folders
from gateway.instance.home import Instance
from gateway.runtime import capabilities
from gateway.store import blobs
from gateway.store.database import Database
from transactions.ids import make_site_id
from transactions.names import make_name

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
A, B = "100000001", "100000002"
GATEWAY = [sys.executable, "-m", "gateway"]


def need(present, what):
    """Skip where something is absent; in CI, which installs everything, fail."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")
    return present


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return result


class Result(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def run(*args, expect=0):
    """Run the command in this process. `expect=None` takes any exit code."""
    out, err, code = io.StringIO(), io.StringIO(), 0
    opened = []

    def open_database(url):
        opened.append(Database(url))
        return opened[-1]

    with (
        mock.patch("gateway.instance.home.Database", open_database),
        mock.patch.object(sys, "argv", ["gateway", *map(str, args)]),
        mock.patch.dict(os.environ),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            main.run()
        except SystemExit as stop:
            code = stop.code or 0
        finally:
            for database in opened:
                database.close()
    assert expect in (None, code), f"exit {code}\n{out.getvalue()}{err.getvalue()}"
    return Result(code, out.getvalue(), err.getvalue())


def rows(content):
    return list(csv.reader(io.StringIO(content.decode())))


def init(home, distributor, database=""):
    run(
        "init",
        "--home",
        home,
        "--distributor",
        distributor,
        "--id",
        "0990",
        "--sandbox",
        "--database",
        database,
    )


@cache
def _new_home(distributor):
    """Making keys takes longer than most tests, so SQLite sandboxes are copies of one."""
    folder = Path(tempfile.mkdtemp(prefix="gateway-test-"))
    atexit.register(shutil.rmtree, folder)
    init(folder / "home", distributor)
    return folder / "home"


class Market:
    """A sandbox with the qualified retailers A and B. `send` and `collect` need no daemon."""

    def __init__(self, folder, database="", distributor="equs", time="2025-01-15T09:00", own_keys=False):
        self.folder, self.home = folder, folder / "home"
        self._serials = count(1)
        if database or own_keys:
            init(self.home, distributor, database)
        else:
            shutil.copytree(_new_home(distributor), self.home, dirs_exist_ok=True)
        self.clock(time)
        self.instance = Instance.open(self.home)
        for retailer, name in ((A, "Aspen Energy"), (B, "Birch Power")):
            self.add_retailer(retailer, name, "--qualified")

    def run(self, *args, expect=0):
        return run("--home", self.home, *args, expect=expect)

    def clock(self, time):
        self.run("clock", "set", time)

    def add_retailer(self, retailer, name, *more):
        create_key(self.key(retailer))
        self.run("retailer", "add", retailer, "--name", name, "--ssh-key", f"{self.key(retailer)}.pub", *more)

    def key(self, retailer):
        return self.folder / f"key{retailer}"

    def site(self, serial):
        return make_site_id(self.instance.profile, "0990", serial)

    def file(self, content, name=None):
        path = self.folder / (name or f"file{next(self._serials)}.csv")
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def load(self, what, text, *more, expect=0):
        return self.run("import", what, self.file(text), *more, expect=expect)

    def add_sites(self, count, retailer=A, rate="1137", since="2025-01-01"):
        ids = [self.site(n) for n in range(1, count + 1)]
        self.load(
            "sites",
            "site_id,rate,retailer_id,since\n" + "".join(f"{s},{rate},{retailer},{since}\n" for s in ids),
        )
        return ids

    def name(self, kind, retailer):
        stamp = datetime.fromtimestamp(1_736_931_600 + next(self._serials))
        return make_name(self.instance.profile, kind, retailer, "0990", stamp)

    def srr(self, retailer, site, transaction_id=None, account="", reference=""):
        number = transaction_id or next(self._serials)
        return f"SRR,{number},20250115090000,{retailer},,0990,{site},,{account},{reference}\r\n"

    def send(self, retailer, kind, content, name=None, area="live"):
        """Journal a file, process it, and return its receipt."""
        data = content if isinstance(content, bytes) else content.encode()
        Folders(self.instance, retailer, area, "test").accept(
            name or self.name(kind, retailer), io.BytesIO(data)
        )
        capabilities.processor(self.instance).drain()
        return list(self.collect(retailer, folder="receipts", area=area).values())[-1].decode()

    def collect(self, retailer, kind="", folder="download", area="live"):
        """Take and delete the waiting files whose names begin with `kind`."""
        folders, taken = Folders(self.instance, retailer, area, "test"), {}
        for file in folders.listing(folder):
            if file.name.startswith(kind):
                with self.instance.database.read() as db:
                    taken[file.name] = b"".join(blobs.chunks(db, file.blob_id))
                folders.remove(folder, file.name)
        return taken

    def records(self, retailer, kind):
        """Collect a kind of file, and return its records as dictionaries of wire text by field name."""
        layout, found = self.instance.profile.layout(kind), []
        for content in self.collect(retailer, kind).values():
            for row in rows(content):
                shape = next(r for r in layout.records.values() if row[r.type_position] == r.code)
                found.append(dict(zip((f.name for f in shape.fields), row, strict=True)))
        return found

    def code(self, reason):
        return self.instance.profile.code(reason).code

    def run_jobs(self):
        """Do the dated work that is due, as the daemon would."""
        for capability in capabilities.CAPABILITIES:
            for job in (*capability.jobs.values(), *capability.slow_jobs.values()):
                job(self.instance)

    @contextmanager
    def serving(self, *more):
        daemon = Daemon(self, *more)
        try:
            yield daemon
        finally:
            daemon.stop()


class Daemon:
    def __init__(self, market, *more):
        self.market = market
        self.log_path = market.folder / "daemon.log"
        self._clients = []
        command = [
            *GATEWAY,
            "serve",
            "--home",
            market.home,
            "--json",
            "--sftp-port",
            "0",
            "--console-port",
            "0",
        ]
        with self.log_path.open("ab") as log:
            self.process = subprocess.Popen([*command, *more], stdout=subprocess.PIPE, stderr=log)
        ready = self.process.stdout.readline()
        assert ready and b"errors" not in ready, self.log
        self.ports = {name: int(address.rpartition(":")[2]) for name, address in json.loads(ready).items()}
        self.console = f"http://127.0.0.1:{self.ports['console']}"

    @property
    def log(self):
        return self.log_path.read_text()

    def workers(self):
        pid = self.process.pid
        return [int(child) for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]

    def signal_all(self, number):
        """Signal the daemon and its workers, if it still runs."""
        if self.process.poll() is None:
            for pid in (*self.workers(), self.process.pid):
                with suppress(ProcessLookupError):
                    os.kill(pid, number)

    def stop(self):
        for client in self._clients:
            client.close()
        self.process.terminate()
        self.process.wait(60)
        self.process.stdout.close()

    def transport(self, **options):
        self._clients.append(paramiko.Transport(("127.0.0.1", self.ports["sftp"]), **options))
        return self._clients[-1]

    def paramiko(self, retailer, key_of=None):
        transport = self.transport()
        transport.connect(
            username=retailer, pkey=paramiko.PKey.from_path(self.market.key(key_of or retailer))
        )
        return paramiko.SFTPClient.from_transport(transport)

    def ssh_options(self, retailer):
        known = self.market.folder / "known_hosts"
        host_key = (self.market.home / "keys/ssh_host_ed25519_key.pub").read_text()
        known.write_text(f"[127.0.0.1]:{self.ports['sftp']} {host_key}")
        options = [
            f"Port={self.ports['sftp']}",
            f"UserKnownHostsFile={known}",
            "IdentitiesOnly=yes",
            "BatchMode=yes",
        ]
        return [
            "-F",
            "/dev/null",
            "-i",
            str(self.market.key(retailer)),
            *(f"-o{option}" for option in options),
        ]

    def openssh(self, retailer, script, *options, check=True):
        """Run a batch with OpenSSH's sftp, in the market's folder."""
        command = ["sftp", *options, *self.ssh_options(retailer), "-b", "-", f"{retailer}@127.0.0.1"]
        done = subprocess.run(
            command, input=script, text=True, capture_output=True, cwd=self.market.folder, timeout=120
        )
        assert not check or done.returncode == 0, done.stderr + self.log
        return done
