"""Drives any installed release from outside, by its `gateway` command and over SFTP.

Nothing of the product is imported, so the release may be older or newer than this checkout.
"""

import json
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import paramiko

DISTRIBUTOR = "0990"
ASPEN, BIRCH = "100000001", "100000002"


def site_id(serial):
    body = f"{DISTRIBUTOR}{serial:08}"
    return body + str(sum(int(digit) * place for place, digit in enumerate(body, 1)) % 9)


class Sandbox:
    """An instance in `home`, whose retailers keep their SSH keys in `keys`."""

    def __init__(self, gateway, home, keys):
        self.gateway = str(gateway)
        self.home = Path(home)
        self.keys = Path(keys)

    def command(self, *args):
        return [self.gateway, "--home", str(self.home), *map(str, args)]

    def run(self, *args):
        done = subprocess.run(self.command(*args), capture_output=True, text=True)
        assert done.returncode == 0, f"gateway {args}:\n{done.stdout}{done.stderr}"
        return done.stdout

    def json(self, *args):
        return json.loads(self.run(*args, "--json"))

    def create(self, distributor, now, database=""):
        """A new instance, with the qualified retailers ASPEN and BIRCH."""
        self.run(
            "init", "--distributor", distributor, "--id", DISTRIBUTOR, "--sandbox", "--database", database
        )
        self.run("clock", "set", now)
        for retailer, name in ((ASPEN, "Aspen Energy"), (BIRCH, "Birch Power")):
            key = self.keys / retailer
            subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", "", "-f", key], check=True)
            self.run("retailer", "add", retailer, "--name", name, "--ssh-key", f"{key}.pub", "--qualified")

    @contextmanager
    def serving(self):
        command = self.command("serve", "--json", "--sftp-port", 0, "--console-port", 0)
        log = self.keys / "daemon.log"
        with (
            log.open("ab") as stream,
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=stream) as process,
        ):
            try:
                ready = process.stdout.readline()
                assert b"sftp" in ready, ready.decode() + log.read_text()
                yield Daemon(process.pid, int(json.loads(ready)["sftp"].rpartition(":")[2]), self.keys)
            finally:
                process.terminate()


class Daemon:
    def __init__(self, pid, port, keys):
        self.pid = pid
        self._port = port
        self._keys = keys

    @contextmanager
    def sftp(self, retailer):
        with paramiko.Transport(("127.0.0.1", self._port)) as transport:
            transport.connect(username=retailer, pkey=paramiko.PKey.from_path(self._keys / retailer))
            yield paramiko.SFTPClient.from_transport(transport)


def send(sftp, path, seconds=3600):
    """Upload a file, wait until it has been answered, and return its receipt's path."""
    earlier = set(sftp.listdir("/receipts"))
    sftp.put(str(path), f"/upload/{path.name}", confirm=False)
    deadline = time.monotonic() + seconds
    while not (receipts := set(sftp.listdir("/receipts")) - earlier):
        assert time.monotonic() < deadline, f"{path.name} got no receipt"
        time.sleep(0.05)
    return f"/receipts/{receipts.pop()}"
