"""An untidy quarter, lived through the `gateway` command of an installed release."""

import sqlite3
import subprocess
from contextlib import closing, contextmanager
from datetime import datetime, timedelta
from typing import NamedTuple

import psycopg

from tests.installed import ASPEN, BIRCH, DISTRIBUTOR, send, site_id

SWITCHED, DEMAND, DIALS, INTERVAL, DISCONNECTED, DEFAULT_SUPPLY, UNREAD = map(site_id, range(1, 8))
THROUGH = "2025-03-31"
DAYS_TO_PAY = 30


class Distributor(NamedTuple):
    name: str
    small_rate: str
    demand_rate: str
    peak: str
    day_starts: str
    # A price of the small rate, the day it began, and what it is corrected to from January 20.
    price: str
    priced_from: str
    new_price: str
    days_to_pay: int


EQUS = Distributor("equs", "1137", "4167", "peak_kva", "00:00", "0.937414", "2024-10-01", "0.951", 25)
APEX = Distributor("apex", "1", "3", "peak_gj", "08:00", "1.826", "2024-01-01", "1.9", 21)


class History:
    """With `edits`, the operator changes a layout, the terms and a price in copies of the shipped files."""

    def __init__(self, sandbox, distributor, database, edits):
        self.sandbox = sandbox
        self.distributor = distributor
        self.database = database
        self.edits = edits

    def live(self):
        self.set_up()
        self.requests()
        self.january()
        self.february()
        self.march()

    def load(self, kind, *lines):
        path = self.sandbox.keys / f"{kind}.csv"
        path.write_text("\n".join(lines) + "\n")
        self.sandbox.run("import", kind, path)

    def load_reads(self, *lines):
        self.load("reads", f"site_id,start,end,usage,{self.distributor.peak},estimated", *lines)

    def edit(self, name, old, new):
        self.sandbox.run("config", "copy", name)
        path = self.sandbox.home / "config" / name
        assert old in path.read_text(), f"{name} has no {old}"
        path.write_text(path.read_text().replace(old, new, 1))

    def set_up(self):
        distributor = self.distributor
        self.sandbox.create(distributor.name, "2025-01-15T09:00", self.database)
        if self.edits:
            self.edit(
                "markets/common/enrolment.toml",
                '"priority?", "account_number?", "reference?",',
                '"reference?", "account_number?", "priority?",',
            )
            self.edit(
                f"distributors/{distributor.name}/billing.toml",
                f"\ndays = {distributor.days_to_pay}",
                f"\ndays = {DAYS_TO_PAY}",
            )
        else:
            for file in self.sandbox.json("config", "list"):
                self.sandbox.run("config", "copy", file["name"])
        self.load(
            "sites",
            "site_id,rate,retailer_id,since,residential,address",
            f"{SWITCHED},{distributor.small_rate},{ASPEN},2025-01-01,yes,12 Rue Côté",
            f"{DEMAND},{distributor.demand_rate},{ASPEN},2025-01-01,no,",
            f"{DIALS},{distributor.small_rate},{ASPEN},2025-01-01,yes,",
            f"{INTERVAL},{distributor.small_rate},{BIRCH},2025-01-30,no,",
            f"{DISCONNECTED},{distributor.small_rate},{ASPEN},2025-01-01,no,",
            f"{DEFAULT_SUPPLY},{distributor.small_rate},,2025-01-01,yes,",
            f"{UNREAD},{distributor.small_rate},{BIRCH},2025-01-01,yes,",
        )
        if distributor is APEX:
            self.load("heating-values", "start,end,heating_value", "2025-01-01,2025-04-30,38.42")
            self.load(
                "prices",
                "name,start,end,price",
                "rider_d,2025-01-01,2025-02-14,2.113",
                "rider_d,2025-02-15,2025-04-30,2.87",
                "rider_g,2025-01-01,2025-04-30,1.204",
                "franchise_fee_percent,2025-01-01,2025-04-30,12.5",
            )

    def requests(self):
        """Birch wins two sites and is refused a third. Aspen has a shop disconnected."""
        files = {
            ("SRR", BIRCH): [f"{site},,ACCT-{site[-4:]}," for site in (SWITCHED, DIALS, site_id(99))],
            ("DER", ASPEN): [f"{DISCONNECTED},,,,,,NONPAY"],
        }
        with self.sandbox.serving() as daemon:
            for (kind, retailer), records in files.items():
                path = self.sandbox.keys / f"{kind}_{retailer}_{DISTRIBUTOR}_20250115090000.CSV"
                path.write_text(
                    "".join(
                        f"{kind},{n},20250115090000,{retailer},,{DISTRIBUTOR},{record}\n"
                        for n, record in enumerate(records, 1)
                    )
                )
                with daemon.sftp(retailer) as sftp:
                    send(sftp, path, seconds=120)
        self.sandbox.run("order", "complete", 1, "--fee", "115")

    def january(self):
        self.sandbox.run("clock", "set", "2025-02-03T09:00")
        first = datetime.fromisoformat(f"2025-01-30T{self.distributor.day_starts}")
        hours = [first + timedelta(hours=n) for n in range(73)]
        self.load_reads(
            f"{SWITCHED},2025-01-01,2025-01-31,62.5,,",
            f"{DEMAND},2025-01-01,2025-01-31,2400,71.5,",
            f"{DISCONNECTED},2025-01-01,2025-01-15,31,,",
            f"{DISCONNECTED},2025-01-16,2025-01-31,0,,",
            f"{DEFAULT_SUPPLY},2025-01-01,2025-01-31,48,,yes",
            f"{UNREAD},2025-01-01,2025-01-31,51,,",
            *(f"{INTERVAL},{hours[n]},{hours[n + 1]},0.{n % 9 + 1}25,," for n in range(72)),
        )
        self.load(
            "dials",
            "site_id,meter,date,reading,dials",
            f"{DIALS},M1,2025-01-01,9800,4",
            f"{DIALS},M1,2025-02-01,0210,4",
        )
        self.sandbox.run("bill", "charge", "off_cycle_read", "--site", DEMAND)
        self.sandbox.run("bill", "--through", "2025-02-03")
        self.load(
            "payments",
            "retailer_id,date,amount,reference",
            f"{ASPEN},2025-02-03,200.00,EFT-1",
            f"{BIRCH},2025-02-03,25.00,CHQ-7",
        )

    def february(self):
        """January is corrected by a new peak, an actual read in place of an estimate, and a price."""
        distributor = self.distributor
        self.sandbox.run("clock", "set", "2025-03-12T09:00")
        if self.edits:
            old = f"{{ from = {distributor.priced_from}, price = {distributor.price} }}"
            new = f"{{ from = 2025-01-20, price = {distributor.new_price} }}"
            self.edit(f"tariffs/{distributor.name}.toml", old, f"{old}, {new}")
        self.load_reads(
            f"{DEMAND},2025-01-01,2025-01-31,2650,{80 if distributor is EQUS else 160},",
            f"{DEFAULT_SUPPLY},2025-01-01,2025-01-31,44.125,,",
            f"{SWITCHED},2025-02-01,2025-02-28,58,,",
            f"{DEMAND},2025-02-01,2025-02-28,900,32,",
            f"{INTERVAL},2025-02-02,2025-02-28,270,,",
            f"{DEFAULT_SUPPLY},2025-02-01,2025-02-28,41,,",
        )
        self.load(
            "dials",
            "site_id,meter,date,reading,dials",
            f"{DIALS},M1,2025-02-17,0395,4",
            f"{DIALS},M2,2025-02-17,0,5",
            f"{DIALS},M2,2025-03-01,140,5",
        )
        self.sandbox.run("ledger", "dishonour", BIRCH, "CHQ-7")
        self.sandbox.run("ledger", "late")
        self.sandbox.run("bill", "charge", "adjustment", "--retailer", ASPEN, "--amount", "-12.34")
        assert self.sandbox.json("bill", "--through", "2025-03-12")["cancels"]

    def march(self):
        """The run stops with its bills stored and its invoices in draft. One charge still waits."""
        self.sandbox.run("clock", "set", f"{THROUGH}T20:00")
        self.sandbox.run("bill", "charge", "off_cycle_read", "--site", SWITCHED)
        self.sandbox.run("clock", "set", "2025-04-03T09:00")
        self.load_reads(
            f"{SWITCHED},2025-02-01,2025-02-28,55,,",
            f"{SWITCHED},2025-03-01,{THROUGH},49,,",
            f"{DEMAND},2025-03-01,{THROUGH},750,28,",
        )
        with self.no_draft_can_close():
            command = self.sandbox.command("bill", "--through", THROUGH)
            assert subprocess.run(command, capture_output=True).returncode

    @contextmanager
    def no_draft_can_close(self):
        """Stops a run at the same point every time, which a signal would not."""
        if self.database:
            with psycopg.connect(self.database, autocommit=True) as db:
                db.execute("ALTER TABLE draft_invoices ADD CONSTRAINT stop CHECK (NOT closed)")
                yield
                db.execute("ALTER TABLE draft_invoices DROP CONSTRAINT stop")
            return
        with closing(sqlite3.connect(self.sandbox.home / "gateway.db", isolation_level=None)) as db:
            for change in ("INSERT", "UPDATE"):
                db.execute(
                    f"CREATE TRIGGER stop_{change} BEFORE {change} ON draft_invoices WHEN NEW.closed "
                    "BEGIN SELECT RAISE(ABORT, 'stopped'); END"
                )
            yield
            db.executescript("DROP TRIGGER stop_INSERT; DROP TRIGGER stop_UPDATE")
