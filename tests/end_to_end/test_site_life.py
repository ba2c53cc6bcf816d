"""A site's whole life at each distributor, through the running daemon and real SFTP."""

import io
from decimal import Decimal

import pytest

from tests.life import Life, der, dsr, enr, line, uci
from tests.support import A, B, Market, rows, wait_for


class Retailer:
    def __init__(self, daemon, retailer_id):
        self.id, self.market, self.sftp = retailer_id, daemon.market, daemon.paramiko(retailer_id)

    def send(self, content):
        name = self.market.name(content[:3], self.id)
        self.sftp.putfo(io.BytesIO(content.encode()), f"/upload/{name}")
        return self.fetch(name, "/receipts")[0].decode()

    def fetch(self, prefix, folder="/download"):
        contents = []
        for name in sorted(wait_for(lambda: [n for n in self.sftp.listdir(folder) if n.startswith(prefix)])):
            with self.sftp.open(f"{folder}/{name}") as stream:
                contents.append(stream.read())
            self.sftp.remove(f"{folder}/{name}")
        return contents

    def take(self, kind):
        shapes = self.market.instance.profile.layout(kind).records.values()
        return [
            dict(zip((field.name for field in shape.fields), row, strict=True))
            for content in self.fetch(kind)
            for row in rows(content)
            for shape in shapes
            if row[shape.type_position] == shape.code
        ]


def used(reads):
    return sum(Decimal(read["usage"]) * (-1 if read["cancelled"] else 1) for read in reads)


@pytest.mark.parametrize(
    ("distributor", "rate", "daily", "rates", "fees"),
    [("equs", "1137", 20, {"1137"}, ["115.00", "115.00"]), ("apex", "1", 1, {"11"}, ["55.00"])],
)
def test_a_sites_whole_life(tmp_path, database_url, distributor, rate, daily, rates, fees):
    life = Life(Market(tmp_path, database_url, distributor=distributor, time="2025-04-30T10:00"))
    site = life.add("yes", retailer=life.default, rate=rate)
    if distributor == "apex":
        prices = "".join(f"{name},2025-01-01,2025-12-31,0.3\n" for name in ("rider_d", "rider_g"))
        life.load("prices", "name,start,end,price\n" + prices)

    def read(first, last, days):
        life.load("reads", f"site_id,start,end,usage\n{site},{first},{last},{days * daily}\n")

    read("2025-04-01", "2025-04-29", 29)
    with life.serving() as daemon:
        aspen, birch = Retailer(daemon, A), Retailer(daemon, B)

        aspen.send(life.srr(A, site))
        assert [(r["status"], r["switch_date"]) for r in aspen.take("SRN")] == [("0000", "20250501")]
        aspen.send(uci(A, site))
        assert life.run("site", "customer", site, "--json").json["customers"][0]["city"] == "Leduc"
        aspen.send(f"RFU,U1,20250430100000,{A},0990,{site},CONSENT-1\r\n")
        history = aspen.take("HUF")
        assert history[0]["status"] == "0000"
        assert sum(Decimal(r["usage"]) for r in history if r["type"] == "HU") == 29 * daily

        life.clock("2025-05-20T10:00")
        read("2025-04-30", "2025-05-19", 20)
        assert used(aspen.take("DCM")) == 19 * daily
        aspen.send(line("DER", A, site, ",,,,,IDLE", "D1"))
        life.complete(expect=1)
        life.complete("--forecast-low", "6")
        assert [r["request_id"] for r in aspen.take("DEC")] == ["D1"]

        life.clock("2025-05-23T10:00")
        aspen.send(enr(A, site))
        life.complete(*(["--fee", "55"] if distributor == "apex" else []))
        assert len(aspen.take("ENC")) == 1

        life.clock("2025-05-31T10:00")
        birch.send(life.srr(B, site))
        assert [(r["switch_date"], r["energized"]) for r in birch.take("SRN")] == [("20250601", "Y")]
        assert [r["switch_date"] for r in aspen.take("SRO")] == ["20250601"]

        life.clock("2025-06-10T10:00")
        aspen.send(der(A, site))
        assert [r["status"] for r in aspen.take("DEF")] == [life.code("not_retailer_of_record")]
        birch.send(uci(B, site))
        birch.send(dsr(B, site, day="20250621"))
        assert [r["effective_date"] for r in birch.take("DSN")] == ["20250621"]

        life.clock("2025-07-01T10:00")
        assert [r["switch_date"] for r in wait_for(lambda: life.records(life.default, "SRN"))] == ["20250621"]
        assert life.show(site)["default_supply"]
        # The site was off on May 21 and 22, which take no share.
        read("2025-05-20", "2025-06-30", 40)
        life.run("bill", "--through", "2025-06-30")
        for retailer, first, last, charges in ((aspen, "0501", "0531", fees), (birch, "0601", "0620", [])):
            bill = retailer.take("TBF")
            periods = [r for r in bill if r["type"] == "TH"]
            assert (periods[0]["first_day"], periods[-1]["last_day"]) == (f"2025{first}", f"2025{last}")
            assert {r["rate"] for r in periods} == rates
            assert [r["amount"] for r in bill if r["type"] == "OC"] == charges
            assert Decimal(bill[-1]["total"]) == sum(Decimal(r["amount"]) for r in bill if "amount" in r) > 0
        assert used(birch.take("DCM")) == 20 * daily
    assert "Traceback" not in daemon.log
    assert life.deadlines() == []
    life.run("audit")
    life.instance.database.close()
