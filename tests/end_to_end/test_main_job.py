"""The main job, through the real daemon, with each stock client."""

import io
import shutil
import urllib.request

import pytest

from tests.support import A, B, need, rows, wait_for


class OpenSsh:
    def __init__(self, daemon, retailer):
        need(shutil.which("sftp"), "OpenSSH's sftp (Debian package openssh-client)")
        self.run = lambda script: daemon.openssh(retailer, script).stdout
        self.market = daemon.market

    def put(self, name, content):
        self.run(f"put {self.market.file(content, name)} /upload/")

    def take(self, kind):
        listed = wait_for(lambda: [n for n in self.run("@ls -1 /download").split() if f"/{kind}_" in n])
        self.run(f"get {listed[0]} taken\nrm {listed[0]}")
        return (self.market.folder / "taken").read_bytes()


class Paramiko:
    def __init__(self, daemon, retailer):
        self.sftp = daemon.paramiko(retailer)

    def put(self, name, content):
        self.sftp.putfo(io.BytesIO(content.encode()), f"/upload/{name}")

    def take(self, kind):
        listed = wait_for(lambda: [n for n in self.sftp.listdir("/download") if n.startswith(kind)])
        content = io.BytesIO()
        self.sftp.getfo(f"/download/{listed[0]}", content)
        self.sftp.remove(f"/download/{listed[0]}")
        return content.getvalue()


@pytest.mark.parametrize("client", [OpenSsh, Paramiko])
def test_a_retailer_enrols_a_site_and_each_is_billed_for_its_own_days(each_market, client):
    market = each_market
    [site] = market.add_sites(1)
    with market.serving() as daemon:
        aspen, birch = client(daemon, A), client(daemon, B)
        name = market.name("SRR", B)
        birch.put(name, market.srr(B, site, "T1", "ACCT-7"))
        [srn], [sro] = rows(birch.take("SRN")), rows(aspen.take("SRO"))
        assert srn[3:] == ["0990", B, "", site, "20250116", "", "", "0000", "T1", "ACCT-7", "", "Y"]
        assert sro[3:] == ["0990", A, "", site, "20250116", ""]

        market.clock("2025-02-01T09:00")
        market.load("reads", f"site_id,start,end,usage\n{site},2025-01-01,2025-01-31,620\n")
        [first], [second] = rows(aspen.take("DCM")), rows(birch.take("DCM"))
        assert (first[8], first[11], first[12]) == ("300", "20250101000000", "20250116000000")
        assert (second[8], second[11], second[12]) == ("320", "20250116000000", "20250201000000")

        market.run("bill", "--through", "2025-01-31")
        # 15 days and 300 kWh: 14.06 + 9.10 + 13.27 + 1.69. 16 days and 320 kWh: 15.00 + 9.71 + 14.15 + 1.81.
        for retailer, days, subtotal, total in (
            (aspen, ["20250101", "20250115"], "38.12", b"40.03"),
            (birch, ["20250116", "20250131"], "40.67", b"42.70"),
        ):
            content = retailer.take("TBF")
            assert [row[4:6] for row in rows(content) if row[2] == "TH"] == [days]
            assert rows(content)[-1][2:] == ["FT", str(len(rows(content))), subtotal]
            market.run("validate", market.file(content))
            assert total in retailer.take("INV")

        assert market.run("bill", "--through", "2025-01-31", "--json").json["invoices"] == []
        assert urllib.request.urlopen(f"{daemon.console}/healthz").status == 200
        market.run("audit")
    assert "Traceback" not in daemon.log
