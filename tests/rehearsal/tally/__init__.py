"""The rehearsal's own account of the market, from what was sent and the files that retailers received.

Nothing here imports the product. Each part names its disagreements, and is named in them.
"""

from collections import Counter
from typing import NamedTuple

from tests.rehearsal.scenario import month_start
from tests.rehearsal.tally.bills import Bills
from tests.rehearsal.tally.energy import Energy
from tests.rehearsal.tally.ledger import Ledger
from tests.rehearsal.tally.reads import Reads
from tests.rehearsal.tally.service import Service
from tests.rehearsal.tally.supply import Supply


class Books(NamedTuple):
    """The gateway's side: the rows of `export sites` on a month's last day, and of `ledger export`."""

    sites: list[dict[str, str]]
    ledger: list[dict[str, str]]


class Tally:
    def __init__(self, distributor, sites):
        self.happened = Counter()
        self.service = Service(sites, self.happened)
        self.supply = Supply(distributor, sites, self.happened)
        self.reads = Reads(sites, self.service)
        self.ledger = Ledger(self.happened)
        self.bills = Bills(distributor, sites, self.service, self.reads, self.ledger, self.happened)
        self.energy = Energy(distributor, sites, self.service, self.supply, self.reads, self.happened)

    def receive(self, retailer, name, content):
        readers = {
            "SRN": self.service.read_srn,
            "SRO": self.service.read_sro,
            "DSN": self.service.read_dsn,
            "DEC": self.supply.read_dec,
            "DEF": self.supply.read_def,
            "ENC": self.supply.read_enc,
            "DIM": self.reads.read_dim,
            "DCM": self.reads.read_dcm,
            "TBF": self.bills.read_tbf,
            "NOTICE": self.ledger.read_notice,
            "WSD": self.energy.read_wsd,
            "WSI": self.energy.read_wsi,
        }
        if name.lower().endswith(".html"):
            self.ledger.read_invoice(retailer, content)
        elif reader := readers.get(name.partition("_")[0]):
            reader(retailer, content)

    def disagreements(self, month, books):
        until = month_start(month + 1)
        parts = {
            "retailer": self.service.disagreements(until, books.sites),
            "winter": self.supply.disagreements(books.sites, until),
            "reads": self.reads.disagreements(until),
            "bills": self.bills.disagreements(until),
            "ledger": self.ledger.disagreements(books.ledger),
            "energy": self.energy.disagreements(month),
        }
        return [f"{part}: {text}" for part, found in parts.items() for text in found]
