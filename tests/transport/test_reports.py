"""The `/reports` folder, with real clients."""

import csv
import hashlib
import io
import json
import subprocess

import pytest

from gateway.transport.https.routes import OPENAPI
from gateway.transport.reports.tables import REPORTS
from tests.support import A, B, wait_for
from tests.transport.support import Partner, new_partner

NAMES = ["deadlines.csv", "ledger.csv", "orders.csv", "security.csv", "sites.csv"]


def table(content):
    return list(csv.DictReader(io.StringIO(content.decode(), newline="")))


def fetch(sftp, name):
    sftp.getfo(f"/reports/{name}", content := io.BytesIO())
    return content.getvalue()


def test_every_client_gets_the_same_bytes_and_their_size_beforehand(served):
    market, sftp = served.market, served.paramiko(A)
    listed = {each.filename: each.st_size for each in sftp.listdir_attr("/reports")}
    expected = {name: fetch(sftp, name) for name in NAMES}
    assert listed == {name: len(content) for name, content in expected.items()}
    assert listed == {name: sftp.stat(f"/reports/{name}").st_size for name in NAMES}
    assert len(table(expected["sites.csv"])) == 50

    for folder in ("by-sftp", "by-scp"):
        (market.folder / folder).mkdir()
    served.openssh(A, "ls -l /reports\nget /reports/*.csv by-sftp/\nget -p /reports/sites.csv by-sftp/\n")
    scp = ["scp", "-s", *served.ssh_options(A), f"{A}@127.0.0.1:/reports/*", "by-scp"]
    subprocess.run(scp, cwd=market.folder, check=True, timeout=120)
    for folder in ("by-sftp", "by-scp"):
        assert {file.name: file.read_bytes() for file in (market.folder / folder).iterdir()} == expected

    for each in market.a.curl(served, "/reports").json["files"]:
        reply = market.a.curl(served, f"/reports/{each['name']}")
        assert reply.body == expected.pop(each["name"])
        assert (each["size"], each["sha256"]) == (len(reply.body), hashlib.sha256(reply.body).hexdigest())
        assert reply.headers["content-type"] == "text/csv; charset=utf-8"
    assert not expected
    assert market.a.curl(served, "/reports/sites.csv", "-I").headers["content-length"] == str(
        listed["sites.csv"]
    )


def test_a_report_is_current_when_opened_and_steady_while_open(served):
    market = served.market
    retailer = new_partner(market).id
    sftp = served.paramiko(retailer)

    def pay(reference):
        market.run("ledger", "pay", retailer, "--amount", "12.50", "--reference", reference)

    sftp.listdir("/reports")
    pay("first")
    with sftp.open("/reports/ledger.csv") as opened:
        pay("=second")
        assert [row["reference"] for row in table(opened.read())] == ["first"]
    rows = table(fetch(sftp, "ledger.csv"))
    assert [(row["reference"], row["amount"], row["balance"]) for row in rows] == [
        ("first", "-12.50", "-12.50"),
        ("'=second", "-12.50", "-25.00"),
    ]


def test_a_report_of_several_chunks_arrives_whole(served):
    market = served.market
    partner, sites = new_partner(market), [market.site(n) for n in range(10_000, 18_000)]
    rows = "".join(f"{site},1137,{partner.id},2025-01-01,{'é' * 40} Road\n" for site in sites)
    market.load("sites", f"site_id,rate,retailer_id,since,address\n{rows}")
    content = fetch(served.paramiko(partner.id), "sites.csv")
    assert len(content) > 1 << 20 and [row["site_id"] for row in table(content)] == sites
    assert partner.curl(served, "/reports/sites.csv").body == content


def test_reports_are_read_only_and_live_only(served):
    market, sftp = served.market, served.paramiko(B)
    for change in (
        lambda: sftp.remove("/reports/sites.csv"),
        lambda: sftp.open("/reports/sites.csv", "w"),
        lambda: sftp.rename("/reports/sites.csv", "/upload/sites.csv"),
    ):
        with pytest.raises(PermissionError):
            change()
    for path in (
        "/reports/absent.csv",
        "/test/reports",
        "/test/reports/sites.csv",
        f"/reports/{A}/sites.csv",
    ):
        with pytest.raises(FileNotFoundError):
            sftp.stat(path)
        assert market.b.curl(served, path).status == 404
    for method in ("PUT", "DELETE"):
        assert market.b.curl(served, "/reports/sites.csv", "-X", method).status == 405
    assert table(fetch(sftp, "sites.csv")) == [] and sftp.listdir("/download") == []


def test_an_agent_has_its_clients_reports_until_it_is_dismissed(served):
    market = served.market
    agent = Partner(market, "clerks")
    subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", market.key("clerks")], check=True)
    keys = "--ssh-key", f"{market.key('clerks')}.pub", "--certificate", agent.crt
    market.run("agent", "add", "clerks", "--name", "Clerks Ltd", *keys)
    market.run("agent", "appoint", "clerks", A, B)
    sftp = served.paramiko(A, key_of="clerks")
    assert len(table(fetch(sftp, "sites.csv"))) == 50
    assert table(agent.curl(served, f"/reports/sites.csv?retailer={B}").body) == []
    assert market.b.curl(served, f"/reports/sites.csv?retailer={A}").status == 403

    sftp.stat("/reports/sites.csv")
    market.run("agent", "dismiss", "clerks", A)
    for name in REPORTS:
        for look in (sftp.open, sftp.stat):
            with pytest.raises(PermissionError):
                look(f"/reports/{name}")
        assert agent.curl(served, f"/reports/{name}?retailer={A}").status == 403
    with pytest.raises(PermissionError):
        sftp.listdir("/reports")


def test_the_description_names_every_report():
    [named, _] = json.loads(OPENAPI.read_text())["paths"]["/reports/{report}"]["parameters"]
    assert named["schema"]["enum"] == list(REPORTS)


def test_a_daily_report_goes_to_download_once_a_day(market):
    [site] = market.add_sites(1)
    market.run("retailer", "transport", A, "--daily-report", "sites", "--daily-report", "ledger")
    assert "sites" in market.run("retailer", "transport", A, "--daily-report", "rivals", expect=1).err
    for day in ("15", "16"):
        market.clock(f"2025-01-{day}T10:00")
        market.run_jobs()
        market.run_jobs()
        [sites], [ledger] = (market.collect(A, kind).values() for kind in ("SITES_", "LEDGER_"))
        assert [row["site_id"] for row in table(sites)] == [site] and ledger.startswith(b"retailer_id,")
    assert not market.collect(B, "SITES_")
    market.run("retailer", "transport", A, "--daily-report", "none")
    market.clock("2025-01-17T10:00")
    market.run_jobs()
    assert not market.collect(A, "SITES_")


def test_a_daily_report_is_pushed(market, sshd):
    market.add_sites(2)
    sshd.serve(market, A, "--daily-report", "sites")
    with market.serving():
        [pushed] = wait_for(lambda: list(sshd.inbox.glob("SITES_*.csv")))
    assert len(table(pushed.read_bytes())) == 2
