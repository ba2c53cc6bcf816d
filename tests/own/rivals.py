"""Two retailers with something on every page. Whatever is Birch's has a mark that Aspen must never see."""

from tests.life import der, enr, line
from tests.settlement.zone import Zone, jan
from tests.support import A, B

# Birch's ID and name, and then its own words, figures and numbers.
MARKS = (
    B, "Birch", "Bertha", "ACCT-B-41", "7770001", "7770003", "PAY-B-77", "DEP-B-55", "8642", "8,642",
    "5813.57", "5,813.57", "378.7742", "Invoice 2", "dispute 2", "Order 1",
)  # fmt: skip
BERTHA = "Bertha Marsh,780-555-0199,Box 9,Leduc,AB,T9E 1A1,Gate,780-555-0198,NE-1-2-3-W4,,"
ALICE = "Alice Stone,780-555-0100,Box 1,Leduc,AB,T9E 1A1,Gate,780-555-0101,NE-1-2-3-W4,,"


class Rivals:
    """`switched` is Aspen's until 15 January, and `gained` from the 16th. January's reads span both."""

    def __init__(self, market):
        self.market = market
        self.kept, self.switched, self.gained, self.foreign, self.off = map(market.site, range(1, 6))
        self.absent = market.site(999)
        self._enrol()
        self._bill()
        self._settle()
        self._order()

    def _enrol(self):
        market = self.market
        market.load(
            "sites",
            "site_id,rate,retailer_id,since,residential,energized,address\n"
            f"{self.kept},1137,{A},2025-01-01,no,yes,=1+1 Aspen Way\n"
            f"{self.switched},1137,{A},2025-01-01,no,yes,2 Shared Road\n"
            f"{self.gained},1137,{B},2025-01-01,no,yes,3 Shared Road\n"
            f"{self.foreign},1137,{B},2025-01-01,no,yes,4 Birch Hollow\n"
            f"{self.off},1137,{A},2025-01-01,no,no,5 Aspen Way\n",
        )
        market.send(A, "UCI", line("UCI", A, self.switched, ALICE))
        market.send(B, "UCI", line("UCI", B, self.gained, BERTHA))
        market.send(
            B, "SRR", market.srr(B, self.switched, 7770001, "ACCT-B-41") + "not, Bertha's, record\r\n"
        )
        market.send(
            A, "SRR", market.srr(A, self.gained, 5550001, "ACCT-A-1") + market.srr(A, self.absent, 5550002)
        )

    def _bill(self):
        market = self.market
        market.clock("2025-02-01T09:00")
        self.read("2025-01-01", "2025-01-31", kept=620, switched=3100, gained=6200, foreign=8642)
        invoices = market.run("bill", "--through", "2025-01-31", "--json").json["invoices"]
        self.invoice = {each["retailer_id"]: each["number"] for each in invoices}
        for retailer, reason, number in ((A, "Too high", 5550003), (B, "Birch objects", 7770002)):
            record = market.records(retailer, "TBF")[0]["record_id"]
            market.send(
                retailer, "TBD", f"TBD,{number},20250201100000,{retailer},0990,{record},{reason},\r\n"
            )
        market.run("ledger", "pay", A, "--amount", "100", "--reference", "@PAY-A")
        market.run("ledger", "pay", B, "--amount", "5813.57", "--reference", "PAY-B-77")
        market.run("security", "post", A, "cash", "--amount", "90", "--reference", "DEP-A")
        market.run("security", "post", B, "cash", "--amount", "5813.57", "--reference", "DEP-B-55")
        market.run_jobs()

    def _settle(self):
        """The two days before the switch, and the two after. Birch then has 378.7742 kWh a day."""
        zone = Zone(self.market)
        zone.flat(jan(14), jan(17), 26)
        zone.settle(jan(14), jan(17))

    def _order(self):
        """Birch has order 1 cut off the site that it took, and Aspen's order 2 is open."""
        market = self.market
        market.clock("2025-03-05T09:00")
        self.read("2025-02-01", "2025-02-28", kept=560, switched=8642, gained=280)
        market.send(B, "UCI", line("UCI", B, self.switched, BERTHA))
        market.send(
            B,
            "DER",
            line("DER", B, self.switched, ",,Bertha Marsh,780-555-0199,Birch's note,VACANT", 7770003),
        )
        market.run("order", "complete", 1, "--note", "Bertha was told")
        market.send(A, "ENR", enr(A, self.off))
        market.send(A, "DER", der(A, self.switched))
        market.run_jobs()

    def read(self, first, last, **usage):
        rows = "".join(f"{getattr(self, site)},{first},{last},{used}\n" for site, used in usage.items())
        self.market.load("reads", f"site_id,start,end,usage\n{rows}")
