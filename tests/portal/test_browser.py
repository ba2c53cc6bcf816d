"""A small retailer's first day, in real Chromium, with no certificate and no EDI software."""

import re

import pytest
from playwright.sync_api import expect

from gateway.portal.request_forms import FORMS
from tests.console.desk import PASSWORD
from tests.console.test_browser import DESKTOP, PHONE, faults, go, log_in
from tests.console.test_browser import browser as browser
from tests.portal.browsing import HTTPS
from tests.support import A, B


@pytest.fixture
def page(browser):
    """A script error, a dialog or a breach of the security policy fails the test."""
    context = browser.new_context(viewport=DESKTOP, ignore_https_errors=True)
    page, complaints = context.new_page(), []
    page.on("pageerror", complaints.append)
    page.on("dialog", complaints.append)
    page.on("console", lambda said: "Content Security" in said.text and complaints.append(said.text))
    yield page
    context.close()
    assert not complaints


def check(page):
    for size, scheme in ((PHONE, "dark"), (DESKTOP, "light")):
        page.set_viewport_size(size)
        page.emulate_media(color_scheme=scheme)
        assert not faults(page)


def press(page, name):
    page.get_by_role("button", name=name).click()


def accepted(page):
    expect(page.locator(".stat", has_text="Accepted")).to_have_text("Accepted1")
    check(page)


def test_a_retailer_goes_from_its_first_login_to_a_disputed_invoice(market, page):
    first, second = market.add_sites(2, retailer=B)
    given = market.run("user", "add", "ann", "--retailer", A, "--json").json["password"]
    with market.serving(*HTTPS) as daemon:
        portal = f"https://127.0.0.1:{daemon.ports['https']}/portal"
        page.goto(portal.removesuffix("portal"))
        check(page)
        log_in(page, "ann", given)
        page.get_by_role("link", name="ann").click()
        page.get_by_label("Current password").fill(given)
        page.get_by_label("New password", exact=True).fill(PASSWORD)
        page.get_by_label("New password again").fill(PASSWORD)
        press(page, "Change the password")
        expect(page.get_by_role("status")).to_have_text("Your password is changed.")
        check(page)

        go(page, "Send")
        check(page)
        page.get_by_role("link", name="Enrol a site", exact=True).click()
        page.get_by_label("Site ID").fill(first[:-1] + "x")
        page.get_by_label("Your reference").fill('Pat, "the first" <b>')
        press(page, "Send the enrolment")
        expect(page.get_by_label("Site ID")).to_have_accessible_description(re.compile("is not 13 digits"))
        expect(page.get_by_label("Your reference")).to_have_value('Pat, "the first" <b>')
        check(page)
        page.get_by_label("Site ID").fill(first)
        page.get_by_role("button", name="Send the enrolment").dblclick()
        accepted(page)
        assert [record["reference"] for record in market.records(A, "SRN")] == ['Pat, "the first" <b>']

        go(page, "Send")
        page.get_by_label("Transaction file").set_input_files(
            market.file(market.srr(A, second) + market.srr(A, "12"))
        )
        press(page, "Check the file")
        expect(page.get_by_role("row", name="site_id")).to_contain_text("is not 13 digits")
        check(page)
        press(page, "Send it as it is")
        accepted(page)

        market.clock("2025-02-01T09:00")
        reads = "".join(f"{site},2025-01-01,2025-01-31,620\n" for site in (first, second))
        market.load("reads", f"site_id,start,end,usage\n{reads}")
        billed = market.run("bill", "--through", "2025-01-31", "--json").json["invoices"]
        [invoice] = [each for each in billed if each["retailer_id"] == A]
        go(page, "Invoices")
        check(page)
        page.get_by_role("link", name=re.compile(r"Invoice \d")).click()
        expect(page.locator(".facts")).to_contain_text(f"${invoice['total']}")
        with page.expect_download() as download:
            page.get_by_role("link", name=re.compile(r"Download INV.*pdf")).click()
        assert download.value.path().read_bytes().startswith(b"%PDF")
        check(page)
        page.get_by_role("link", name="Dispute", exact=True).click()
        page.get_by_label("Reason").fill(f"{first} was vacant,\nand used nothing")
        check(page)
        press(page, "Send the dispute")
        accepted(page)
        go(page, "Invoices")
        page.get_by_role("link", name=re.compile(r"Invoice \d")).first.click()
        expect(page.get_by_text(f"{first} was vacant, and used nothing")).to_be_visible()
        assert "was vacant" in market.run("dispute", "list").out

        for address in ("keys", "email", *(f"send/{name}" for name in FORMS)):
            page.goto(f"{portal}/{address}")
            assert not faults(page)
        press(page, "Log out")
        expect(page.get_by_role("heading", name="Log in")).to_be_visible()
    assert "Traceback" not in daemon.log
    market.run("audit")
