"""A seeded quarter at EQUS, built through the `gateway` command of any release.

Sites are on Rates 1137, 4167 and 6167 at 80, 15 and 5%, with two retailers. They are read on 20 different
days of the month, with peaks on the demand rates. Every file is shuffled. Two months are billed beforehand,
so that the third, which is the one to time, has ratchets with a past.

To leave homes and files for profiling: python -m tests.bench.workload FOLDER --sites 5000
"""

import argparse
import random
import shutil
import sys
from datetime import date, timedelta
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

from tests.installed import ASPEN, BIRCH, DISTRIBUTOR, Sandbox, site_id

READ_DAYS = 20
TIMED_MONTH = 3


class Rate(NamedTuple):
    code: str
    percent: int
    kwh: tuple[int, int]
    peak_kva: tuple[int, int] | None


RATES = (
    Rate("1137", 80, (250, 1_800), None),
    Rate("4167", 15, (1_500, 18_000), (6, 80)),
    Rate("6167", 5, (25_000, 300_000), (90, 900)),
)


class Site(NamedTuple):
    id: str
    rate: Rate
    retailer: str
    read_day: int


class Enrolments(NamedTuple):
    path: Path
    records: int
    accepted: int


def last_day(month):
    """By this day every site has had that month's read."""
    return date(2025, month + 1, READ_DAYS)


class Workload:
    """The files, which are the same for every release."""

    def __init__(self, folder, count):
        self.folder = folder
        folder.mkdir(parents=True)
        self._chance = random.Random(1)
        self.sites = [self._site(serial) for serial in range(1, count + 1)]
        self.catalogue = self._write("sites.csv", self._catalogue(), "site_id,rate,retailer_id,since\n")
        self.reads = {
            month: self._write(f"reads{month}.csv", self._reads(month), "site_id,start,end,usage,peak_kva\n")
            for month in range(1, TIMED_MONTH + 1)
        }
        self.enrolments = self._enrolments()

    def _site(self, serial):
        [rate] = self._chance.choices(RATES, [rate.percent for rate in RATES])
        [retailer] = self._chance.choices((ASPEN, BIRCH), (80, 20))
        return Site(site_id(serial), rate, retailer, self._chance.randint(1, READ_DAYS))

    def _write(self, name, lines, header=""):
        lines = list(lines)
        self._chance.shuffle(lines)
        path = self.folder / name
        path.write_text(header + "".join(lines), newline="")
        return path

    def _catalogue(self):
        for site in self.sites:
            yield f"{site.id},{site.rate.code},{site.retailer},{date(2025, 1, site.read_day)}\n"

    def _reads(self, month):
        for site in self.sites:
            start = date(2025, month, site.read_day)
            end = date(2025, month + 1, site.read_day) - timedelta(days=1)
            drawn = self._chance.uniform(*site.rate.peak_kva) if site.rate.peak_kva else 0
            kwh = self._chance.uniform(*site.rate.kwh)
            # No meter's peak is below its average, which is under a 600th of a month's kWh.
            peak = f"{max(drawn, kwh / 600):.1f}" if drawn else ""
            yield f"{site.id},{start},{end},{kwh:.2f},{peak}\n"

    def _enrolments(self):
        """Birch enrols every site of Aspen's. One record in ten is refused, for five reasons in turn."""
        wanted = [site.id for site in self.sites if site.retailer == ASPEN]
        served = [site.id for site in self.sites if site.retailer == BIRCH]
        mistakes = cycle(
            (
                lambda n: (DISTRIBUTOR, self._chance.choice(served)),
                lambda n: (DISTRIBUTOR, self._chance.choice(wanted)),
                lambda n: (DISTRIBUTOR, site_id(len(self.sites) + 1 + n)),
                lambda n: (DISTRIBUTOR, self._chance.choice(wanted)[:-1] + "9"),
                lambda n: ("0991", self._chance.choice(wanted)),
            )
        )
        refused = [next(mistakes)(n) for n in range(len(wanted) // 9)]
        requests = [(DISTRIBUTOR, site) for site in wanted] + refused
        self._chance.shuffle(requests)
        lines = (
            f"SRR,{n},20250421090000,{BIRCH},,{distributor},{site},,ACCT{n},REF{n}\r\n"
            for n, (distributor, site) in enumerate(requests, 1)
        )
        path = self.folder / f"SRR_{BIRCH}_{DISTRIBUTOR}_20250421090000.CSV"
        path.write_text("".join(lines), newline="")
        return Enrolments(path, len(requests), len(wanted))

    def new_sandbox(self, gateway, folder, database=""):
        """An instance with no sites yet, on the day after the last read."""
        folder.mkdir(exist_ok=True)
        sandbox = Sandbox(gateway, folder / "home", keys=folder)
        sandbox.create("equs", f"{last_day(TIMED_MONTH) + timedelta(days=1)}T09:00", database)
        return sandbox

    def bill_the_past(self, sandbox):
        for month in range(1, TIMED_MONTH):
            sandbox.run("import", "reads", self.reads[month])
            sandbox.run("bill", "--through", last_day(month))

    def before_reads(self, gateway, folder, database=""):
        """An instance that awaits the third month's reads."""
        sandbox = self.new_sandbox(gateway, folder, database)
        sandbox.run("import", "sites", self.catalogue)
        self.bill_the_past(sandbox)
        return sandbox


def main():
    parser = argparse.ArgumentParser(description="Leave the workload's files and homes in a new folder.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sites", type=int, default=5000)
    parser.add_argument("--gateway", default=Path(sys.executable).with_name("gateway"), help="the command")
    options = parser.parse_args()
    folder = options.folder.resolve()
    workload = Workload(folder / "files", options.sites)
    sandbox = workload.before_reads(options.gateway, folder)
    shutil.copytree(sandbox.home, folder / "before-reads")
    sandbox.run("import", "reads", workload.reads[TIMED_MONTH])
    sandbox.home.rename(folder / "before-bills")
    print(f"On a copy of {folder}/before-reads: gateway import reads {workload.reads[TIMED_MONTH]}")
    print(f"On a copy of {folder}/before-bills: gateway bill --through {last_day(TIMED_MONTH)}")
    print(f"To either, as {BIRCH} with the key {folder / BIRCH}: {workload.enrolments.path}")


if __name__ == "__main__":
    main()
