"""Imports in the console: every kind, with its options, and columns matched on the page."""

import io
import json

import openpyxl
import pytest

from gateway.console.pages import imports
from gateway.imports.importing import Report
from gateway.imports.source import Source
from gateway.imports.survey import survey
from gateway.operations import import_kinds
from gateway.store import console_work, counters, import_steps, tariffs_used
from gateway.store.console_work import Work
from tests.console.desk import MARKUP, entries
from tests.console.forms import console_of, form_of, marked, typed
from tests.support import A, Market


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("imports"))
    market.sites = market.add_sites(3)
    with console_of(market) as clerk:
        yield market, clerk


def test_columns_are_matched_on_the_page_saved_and_used_again_with_one_upload_each(desk):
    market, clerk = desk
    site = market.sites[0]
    header = f"Export from AMI\nPremise,Day,From+Time,kWh,Usage,{MARKUP}\n"

    def hours(day):
        return (header + "".join(f"{site},{day},{n:02}:00,{n + 1},0\n" for n in range(3))).encode()

    page = clerk.submit("/imports", "Check the file", kind="reads", file=hours("2025-01-02"))
    assert "no header row has the column site_id" in page.words.lower() and "--" not in page.words
    assert f"Premise Day From+Time kWh Usage {MARKUP} {site} 2025-01-02 00:00 1 0" in page.words
    assert "By name: Usage" in page.words and MARKUP not in page.text
    assert entries(market, "import errors viewed")

    half = clerk.submit(page, "Check again", **{"column-site_id": "=Premise", "joined-start": "=From+Time"})
    assert marked(half)[0] == "column-start" and typed(half, "Check again")["column-site_id"] == "=Premise"
    page = clerk.does(half, "Check again", **{"column-start": "=Day", "column-usage": "=kWh"})
    assert "To add 3" in page.words
    chosen = typed(page, "Check again")
    assert (chosen["column-start"], chosen["joined-start"], chosen["column-end"]) == (
        "=Day",
        "=From+Time",
        "",
    )

    assert marked(clerk.submit(page, "Import it", save_mapping="<ami>"))[0] == "save_mapping"
    assert "Added 3" in clerk.does(page, "Import it", save_mapping="ami").words
    assert [record["usage"] for record in market.records(A, "DIM")] == ["1", "2", "3"]

    wrong_kind = clerk.submit("/imports", "Check the file", kind="payments", file=hours("2025-01-03"))
    page = clerk.does(wrong_kind, "Start again", kind="reads", mapping="ami")
    assert "To add 3" in page.words
    assert "3 added" in market.load("reads", hours("2025-01-04"), "--mapping", "ami").out

    clerk.does("/imports", "Forget ami")
    assert market.run("import", "mappings", "--json").json == []


def test_an_option_that_a_refusal_asks_for_is_on_the_page(desk):
    market, clerk = desk
    site = market.sites[1]
    market.load("reads", f"site_id,start,end,usage\n{site},2025-01-01,2025-01-10,100\n")
    file = b"start,end,usage\n05/01/2025,12/01/2025,70\n"
    page = clerk.submit("/imports", "Check the file", kind="reads", file=file)
    assert marked(clerk.submit(page, "Check again", site="12"))[0] == "site"
    page = clerk.submit(page, "Check again", site=site)
    assert "or give “Order of dates”" in page.words
    page = clerk.submit(page, "Check again", date_order="dmy")
    assert "“Replace overlapping reads” cancels it" in page.words
    clerk.does(clerk.does(page, "Check again", replace=True), "Import it")
    assert market.records(A, "DCM")[-1]["usage"] == "70"


def test_a_rate_changes_from_the_day_given(desk):
    market, clerk = desk
    site = market.sites[2]
    market.load("reads", f"site_id,start,end,usage\n{site},2025-01-01,2025-01-10,100\n")
    market.run("bill", "--through", "2025-01-10")
    other = next(rate for rate in market.instance.tariff.rates if rate != "1137")
    page = clerk.submit("/imports", "Check the file", file=f"site_id,rate\n{site},{other}\n".encode())
    assert "begin with “Changes begin on”" in page.words
    assert "replace" not in form_of(page, "Check again").inputs
    clerk.does(clerk.does(page, "Check again", effective="2025-01-12"), "Import it")
    rates = [
        market.run("site", "show", site, "--on", f"2025-01-{n}", "--json").json["rate"] for n in (11, 12)
    ]
    assert rates == ["1137", other]


def test_only_the_kinds_that_apply_are_offered(desk):
    offered = form_of(desk[1].get("/imports"), "Check the file").inputs["kind"].value_options
    assert {"sites", "dials", "payments", "cycle-sites"} <= set(offered)
    assert {"nominations", "contracts", "producers", "heating-values"}.isdisjoint(offered)


def test_every_kind_says_which_columns_it_reads_and_has_a_field_for_each_option(tmp_path):
    untried = dict(import_kinds.KINDS)
    for distributor in ("equs", "apex", "gazifere"):
        (tmp_path / distributor).mkdir()
        market = Market(tmp_path / distributor, distributor=distributor)
        file = market.file("What,Else\n1,2\n")
        for kind in [each for each in untried.values() if each.applies(market.instance)]:
            wanted = []
            with pytest.raises(Exception, match="no header row has the column"):
                assert isinstance(
                    kind.load(market.instance, Source(file, on_open=wanted.append), "pat"), Report
                )
            found = survey(file, wanted[0])
            assert (found["headers"], found["rows"]) == (["What", "Else"], [["1", "2"]])
            assert found["columns"] and set(kind.options) <= imports._LABELS.keys()
            del untried[kind.name]
        market.instance.database.close()
    assert not untried


def test_a_survey_finds_the_sheet_and_the_header_and_keeps_what_matches(market):
    book, saved, wanted = openpyxl.Workbook(), io.BytesIO(), []
    book.active.append(("Notes on this file", "by", "the bank", "and", "others"))
    sheet = book.create_sheet("Deposits")
    for row in (
        ("March",),
        ("Payer", "Date", "Amount ($)", "Trace"),
        *[(A, "2025-01-02", n, "x") for n in range(9)],
    ):
        sheet.append(row)
    book.save(saved)
    given = {"retailer_id": "payer", "reference": "Absent"}
    source = Source(market.file(saved.getvalue(), "bank.xlsx"), columns=given, on_open=wanted.append)
    with pytest.raises(Exception, match="Absent"):
        import_kinds.KINDS["payments"].load(market.instance, source, "pat")
    found = survey(source.path, wanted[0])
    assert [row[2] for row in found["rows"]] == ["0", "1", "2", "3", "4"]
    assert {column["name"]: column["found"] for column in found["columns"] if column["required"]} == {
        "retailer_id": ["Payer"],
        "date": ["Date"],
        "amount": ["Amount ($)"],
        "reference": [],
    }


def test_the_rows_quoted_from_an_upload_go_with_it(each_market):
    with each_market.instance.database.write() as db:
        blob_id = console_work.blobs.store(db, [b"address"])
        number = console_work.add_task(db, Work("sites", "{}", True, blob_id), "pat", "node", 100)
        console_work.end_tasks(db, "done", json.dumps({"added": 1, "survey": {"rows": [["Box 1"]]}}))
        console_work.drop_uploads(db, 100)
        assert "Box 1" in console_work.task(db, id=number).result
        console_work.drop_uploads(db, 101)
        assert json.loads(console_work.task(db, id=number).result) == {"added": 1}


def test_a_row_that_was_left_out_is_dismissed(desk):
    market, clerk = desk
    with market.instance.database.write() as db:
        row = import_steps.LeftOut(1, "payments", market.instance.now(db), 7, "payment P-7", "it was voided")
        import_steps.leave_out(db, row)
    assert "Payment P-7" in clerk.get("/imports").words
    assert "Payment P-7" not in clerk.does("/imports", "Dealt with").words
    with market.instance.database.read() as db:
        assert not import_steps.left_out(db)


def test_a_dry_run_can_go_back_to_this_nodes_older_tariff(desk):
    market, clerk = desk
    market.run("bill", "--through", "2025-01-01")
    with market.instance.database.write() as db:
        ours = tariffs_used.latest(db)
        number = counters.take(db, "tariff")[0]
        tariffs_used.add(db, ours._replace(number=number, digest="newer", node="another"))
    clerk.does("/billing", "Do a dry run", through="2025-01-01", own_tariff=True)
    with market.instance.database.read() as db:
        assert tariffs_used.latest_digest(db) == ours.digest
    assert "older tariff file" not in clerk.get("/billing").words
