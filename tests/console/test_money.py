"""The console's forms for charges, the ledger, cycles and prices, checked by what the commands then see."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from gateway.store import unbilled
from gateway.store.sites import ALWAYS
from tests.console.desk import MARKUP, entries
from tests.console.forms import console_of, marked, typed
from tests.support import A, B, Market, rows

LEDGER = f"/retailers/{A}/ledger"


def billed(market):
    """January is invoiced to A on February 1, and unpaid on March 5."""
    market.sites = market.add_sites(2)
    market.clock("2025-02-01T09:00")
    reads = "".join(f"{site},2025-01-01,2025-01-31,600\n" for site in market.sites)
    market.load("reads", "site_id,start,end,usage\n" + reads)
    market.run("bill", "--through", "2025-01-31")
    market.clock("2025-03-05T09:00")
    return market


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    market = billed(Market(tmp_path_factory.mktemp("money")))
    with console_of(market) as clerk:
        yield market, clerk


def statement(market, retailer=A):
    return [(e["kind"], e["amount"]) for e in market.run("ledger", "statement", retailer, "--json").json]


def charges(market, retailer):
    return market.run("ledger", "charges", retailer, "--json").json


def test_a_charge_sent_twice_is_added_once_and_a_changed_one_is_new(each_market):
    market = each_market
    with console_of(market) as clerk:
        address, values = clerk.fill("/billing/charges", "Add the charge", fee="meter_test", amount="40")
        assert [marked(clerk.send(address, values))[0] for _ in range(2)] == ["retailer", "retailer"]
        values["retailer"] = B
        with ThreadPoolExecutor(4) as pool:
            replies = list(pool.map(lambda _: clerk.post(address, **values), range(4)))
        assert {reply.location for reply in replies} == {"/billing/charges"}
        assert "sent twice, and done once" in clerk.send(address, values).words
        assert len(charges(market, B)) == 1
        clerk.send(address, values | {"amount": "41"})
        clerk.does("/billing/charges", "Add the charge", fee="meter_test", amount="40", retailer=B)
        assert [each["amount"] for each in charges(market, B)] == ["40.00", "41.00", "40.00"]


def test_a_charge_names_its_field_and_is_withdrawn(desk):
    market, clerk = desk
    unpriced = next(code for code, fee in market.instance.tariff.fees.items() if not fee.prices)
    place, site = "/billing/charges", market.sites[0]
    refused = clerk.submit(place, "Add the charge", fee=unpriced, site=MARKUP)
    assert marked(refused)[0] == "site" and typed(refused, "Add the charge")["site"] == MARKUP
    assert marked(clerk.submit(place, "Add the charge", fee=unpriced, site=site))[0] == "amount"
    assert marked(clerk.submit(place, "Add the charge", fee=unpriced)) == (
        "retailer",
        "Give “Retailer”, or a “Site” that is being served.",
    )
    clerk.does(place, "Add the charge", fee=unpriced, site=site, amount="-12.50", quantity="2")
    credit = charges(market, A)[-1]
    assert (credit["amount"], credit["site_id"]) == ("-25.00", site)
    assert "-$25.00" not in clerk.get(f"{place}?retailer={B}").words
    clerk.does(f"{place}/{credit['number']}", "Withdraw the charge", reason="Wrong site")
    assert charges(market, A)[-1]["amount"] == "25.00"
    assert entries(market, "charge withdrawn")[0].actor == "user operator"


def test_a_monthly_charge_is_started_and_ended(desk):
    market, clerk = desk
    given = {"fee": "yard_light", "site": market.sites[0], "quantity": "2"}
    early = clerk.submit("/billing/monthly", "Start the charge", **given, **{"from": "2024-01-01"})
    assert marked(early)[0] == "from"
    clerk.does(early, "Start the charge", **{"from": "2025-03-01"})
    assert "Yard light 1" not in clerk.get(f"/billing/monthly?site={market.sites[1]}").words
    clerk.does("/billing/monthly/1", "End the charge", to="2025-03-03")
    [charge] = market.run("ledger", "monthly", "--json").json
    assert (charge["quantity"], charge["from"], charge["to"]) == ("2", "2025-03-01", "2025-03-03")


def test_late_charges_are_posted_as_seen_and_each_slip_is_put_right(desk):
    market, clerk = desk
    stale = clerk.get("/ledger/late")
    clerk.does(LEDGER, "Record the payment", amount="100", reference="EFT 1", day="2025-02-10")
    assert "have changed since you saw them" in clerk.submit(stale, "Post the late").words
    [due] = market.run("ledger", "late", "--dry-run", "--json").json
    assert "No late charge is due" in clerk.does("/ledger/late", "Post the late").words
    assert statement(market)[-1] == ("late charge", due["amount"])

    clerk.does(LEDGER, "Waive the charge", reference="1/1", reason=MARKUP)
    assert statement(market)[-1] == ("waiver", f"-{due['amount']}") and MARKUP not in clerk.get(LEDGER).text
    clerk.does(LEDGER, "Reverse the payment", reference="EFT 1")
    assert statement(market)[-1] == ("dishonoured", "100.00")
    clerk.does(LEDGER, "Void the entry", reference="dishonoured EFT 1", reason="It cleared")
    assert statement(market)[-1] == ("void", "-100.00")

    assert marked(clerk.submit(LEDGER, "Write it off", amount="9999", reason="Gone"))[0] == "amount"
    twice = clerk.fill(LEDGER, "Write it off", amount="5", reason="Small")
    clerk.send(*twice), clerk.send(*twice)
    assert statement(market)[-2:] == [("void", "-100.00"), ("write-off", "-5.00")]

    market.collect(A)
    clerk.does(LEDGER, "Send a statement")
    assert len(market.collect(A, "STATEMENT")) == 1
    assert clerk.get("/ledger.csv").body.decode("utf-8-sig") == market.run("ledger", "export").out


def test_a_credit_is_refunded(desk):
    market, clerk = desk
    place = f"/retailers/{B}/ledger"
    assert (
        marked(clerk.submit(place, "Record the payment", amount="9", reference="x", day="2026-01-01"))[0]
        == "day"
    )
    clerk.does(place, "Record the payment", amount="30", reference="EFT-2")
    given = {"reference": "CHQ-1", "reason": "Paid twice"}
    assert marked(clerk.submit(place, "Record the refund", amount="31", **given))[0] == "amount"
    clerk.does(place, "Record the refund", **given)
    assert statement(market, B) == [("payment", "-30.00"), ("refund", "30.00")]


def test_a_draft_of_the_general_ledger_closes_nothing_and_a_closed_month_is_final(desk):
    market, clerk = desk
    export, page = "/ledger/general.csv?month=2025-02", "/ledger/general?month=2025-02"
    draft = clerk.get(export)
    assert "2025-02-draft.csv" in draft.headers["Content-Disposition"] and not entries(market, "books closed")
    assert {clerk.get(f"/month-end?month={month}").status for month in ("0001-01", "9999-12")} == {400}
    assert "has not ended" in clerk.post("/ledger/general/close", month="2025-03").words
    assert "Download the export" in clerk.does(page, "Close February").words
    clerk.does(LEDGER, "Record the payment", amount="1", reference="Late news", day="2025-02-11")
    final = clerk.get(export)
    assert final.body == draft.body and "2025-02.csv" in final.headers["Content-Disposition"]
    printed = market.run("ledger", "general", "--month", "2025-02").out
    assert rows(final.body[3:]) == rows(printed.encode()) != []
    assert "Payment Late news" in clerk.get("/ledger/general?month=2025-03").words


def test_a_letter_opens_a_dispute_and_invoices_are_filtered(desk):
    market, clerk = desk
    assert (
        marked(clerk.submit("/invoices/1", "Open the dispute", reason="Vacant", on="2025-01-05"))[0] == "on"
    )
    page = clerk.does("/invoices/1", "Open the dispute", reason="Vacant", on="2025-02-10")
    assert marked(clerk.submit(page, "Settle", outcome="Agreed", refund="1.005"))[0] == "refund"
    assert market.run("dispute", "list", "--json").json[0]["opened_on"] == "2025-02-10"
    assert "Invoice 1" in clerk.get(f"/invoices?retailer={A}&unpaid=1&from=2025-02-01").words
    assert "No invoice matches" in clerk.get(f"/invoices?retailer={B}").words


def test_a_cycle_is_set_filled_and_published(desk):
    market, clerk = desk
    place = "/billing/cycles"
    assert marked(clerk.submit(place, "Set the cycle", name="north", day="29"))[0] == "day"
    assert marked(clerk.submit(place, "Set the cycle", name="far north", day="12"))[0] == "name"
    assert "next runs on 2025-03-12" in clerk.does(place, "Set the cycle", name="north", day="12").words
    check = clerk.does(place, "Check the file", file=f"Site ID\n{market.sites[1]}\n".encode())
    assert "To change 1" in check.words and not market.collect(A, "CYCLE")
    clerk.does(check, "Import it")
    [told] = market.collect(A, "CYCLE").values()
    assert rows(told)[1][:3] == [market.sites[1], "default", "north"]
    assert marked(clerk.submit(place, "Send the calendar", months="0"))[0] == "months"
    clerk.does(place, "Send the calendar", months="3")
    assert [len(rows(table)) for table in market.collect(B, "CALENDAR").values()] == [4]


def test_bills_are_compared_and_a_bill_file_checked(desk):
    market, clerk = desk
    place, days = "/billing/review", {"from": "2025-01-01", "to": "2025-01-31"}
    assert marked(clerk.submit(place, "Compare", rate="none", **days))[0] == "rate"
    text = market.instance.config.files("tariffs")["equs"].read_text()
    price = next(p for p in market.run("tariff", "show", "equs", "--rate", "1137", "--json").json)["price"]
    proposed = market.file(text.replace(price, "9" + price), "proposed.toml")
    change = market.run(
        "tariff", "compare", "--from", days["from"], "--to", days["to"], "--tariff", proposed, "--json"
    ).json["change"]
    page = clerk.does(place, "Compare", file=proposed.read_bytes(), **days)
    assert float(change) > 0 and f"Change ${float(change):,.2f}" in page.words
    assert "1 error" in clerk.submit(place, "Compare", file=b"name = ", **days).words

    clerk.does("/invoices/1", "Send a new bill file")
    file = list(market.collect(A, "TBF").values())[-1]
    assert "Periods rated 2 Differences 0" in clerk.does(place, "Check the bill file", file=file).words
    altered = file.replace(b",600,", b",700,")
    assert "Differences 0" not in clerk.does(place, "Check the bill file", file=altered).words


def test_exports_are_those_of_the_commands(desk):
    market, clerk = desk
    files = {"orders": clerk.get("/exports/orders.csv")}
    for name in ("sites", "switches"):
        page = clerk.does("/exports", f"Export {name}")
        files[name] = clerk.get(re.search(r"/work/\d+/file", page.text)[0])
    for name, file in files.items():
        assert file.body.decode("utf-8-sig") == market.run("export", name).out
    assert "user operator" in [row.actor for row in entries(market, "sites exported")]
    backwards = clerk.submit("/exports", "Export switches", to="2025-01-01", **{"from": "2025-02-01"})
    assert marked(backwards)[0] == "to"


def test_a_run_rates_past_bills_again_and_one_period_is_released(desk):
    market, clerk = desk
    site = market.sites[0]
    market.load("reads", f"site_id,start,end,usage\n{site},2025-02-01,2025-02-28,9000000\n")
    assert "No doubt is there" in clerk.does("/billing", "Confirm its", site=site, on="2025-01-15").words
    assert "Confirmed: 9000000" in clerk.does("/billing", "Confirm its", site=site, on="2025-02-15").words
    clerk.does("/billing", "Do a dry run", through="2025-01-31", recheck=True)
    with market.instance.database.read() as db:
        assert {row.from_at for row in unbilled.page(db, "", 5)} == {
            market.instance.calendar.start_of(ALWAYS)
        }


def test_a_supplied_price_is_set_and_an_award_bears_interest(tmp_path):
    market = Market(tmp_path, distributor="apex")
    market.run("bill", "charge", min(market.instance.tariff.fees), "--retailer", A, "--amount", "2000")
    market.run("bill", "--through", "2025-01-15")
    market.clock("2025-03-05T09:00")
    name = min(market.instance.tariff.supplied_prices())
    with console_of(market) as clerk:
        price = {"name": name, "price": "2.5"}
        backwards = clerk.submit(
            "/billing/prices", "Set the price", start="2025-01-31", end="2025-01-01", **price
        )
        assert marked(backwards)[0] == "end"
        clerk.does(backwards, "Set the price", end="2025-01-31")
        page = clerk.does("/billing/prices", "Set the price", start="2025-03-01", end="2025-03-31", **price)
        assert f"No {name} is imported from 2025-02-01 to 2025-02-28" in page.words
        assert (
            "1 unchanged"
            in market.load("prices", f"name,start,end,price\n{name},2025-03-01,2025-03-31,2.5\n").out
        )

        page = clerk.does("/invoices/1", "Open the dispute", reason="Too high")
        assert (
            marked(clerk.submit(page, "Settle", outcome="Awarded", interest_from="2025-02-01"))[0] == "refund"
        )
        clerk.does(page, "Settle", outcome="Awarded", refund="1000", interest_from="2025-02-01")
        assert [each["description"][:8] for each in charges(market, A)[1:]] == ["Refund, ", "Interest"]


def test_gazifere_has_instalments_and_a_limit_to_lift(tmp_path):
    market = Market(tmp_path, distributor="gazifere")
    [site] = market.add_sites(1, rate="2")
    market.run("bill", "charge", min(market.instance.tariff.fees), "--site", site, "--amount", "90")
    market.run("bill", "--through", "2025-01-15")
    with console_of(market) as clerk:
        agreed = {"invoice": "1", "reason": "By letter"}
        refused = clerk.submit(LEDGER, "Agree the instalments", count="3", **agreed)
        assert marked(refused)[0] == "amount"
        assert marked(clerk.submit(refused, "Agree the instalments", count="0"))[0] == "count"
        clerk.does(refused, "Agree the instalments", amount="60")
        assert statement(market)[-3:] == [("instalment", "20.00")] * 3
        [invoice] = market.run("invoice", "list", "--json").json
        assert invoice["unpaid"] == invoice["total"]

        days = {"site": site, "because": "tampering", "from": "2025-01-10"}
        assert marked(clerk.submit("/billing", "Lift the limit", to="2025-01-01", **days))[0] == "to"
        clerk.does("/billing", "Lift the limit", to="2025-01-12", **days)
        assert "tampering" in entries(market, "collection limit lifted")[0].detail
