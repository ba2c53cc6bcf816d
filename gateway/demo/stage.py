"""A sample instance with its daemon running, and retailers that reach it over SFTP."""

import csv
import json
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from datetime import datetime
from itertools import count
from pathlib import Path

from certs.ssh import create_key, read_public_keys
from gateway.demo.received import BillRecord, SiteAnswer
from gateway.errors import Refused
from gateway.exchange.retailers import add_retailer
from gateway.imports.source import Source
from gateway.instance.clock import set_clock
from gateway.instance.home import Instance
from gateway.instance.keyring import HOST_KEYS
from gateway.instance.setup import create_instance
from gateway.transport.sftp_client import SftpClient
from transactions.ids import make_site_id
from transactions.names import make_name
from transactions.reader import decode
from transactions.records import Fault
from transactions.shapes import S, shaped
from transactions.writer import Encoder

ACTOR = "demo"
DISTRIBUTOR_ID = "0990"
_PATIENCE_SECONDS = 120


class Stage:
    """Stories act through this. What they write and fetch stays in `files`, for the user to read."""

    def __init__(self, home: Path, distributor: str, say: Callable[[str], None]) -> None:
        self.instance: Instance = create_instance(
            home, distributor, DISTRIBUTOR_ID, actor=ACTOR, sandbox=True
        )
        self.say = say
        self.files = self.instance.home / "demo"
        self.files.mkdir()
        self.addresses: dict[str, str] = {}
        self.retailers: list[Retailer] = []
        self.daemon: subprocess.Popen[bytes] | None = None
        self._sites = count(1)

    def start(self, options: Sequence[str]) -> None:
        command = [sys.executable, "-P", "-m", "gateway", "serve", "--json", f"--home={self.instance.home}"]
        with (self.files / "daemon.log").open("ab") as log:
            self.daemon = subprocess.Popen([*command, *options], stdout=subprocess.PIPE, stderr=log)
        assert self.daemon.stdout
        self.addresses = json.loads(self.daemon.stdout.readline() or b'{"errors": ["see daemon.log"]}')
        if "errors" in self.addresses:
            raise Refused(f"the daemon did not start: {' '.join(self.addresses['errors'])}")

    def stop(self) -> None:
        for retailer in self.retailers:
            retailer.disconnect()
        if self.daemon:
            self.daemon.terminate()
            self.daemon.wait()

    def clock(self, local_time: str) -> None:
        set_clock(self.instance, self.instance.calendar.instant(datetime.fromisoformat(local_time)), ACTOR)

    def now(self) -> datetime:
        with self.instance.database.read() as db:
            return self.instance.calendar.local(self.instance.now(db))

    def retailer(self, retailer_id: str, name: str, *, qualified: bool = True) -> "Retailer":
        key_file = self.files / f"key_{retailer_id}"
        add_retailer(self.instance, retailer_id, name, [create_key(key_file)], qualified, ACTOR)
        self.retailers.append(Retailer(self, retailer_id, name, key_file))
        return self.retailers[-1]

    def site_ids(self, number: int) -> list[str]:
        """IDs that no earlier story has used."""
        return [
            make_site_id(self.instance.profile, self.instance.id, next(self._sites)) for _ in range(number)
        ]

    def table(self, name: str, header: str, rows: Sequence[Sequence[object]]) -> Source:
        """Write a file to import."""
        with (self.files / name).open("w", newline="", encoding="utf-8") as stream:
            csv.writer(stream).writerows([header.split(","), *rows])
        return Source(self.files / name)

    def load(
        self,
        importer: Callable[[Instance, Source, str], object],
        name: str,
        header: str,
        rows: Sequence[Sequence[object]],
    ) -> None:
        importer(self.instance, self.table(name, header, rows), ACTOR)

    def host_keys(self) -> list[str]:
        files = (self.instance.home / f"{name}.pub" for name in HOST_KEYS.values())
        return [key.fingerprint for file in files for key in read_public_keys(file.read_bytes())]


class Retailer:
    def __init__(self, stage: Stage, retailer_id: str, name: str, key_file: Path) -> None:
        self._stage = stage
        self.id = retailer_id
        self.name = name
        self.key_file = key_file
        self._numbers = count(1)
        self._client: SftpClient | None = None

    @property
    def sftp(self) -> SftpClient:
        if self._client is None:
            host, _, port = self._stage.addresses["sftp"].rpartition(":")
            self._client = SftpClient(host, int(port), self.id, self.key_file, self._stage.host_keys())
        return self._client

    def disconnect(self) -> None:
        if self._client:
            self._client.close()
            self._client = None

    def send(self, kind: str, site_ids: Sequence[str], **values: str) -> None:
        """Upload a request for each site, with any further values by field name, and wait for the receipt."""
        instance, now = self._stage.instance, self._stage.now()
        columns = ("transaction_id", "site_id", "created_at", "retailer_id", "distributor_id", *values)
        rows = [(next(self._numbers), site, now, self.id, instance.id, *values.values()) for site in site_ids]
        content = "".join(Encoder(instance.profile, kind, columns).lines(rows)).encode()
        stem, _, extension = make_name(instance.profile, kind, self.id, instance.id, now).rpartition(".")
        name = f"{stem}_{next(self._numbers)}.{extension}"
        (self._stage.files / name).write_bytes(content)
        self.sftp.put(f"/upload/{name}", content)
        self.fetch(name, "/receipts")

    def fetch(self, word: str, folder: str = "/download") -> list[Path]:
        """Wait for files with this in their names, then download and delete them."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not (names := [name for name in self.sftp.listdir(folder) if word in name]):
            if time.monotonic() > deadline:
                raise Refused(f"{self.name} found no {word} in {folder}; see {self._stage.files}/daemon.log")
            time.sleep(0.05)
        for name in names:
            (self._stage.files / name).write_bytes(self.sftp.get(f"{folder}/{name}"))
            self.sftp.remove(f"{folder}/{name}")
        return [self._stage.files / name for name in names]

    def take(self, kind: str, shape: type[S]) -> list[S]:
        """Fetch every waiting file of a transaction type, and decode it."""
        profile = self._stage.instance.profile
        records = []
        for path in self.fetch(profile.layout(kind).code):
            for item in decode(profile, kind, path.read_bytes()):
                if isinstance(item, Fault):
                    raise Refused(f"{path.name}, line {item.line}: {item.detail}")
                records.append(shaped(shape, item))
        return records

    def answers(self, kind: str) -> list[SiteAnswer]:
        return self.take(kind, SiteAnswer)

    def bill_file(self) -> list[BillRecord]:
        return self.take("TBF", BillRecord)

    def tell_charges(self, *charges: str) -> None:
        """Fetch its bill file, and narrate the lines of these charges."""
        for line in self.bill_file():
            if line.charge in charges:
                priced = f"{line.quantity:,.0f} m³ at ${line.price}"
                self._stage.say(f"  {line.description}: {priced}, ${line.amount:,}.")
