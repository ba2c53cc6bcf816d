"""The distributor's staff and crews, who work through the `gateway` command."""

import csv
import io
import json
import subprocess
from decimal import Decimal

import numpy as np

from certs.ssh import create_key
from tests.rehearsal.scenario import (
    DAYS,
    DEFAULT_SUPPLY,
    DEFAULTER,
    PLACES,
    RETAILERS,
    date_of,
    month_start,
    place_of,
)
from tests.rehearsal.tally import Books
from tests.rehearsal.waiting import wait_for
from tests.support import GATEWAY

_REFUND_CENTS = 12_345


def _dollars(cents):
    return Decimal(cents).scaleb(-2)


class Staff:
    """With `in_process`, commands are spared their start-up, and their cost is not measured."""

    def __init__(self, market, distributor, sites, tally, in_process):
        self.folder = market.folder
        self._market = market
        self._distributor = distributor
        self._sites = sites
        self._tally = tally
        self._in_process = in_process
        # By day and site, whether it can use anything. The crews know this, and the meters follow it.
        self.in_use = np.ones((DAYS, sites.count), bool)

    def run(self, *args, expect=0):
        if self._in_process:
            return self._market.run(*args, expect=expect).out
        command = [*GATEWAY, "--home", self._market.home, *map(str, args)]
        done = subprocess.run(command, capture_output=True, text=True)
        assert expect in (None, done.returncode), f"gateway {args}:\n{done.stdout}{done.stderr}"
        return done.stdout

    def look(self, *args):
        """A command that changes nothing. Looking is the rehearsal's cost, so it is done in this process."""
        return self._market.run(*args, "--json").json

    def load(self, what, header, rows):
        path = self.folder / f"{what}.csv"
        with path.open("w", newline="") as file:
            print(header, file=file)
            csv.writer(file, lineterminator="\n").writerows(rows)
        self.load_file(what, path)

    def load_file(self, what, path):
        self.run("import", what, path)
        path.unlink()

    def admit_retailers(self):
        """A sandbox comes with the first two. All post cash, and all but the defaulter have a rating."""
        for retailer in RETAILERS[2:DEFAULT_SUPPLY]:
            self._market.add_retailer(retailer.id, retailer.name, "--qualified")
        key = self._market.key(RETAILERS[DEFAULT_SUPPLY].id)
        create_key(key)
        self._market.run("cert", "add", RETAILERS[DEFAULT_SUPPLY].id, "--ssh-key", f"{key}.pub")
        for place, retailer in enumerate(RETAILERS[:DEFAULT_SUPPLY]):
            sites = max(5, (self._sites.first_retailer == place).sum())
            cash = sites * self._distributor.security_a_site
            self._market.run("security", "post", retailer.id, "cash", "--amount", cash, "--reference", "CASH")
            if place != DEFAULTER:
                self._market.run("security", "rate", retailer.id, "sp:AA")

    def load_sites(self):
        terms = self._distributor
        home, business = (terms.home_rate, "yes"), (terms.business_rate, "no")
        more = {"loss_class": "SEC", "regulated_energy": "yes"} if terms.hourly else {}
        header = ",".join(["site_id,rate,residential,retailer_id,since", *more])
        sites = zip(self._sites.ids, self._sites.is_home, self._sites.first_retailer, strict=True)
        rows = (
            (site, *(home if is_home else business), RETAILERS[retailer].id, date_of(0), *more.values())
            for site, is_home, retailer in sites
        )
        self.load("sites", header, rows)
        # No night is below freezing, so the season alone protects a home.
        self.load("forecasts", "date,low", [(date_of(day), 4) for day in range(DAYS)])

    def set_prices(self, month, names, percent):
        """A month's prices, at a percentage of the usual."""
        first, last = date_of(month_start(month)), date_of(month_start(month + 1) - 1)
        prices = {name: Decimal(self._distributor.prices[name]) * percent / 100 for name in names}
        self.load("prices", "name,start,end,price", [(name, first, last, prices[name]) for name in names])
        self._tally.bills.priced(month, prices[self._distributor.corrected_price])

    def send_crews(self, today):
        """They do whatever the gateway says is ready, and never think of the season."""
        results = []
        for order in csv.DictReader(io.StringIO(self.run("export", "orders", "--ready"))):
            place = place_of(int(order["site_id"]))
            if order["work"] == "disconnect":
                self.in_use[today + 1 :, place] = False
            else:
                self.in_use[today:, place] = True
            results.append((order["order_id"], "done", f"{date_of(today)} 13:30"))
        if results:
            self.load("orders", "order_id,result,completed_at", results)

    def take_payments(self, today, payers):
        owing = {payer: cents for payer in payers if (cents := self._tally.ledger.balances[payer]) > 0}
        rows = [
            (RETAILERS[payer].id, date_of(today), _dollars(cents), f"EFT-{today}")
            for payer, cents in owing.items()
        ]
        if rows:
            self.load("payments", "retailer_id,date,amount,reference", rows)
        for payer, cents in owing.items():
            self._tally.ledger.paid(payer, cents)

    def settle_disputes(self):
        for dispute in self.look("dispute", "list"):
            if not dispute["outcome"]:
                refund = _dollars(_REFUND_CENTS)
                self.run("dispute", "settle", dispute["id"], "--outcome", "Agreed", "--refund", refund)
                self._tally.ledger.promised(PLACES[dispute["retailer_id"]], _REFUND_CENTS)

    def enforce(self):
        """Confirm the draws on the defaulter's security, and its discontinuance."""
        for step in self.look("security", "steps", RETAILERS[DEFAULTER].id):
            if step["state"] == "proposed" and step["kind"] in ("draw", "discontinuance"):
                self.run("security", "confirm", step["number"])
                self._tally.happened[f"{step['kind']}s"] += 1

    def await_daemon(self, today):
        """Until it has checked today's security, and made every settlement run that is due."""
        day = date_of(today)
        checked = ("security", "history", RETAILERS[0].id, "--from", day)
        wait_for(f"the security check of {day}", lambda: self.look(*checked))
        if not self._distributor.hourly:
            balanced = ("balance", "show", RETAILERS[0].id, "--from", date_of(today - 1))
            wait_for(f"the gas days before {day} to be balanced", lambda: self.look(*balanced))
        wait_for(f"the settlement runs due by {day}", self._has_settled)

    def _has_settled(self):
        due = [each for each in self.look("settle", "calendar") if each["state"] in ("ready", "waiting")]
        assert not any(each["waiting_for"] for each in due), f"settlement is held up: {due}"
        return not due

    def books(self, last_day):
        sites = self.run("export", "sites", "--on", date_of(last_day))
        ledger = self.run("ledger", "export")
        return Books(*(list(csv.DictReader(io.StringIO(table))) for table in (sites, ledger)))

    def audit(self):
        """What `gateway audit` finds wrong."""
        found = json.loads(self.run("audit", "--json", expect=None))
        return [] if found["ok"] else [f"audit: {found}"]
