"""The console's forms, checked by what the commands and the retailers then see."""

import csv
import hashlib
import io
import os
import signal
from contextlib import closing, suppress
from pathlib import Path

import openpyxl
import pytest

from gateway.store import console_work, journal
from tests.console.desk import MARKUP, Client, add_users, csv_file, entries, furnish, token
from tests.gas.balancing.gas import Apex
from tests.life import CUSTOMER, der, uci
from tests.support import A, B, Market, wait_for
from transactions.xml_schema import root_name


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("work"))
    market.sites = furnish(market)
    with market.serving() as daemon:
        market.api = Client(daemon, token=token(market, "administrator"))
        market.daemon = daemon
        yield market, Client(daemon, "operator")
    assert "Traceback" not in daemon.log
    market.run("audit")
    market.instance.database.close()


def read(market, path):
    return market.api.get(f"/api/v1{path}").json


def last_arrival(market):
    return read(market, "/files")["files"][0]["arrival"]


def test_an_import_is_previewed_and_applied_once(each_market):
    market = each_market
    add_users(market)
    [known] = market.add_sites(1)
    header = "site_id,start,end,usage\n"
    good = f"{known},2025-01-01,2025-01-10,250\n"
    with market.serving() as daemon:
        client = Client(daemon, "operator")
        bad = client.upload(
            "/imports", kind="reads", file=csv_file(f"{header}{good}{known},soon,,{MARKUP}\n")
        )
        page = client.finished(bad)
        assert "3 start: 'soon'" in page.words and MARKUP in page.words and MARKUP not in page.text
        assert "without errors" in client.post(f"{bad.location}/approve").words

        check = client.upload("/imports", kind="reads", file=csv_file(header + good, "januáry.csv"))
        assert "Check of januáry.csv" in (words := client.finished(check).words) and "To add 1" in words
        assert not market.collect(A, "DCM") and not entries(market, "reads imported")

        assert "Added 1" in client.finished(client.post(f"{check.location}/approve")).words
        assert "already approved" in client.post(f"{check.location}/approve").words
    assert [record["usage"] for record in market.records(A, "DCM")] == ["250"]
    assert [row.actor for row in entries(market, "reads imported")] == ["user operator"]
    market.run("audit")


def test_an_upload_names_its_columns_and_saves_them_on_approval(desk):
    market, client = desk
    text = f"Payer,Posted,Deposit,Trace\n{A},2025-01-02,12.00,mapped-1\n"
    columns = "retailer_id=Payer; date=Posted; amount=Deposit; reference=Trace"
    check = client.upload(
        "/imports", kind="payments", file=csv_file(text), columns=columns, save_mapping="bank"
    )
    assert "To add 1" in client.finished(check).words
    assert market.run("import", "mappings", "--json").json == []
    assert "Added 1" in client.finished(client.post(f"{check.location}/approve")).words
    again = client.upload("/imports", kind="payments", file=csv_file(text), mapping="bank")
    assert "To add 0" in client.finished(again).words


def test_a_workbook_is_read_and_an_empty_file_is_named(desk):
    market, client = desk
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (("Site ID", "Rate"), (int(market.site(50)), 1137)):
        book.active.append(row)
    book.save(saved)
    assert (
        "To add 1"
        in client.finished(client.upload("/imports", file=csv_file(saved.getvalue(), "s.xlsx"))).words
    )
    assert "1 error" in client.finished(client.upload("/imports", kind="prices", file=csv_file(""))).words
    reply = client.upload("/imports", kind="prices", site="12", file=csv_file("x"))
    assert "only for an import of reads" in reply.words and 'value="prices" selected' in reply.text


def test_a_task_whose_process_dies_says_so(desk):
    market, client = desk
    before = set(descendants(market.daemon))
    started = client.post("/billing/runs", through="2025-02-28")
    [worker] = wait_for(lambda: [pid for pid in descendants(market.daemon) if pid not in before])
    os.kill(worker, signal.SIGKILL)
    assert "stopped before it ended" in client.finished(started).words
    with market.instance.database.read() as db:
        assert not console_work.running_tasks(db)


def descendants(daemon):
    """Children of any of the daemon's threads."""
    for thread in os.scandir(f"/proc/{daemon.process.pid}/task"):
        with suppress(OSError):
            yield from map(int, Path(thread.path, "children").read_text().split())


def test_an_approved_run_leaves_out_what_arrived_since_and_a_site_is_released(desk):
    market, client = desk
    huge = market.sites[6]
    stale = client.post("/billing/runs", through="2025-02-28")
    client.finished(stale)
    market.load("reads", f"site_id,start,end,usage\n{huge},2025-02-01,2025-02-28,9000000\n")
    approved = client.finished(client.post(f"{stale.location}/approve")).words
    assert "waits for the next run" in approved and f"Release {huge}" not in approved
    assert len(read(market, "/invoices")["invoices"]) == 4

    fresh = client.post("/billing/runs", through="2025-02-28")
    assert f"Release {huge}" in client.finished(fresh).words
    client.finished(client.post(f"{fresh.location}/approve"))
    assert f"Release {huge}" in client.get("/billing").words
    assert (
        "Nothing was released"
        in client.follow(client.post("/billing/release", site_id=huge, seen="other")).words
    )
    assert "Released" in client.follow(client.post("/billing/release", site_id=huge)).words
    assert market.run("bill", "--through", "2025-02-28", "--dry-run", "--json").json["bills"] == 1


def test_a_file_that_was_set_aside_shows_why_and_only_such_a_file_is_worked_again(desk):
    market, client = desk
    assert client.post("/files/received/1/retry").status == 422
    with market.instance.database.write() as db:
        journal.update(db, 1, failure="the layout has no such field")
    assert "The layout has no such field" in client.get("/files/received/1").words


def test_a_payment_keeps_what_was_typed_and_is_recorded_once(desk):
    market, client = desk
    place, day = f"/retailers/{B}/ledger", "2025-03-01"
    refused = client.post(f"{place}/payments", amount="12.5o", reference="=SUM(A1)", day=day)
    assert refused.status == 422
    assert 'value="12.5o"' in refused.text and 'value="=SUM(A1)"' in refused.text
    assert refused.text.count('aria-invalid="true"') == 1 and "'12.5o' is not" in refused.words
    assert "whole cents" in client.post(f"{place}/payments", amount="1.005", reference="x", day=day).words
    said = [
        client.follow(
            client.post(f"{place}/payments", amount="$1,012.50", reference="=SUM(A1)", day=day)
        ).words
        for _ in range(2)
    ]
    assert "Recorded a payment of $1,012.50" in said[0] and "already recorded" in said[1]
    assert "already recorded" not in client.get(place).words
    exported = list(csv.DictReader(io.StringIO(client.get(f"{place}.csv").body.decode("utf-8-sig"))))
    assert [(r["reference"], r["amount"]) for r in exported if r["kind"] == "payment"] == [
        ("'=SUM(A1)", "-1012.50")
    ]
    assert read(market, place)["aging"] == market.run("ledger", "aging", "--json").json[2]


def test_a_dispute_is_settled_and_an_order_failed(desk):
    market, client = desk
    market.collect(A)
    assert client.post("/disputes/1/settle", outcome=" ").status == 422
    client.post("/disputes/1/settle", outcome="The read stands")
    assert any(b"The read stands" in text for text in market.collect(A, "NOTICE").values())
    client.post("/orders/2/fail", failure="no_access", note="Gate locked")
    assert [(r["status"], r["message"]) for r in market.records(A, "DEF")] == [("9050", "Gate locked")]


def test_the_console_cannot_disconnect_a_home_in_winter(desk):
    market, client = desk
    home = market.site(60)
    market.load("sites", f"site_id,rate,retailer_id,since,residential\n{home},1137,{A},2025-03-01,yes\n")
    raised = client.post(f"/sites/{home}/orders", work="disconnect", reason="theft")
    assert "On hold" in client.follow(raised).words
    assert "cannot be completed" in client.post(f"{raised.location}/complete", forecast_low="8").words
    assert market.run("site", "show", home, "--json").json["energized"]


def test_the_console_cuts_a_critical_supply_only_once_the_customer_is_reached(desk):
    market, client = desk
    shop = market.site(61)
    market.load("sites", f"site_id,rate,retailer_id,since,residential\n{shop},1137,{A},2025-03-01,no\n")
    market.send(A, "UCI", uci(A, shop, CUSTOMER + "Y"))
    raised = client.post(f"/sites/{shop}/orders", work="disconnect", reason="theft")
    assert "Before the crew goes" in client.follow(raised).words
    assert "reach the customer" in client.get("/orders").words
    assert "cannot be completed" in client.post(f"{raised.location}/complete").words
    client.post(f"{raised.location}/confirm", step="reached", note="By phone")
    client.post(f"{raised.location}/complete")
    assert not market.run("site", "show", shop, "--json").json["energized"]


def test_a_file_is_sent_again_and_keeps_its_first_proof(desk):
    market, client = desk
    market.collect(B)
    [file] = read(market, f"/files/sent?retailer={B}&kind=SRN")["files"]
    place = f"/files/sent/{file['id']}"
    assert client.post(f"{place}/resend").status == 303
    assert "still waits" in client.post(f"{place}/resend").words
    [(name, content)] = market.collect(B).items()
    assert name != file["name"] and content == client.get(f"{place}/bytes").body
    after = read(market, place)
    assert (after["collected"], after["copies"][0]["name"]) == (file["collected"], name)


def test_a_large_file_with_an_awkward_name_comes_back_exactly(desk):
    market, client = desk
    content = hashlib.shake_128(b"seed").digest(3_000_000)
    market.send(A, "SRR", content, name='é "x"; y=<b>.csv')
    place = f"/files/received/{last_arrival(market)}"
    reply = client.get(f"{place}/bytes")
    assert reply.body == content
    assert (
        reply.headers["Content-Disposition"]
        == "attachment; filename*=UTF-8''%C3%A9%20%22x%22%3B%20y%3D%3Cb%3E.csv"
    )
    with closing(client.connect("127.0.0.1", client.port)) as impatient:
        cookie = {"Cookie": f"gateway-0990={client.cookies['gateway-0990']}"}
        for path in (f"{place}/bytes", "/"):
            impatient.request("GET", path, headers=cookie)
            impatient.sock.recv(path != "/")
            impatient.close()
    page = client.get(place)
    assert "Unreadable" in page.words and "y=<b>" not in page.text


def test_lines_are_paged_and_refusals_found_wherever_they_are(desk):
    market, _ = desk
    lines = [market.srr(B, "=cmd" if n in (3, 119) else market.site(1)) for n in range(1, 121)]
    market.send(B, "SRR", ("Our export\r\n" + "".join(lines)).encode("utf-16"), area="test")
    place = f"/files/received/{last_arrival(market)}"
    assert [read(market, f"{place}?line={n}")["next"] for n in (1, 51, 101)] == [51, 101, None]
    refused = read(market, f"{place}?refused=1")["lines"]
    assert [(line["number"], line["raw"]) for line in refused] == [
        (4, lines[2].strip()),
        (120, lines[118].strip()),
    ]
    assert {"name": "site_id", "value": "=cmd", "meaning": ""} in refused[0]["fields"]


def test_an_xml_file_is_decoded_by_record(desk):
    market, _ = desk
    records = "".join(
        f"<SRR><transaction_id>{9100 + n}</transaction_id><created_at>20250305090000</created_at>\n"
        f"<retailer_id>{B}</retailer_id><distributor_id>0990</distributor_id><site_id>{site}</site_id></SRR>"
        for n, site in enumerate((market.sites[5], market.site(998)))
    )
    root = root_name("SRR")
    market.send(B, "SRR", f"<{root}><!-- two -->{records}</{root}>")
    [line] = read(market, f"/files/received/{last_arrival(market)}?refused=1")["lines"]
    assert (line["number"], line["refusal"]["code"]) == (2, "9011")
    assert {"name": "site_id", "value": market.site(998), "meaning": ""} in line["fields"]


def test_one_box_finds_each_kind_of_thing(desk):
    market, client = desk
    site = market.sites[0]
    for typed in (site, site.lstrip("0"), f"{site[:4]}-{site[4:]}"):
        assert client.get(f"/search?q={typed}").location == f"/sites/{site}"
    for typed, kind in (
        ("ASPEN", "retailers"),
        ("7001", "transactions"),
        ("inv-2", "invoices"),
        ("tbd_", "received"),
        ("TBF", "sent"),
        (site[:11], "sites"),
    ):
        assert read(market, f"/search?q={typed}")[kind], typed
    assert not read(market, "/search?q=%25%25%25")["received"]
    assert "mistyped" in read(market, f"/search?q={site[:-1]}{(int(site[-1]) + 1) % 10}")["unknown_site"]


def test_the_overview_agrees_with_the_status_command(desk):
    market, _ = desk

    def agreed():
        overview, status = read(market, "/overview"), market.run("status", "--json", expect=None).json
        keys = {item["key"] for item in overview["attention"] if not item["key"].startswith("quiet")}
        return keys == {item["key"] for item in status["attention"]} and overview

    before = wait_for(agreed)["traffic"][-1]
    market.send(A, "DER", der(A, market.site(997)))
    after = read(market, "/overview")["traffic"][-1]
    assert (after["from"][:16], after["refused"]) == ("2025-03-05T00:00", before["refused"] + 1)
    assert len(read(market, "/overview?span=hours")["traffic"]) == 24


def test_a_checklist_item_is_withdrawn_and_recorded(desk):
    market, client = desk
    place = f"/retailers/{B}/qualification"
    item = read(market, place)["checklist"][1]["item"]
    assert "Not qualified" in client.follow(client.post(f"{place}/withdraw", item=item, reason="Ended")).words
    assert (
        "Not qualified"
        not in client.follow(client.post(f"{place}/record", item=item, evidence="File 7")).words
    )


def test_daily_gas_figures_are_imported(tmp_path):
    apex = Apex(tmp_path)
    add_users(apex)
    apex.give("backcasts", "2025-01-10", "2025-01-10", 2000)
    with apex.serving() as daemon:
        client = Client(daemon, "operator")
        file = csv_file(f"retailer_id,date,quantity\n{A},2025-01-10,1987\n")
        check = client.upload("/imports", kind="nominations", file=file)
        assert "To add 1" in client.finished(check).words
        assert "1,987" not in client.get(f"/retailers/{A}/gas").words
        client.finished(client.post(f"{check.location}/approve"))
        assert "1,987" in client.get(f"/retailers/{A}/gas").words
    apex.instance.database.close()
