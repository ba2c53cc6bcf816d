"""What the retailers send, and their collecting. They know only what the tally has from their files."""

from collections import defaultdict
from functools import partial
from itertools import count

import numpy as np

from tests.installed import DISTRIBUTOR
from tests.rehearsal.links import Access
from tests.rehearsal.scenario import DEFAULT_SUPPLY, DEFAULTER, RETAILERS, date_of, some
from tests.rehearsal.waiting import wait_for


class Retailers:
    def __init__(self, market, sites, chance, tally):
        self._sites = sites
        self._chance = chance
        self._tally = tally
        self._access = [Access(market, retailer) for retailer in RETAILERS]
        self._numbers = count(1)
        # By retailer and kind, each record's transaction ID and the fields that follow its sender.
        self._waiting = defaultdict(lambda: defaultdict(list))

    def switch(self, today):
        """Some sites are enrolled by another retailer, or by their own in error. Others are dropped."""
        serving = self._tally.service.on(today)
        chosen = some(self._chance, np.arange(self._sites.count), 0.006, least=6)
        for turn, place in enumerate(chosen):
            site = self._sites.ids[place]
            if turn % 6 == 0 and serving[place] not in (DEFAULTER, DEFAULT_SUPPLY):
                self._write(serving[place], "DSR", "", DISTRIBUTOR, site, "", "DROP")
            else:
                winner = self._chance.integers(DEFAULT_SUPPLY)
                self._tally.service.asked(self._write(winner, "SRR", "", DISTRIBUTOR, site, "", "", ""))

    def chase_debts(self, today):
        """They ask to cut off homes and businesses in any season, and to restore those that are off."""
        serving, is_off = self._tally.service.on(today), self._tally.supply.is_off
        for place in np.flatnonzero(is_off):
            self._write(serving[place], "ENR", "", DISTRIBUTOR, self._sites.ids[place], *[""] * 5)
        for kind in (self._sites.is_home, ~self._sites.is_home):
            for place in some(self._chance, np.flatnonzero(kind & ~is_off), 0.0003, least=1):
                self._write(
                    serving[place], "DER", "", DISTRIBUTOR, self._sites.ids[place], *[""] * 5, "NONPAY"
                )

    def nominate(self, today, until, expected_gj):
        serving = self._tally.service.on(today)
        for retailer in range(len(RETAILERS)):
            places = np.flatnonzero(serving == retailer)
            for day in range(today, until):
                self._write(
                    retailer, "NOM", DISTRIBUTOR, f"{date_of(day):%Y%m%d}", round(expected_gj(places, day))
                )

    def answer_bills(self):
        """One of the month's bill files is disputed, and the others are accepted."""
        files = self._tally.bills.take_unanswered()
        disputed = self._chance.integers(len(files)) if files else None
        for turn, (retailer, file_id) in enumerate(files):
            if turn == disputed:
                self._write(retailer, "TBD", DISTRIBUTOR, file_id, "The site was vacant", "")
            else:
                self._write(retailer, "TBA", DISTRIBUTOR, file_id)

    def send(self, ports, today):
        """Upload what was written, and wait for each file's receipt."""
        stamp = f"{date_of(today):%Y%m%d}140000"
        for retailer, by_kind in sorted(self._waiting.items()):
            sender = RETAILERS[retailer].id
            with self._access[retailer].connect(ports) as link:
                for kind, records in by_kind.items():
                    lines = [f"{kind},{number},{stamp},{sender},{rest}\r\n" for number, rest in records]
                    link.put(f"{kind}_{sender}_{DISTRIBUTOR}_{stamp}.CSV", "".join(lines))
                wait_for(f"the receipts of {sender}", partial(_has_receipts, link, len(by_kind)))
                for name in link.names("receipts"):
                    link.take("receipts", name)
        self._waiting.clear()

    def collect(self, ports):
        for retailer, access in enumerate(self._access):
            with access.connect(ports) as link:
                for name in link.names("download"):
                    self._tally.receive(retailer, name, link.take("download", name))

    def _write(self, retailer, kind, *fields):
        number = str(next(self._numbers))
        self._waiting[int(retailer)][kind].append((number, ",".join(map(str, fields))))
        return number


def _has_receipts(link, files):
    return len(link.names("receipts")) >= files
