"""An operator's morning, in real Chromium."""

import re
import shutil
from decimal import Decimal

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests.console.desk import PASSWORD, add_users, addresses, entries, furnish, proposed_draw
from tests.gas.balancing.gas import Apex
from tests.life import der
from tests.support import A, B, Market, need

DESKTOP, PHONE = {"width": 1360, "height": 800}, {"width": 375, "height": 700}
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    program = need(next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None), "chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("browser"))
    market.sites = furnish(market)
    with market.serving() as daemon:
        yield market, daemon
    market.run("audit")
    market.instance.database.close()


@pytest.fixture
def visit(browser):
    """Opens a page. A script error, a dialog or a breach of the security policy fails the test."""
    context, complaints = browser.new_context(viewport=DESKTOP), []

    def open_page(daemon, name="operator"):
        page = context.new_page()
        page.on("pageerror", complaints.append)
        page.on("dialog", complaints.append)
        page.on("console", lambda said: "Content Security" in said.text and complaints.append(said.text))
        page.goto(daemon.console)
        if name:
            log_in(page, name)
            expect(page.get_by_role("heading", name="Overview")).to_be_visible()
        return page

    yield open_page
    context.close()
    assert not complaints


def log_in(page, name, password=PASSWORD):
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(password)
    page.keyboard.press("Enter")


def go(page, name):
    page.get_by_role("navigation", name="Main").get_by_role("link", name=name).click()


def faults(page):
    """Serious findings of axe, and anything that runs off the screen."""
    report = Axe().run(page).response
    assert report["passes"]
    found = report["violations"]
    serious = [(v["id"], v["nodes"][0]["html"]) for v in found if v["impact"] in ("serious", "critical")]
    too_wide = page.evaluate("document.documentElement.scrollWidth > innerWidth")
    return [(page.url, fault) for fault in serious + ["too wide"] * too_wide]


def test_log_in_and_out_by_keyboard(served, visit):
    page = visit(served[1], None)
    page.goto(f"{served[1].console}/orders?work=energize")
    log_in(page, "operator", "not the password")
    expect(page.get_by_role("alert")).to_have_text("The name, password or code is wrong.")
    expect(page.get_by_label("Name")).to_have_value("operator")
    assert not faults(page)
    log_in(page, "operator")
    expect(page.get_by_label("Work", exact=True)).to_have_value("energize")
    page.wait_for_load_state()
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Skip to the page")).to_be_focused()
    page.keyboard.press("/")
    page.keyboard.type("birch\n")
    expect(page.get_by_role("link", name="Birch Power")).to_be_visible()
    page.get_by_role("button", name="Log out").press("Enter")
    expect(page.get_by_role("heading", name="Log in")).to_be_visible()
    page.go_back()
    expect(page.get_by_role("heading", name="Log in")).to_be_visible()


def test_find_a_refused_enrolment_and_its_reason(served, visit):
    market, daemon = served
    page = visit(daemon)
    go(page, "Files")
    page.get_by_label("Transaction", exact=True).select_option("SRR")
    page.get_by_label("Result").select_option("refused")
    page.get_by_role("button", name="Filter").click()
    expect(page.locator("tbody tr")).to_have_count(1)
    page.get_by_role("link", name=f"SRR_{B}").click()
    refused = page.locator(".line.refused")
    expect(refused).to_contain_text("Refused: 9011 The site is not in the distributor's catalogue")
    expect(refused.locator("code")).to_contain_text(f"SRR,7001,20250115090000,{B}")
    expect(refused.locator(".wrong")).to_have_text(f"site_id{market.site(999)}")
    page.get_by_role("link", name="SRN_").click()
    expect(page.locator("#line-2")).to_contain_text("9011")

    page.get_by_role("searchbox").fill(market.site(999))
    page.keyboard.press("Enter")
    expect(page.get_by_role("row", name="SRR 7001")).to_contain_text("9011")


def test_complete_a_disconnect(served, visit):
    market, daemon = served
    page = visit(daemon)
    go(page, "Field orders")
    page.get_by_role("link", name="Disconnect 1").click()
    page.get_by_label("When it was done").fill("2025-04-01T10:00")
    page.get_by_label("Note", exact=True).fill('Sealed, tag "4471"')
    page.get_by_role("button", name="Complete the order").click()
    expect(page.get_by_role("alert")).to_contain_text("2025-04-01 10:00 is in the future")
    expect(page.get_by_label("Note", exact=True)).to_have_value('Sealed, tag "4471"')
    assert not market.records(A, "DEC")

    page.get_by_label("When it was done").fill("")
    page.get_by_role("button", name="Complete the order").click()
    expect(page.get_by_role("alert")).to_contain_text("staff must first reach the customer")
    page.get_by_label("Who, and how").fill("Pat, by phone")
    page.get_by_role("button", name="Confirm").click()
    expect(page.get_by_role("heading", name="Before the crew goes")).to_have_count(0)
    page.get_by_role("button", name="Complete the order").click()
    expect(page.get_by_role("status")).to_contain_text("Order 1 is done")
    assert [record["site_id"] for record in market.records(A, "DEC")] == [market.sites[2]]
    assert [row.actor for row in entries(market, "order completed")] == ["user operator"]
    page.get_by_role("link", name=market.sites[2]).click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Disconnected")


def test_approve_a_bill_run(served, visit):
    market, daemon = served
    page = visit(daemon)
    foreseen = market.run("bill", "--through", "2025-02-28", "--dry-run", "--json").json["invoices"]
    market.collect(B)
    go(page, "Billing")
    expect(page.get_by_label("Last day to bill")).to_have_value("2025-02-28")
    page.get_by_role("button", name="Do a dry run").click()
    row = page.get_by_role("row", name="Birch Power")
    expect(row).to_contain_text(f"${foreseen[1]['total']}")
    assert not market.collect(B, "TBF")

    page.get_by_role("button", name="Approve and send").click()
    row.get_by_role("link", name="Invoice 4").click()
    expect(page.locator(".facts")).to_contain_text(f"${foreseen[1]['total']}")
    assert market.records(B, "TBF")[-1]["total"] == foreseen[1]["subtotal"]


def test_trace_an_invoice_line(served, visit):
    market, daemon = served
    page = visit(daemon, "viewer")
    page.get_by_role("searchbox").fill("invoice 1")
    page.keyboard.press("Enter")
    page.get_by_role("link", name="Invoice 1").click()
    page.get_by_role("link", name=market.sites[5]).click()
    expect(page.locator(".facts")).to_contain_text("785 kWh from 2025-01-01 00:00 to 2025-02-01 00:00")
    line = page.locator(".line", has_text="Variable charge").first
    line.locator("summary").click()
    expect(line.get_by_text("785 kWh")).to_be_visible()
    amount, price = map(Decimal, re.findall(r"\$([\d.]+)", line.inner_text()))
    assert amount == round(785 * price, 2) > 0
    expect(line).to_contain_text(re.compile(r"Tariff section\w"))


def test_the_overview_follows_the_market_and_leads_to_a_draw(served, visit):
    market, daemon = served
    page = visit(daemon)
    market.send(A, "DER", der(A, market.sites[5]), name="orders.csv")
    expect(page.get_by_text("orders.csv from Aspen Energy is unreadable")).to_be_visible()
    number = proposed_draw(market)
    page.get_by_role("listitem").filter(has_text="A draw of").get_by_role("link").click()
    page.get_by_role("button", name="Confirm the draw").click()
    expect(page.get_by_role("status")).to_contain_text("from cash")
    expect(page.get_by_role("heading", level=1)).to_have_text(f"Draw {number} Confirmed")


@pytest.mark.timeout(900)
def test_no_page_has_a_serious_finding_on_a_desktop_or_a_dark_phone(served, visit):
    market, daemon = served
    page, found = visit(daemon, "administrator"), []
    for route, address in addresses(market, daemon, market.sites, draw=1):
        if route.kind == "page":
            page.goto(daemon.console + address.replace("/orders/1", "/orders/2"))
            for size, scheme in ((DESKTOP, "light"), (PHONE, "dark")):
                page.set_viewport_size(size)
                page.emulate_media(color_scheme=scheme)
                found += faults(page)
    assert not found


def test_gas_imbalance_is_charted_against_its_zone(tmp_path, visit):
    apex = Apex(tmp_path)
    apex.steady("2025-01-01", "2025-01-09")
    apex.steady("2025-01-10", "2025-01-10", nomination="1500")
    apex.run("balance", "run", "--through", "2025-01-10")
    add_users(apex)
    with apex.serving() as daemon:
        page = visit(daemon, "viewer")
        page.goto(f"{daemon.console}/retailers/{A}")
        page.get_by_role("link", name="Gas", exact=True).click()
        chart = page.get_by_role("img", name="Imbalance against its zone")
        bar, bottom = chart.locator("rect").bounding_box(), chart.locator("path.three").bounding_box()
        assert bar["y"] < bottom["y"] < bar["y"] + bar["height"]
        expect(chart.locator("rect")).to_have_text("Jan 10, Imbalance: -521.8")
        assert not faults(page)
    apex.instance.database.close()
