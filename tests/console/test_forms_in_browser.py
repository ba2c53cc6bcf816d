"""The forms in real Chromium: the gas pages, every fold opened, and a phone with no JavaScript."""

import pytest
from playwright.sync_api import expect

from tests.console.desk import add_users
from tests.console.test_browser import DESKTOP, PHONE, browser, faults, log_in, visit  # noqa: F401
from tests.console.test_gas_forms import furnished_apex, furnished_gazifere
from tests.support import A, Market

OF_APEX = ("/gas", f"/retailers/{A}/gas/entries", "/producers", "/producers/P-1?to=2024-12-31")


@pytest.mark.parametrize(
    ("furnish", "paths"), [(furnished_apex, OF_APEX), (furnished_gazifere, ("/contracts", "/contracts/C9"))]
)
def test_no_gas_page_has_a_serious_finding(tmp_path, visit, furnish, paths):  # noqa: F811
    market, found = furnish(tmp_path), []
    add_users(market)
    with market.serving() as daemon:
        page = visit(daemon)
        for path in paths:
            assert page.goto(daemon.console + path).status == 200
            page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
            for size, scheme in ((DESKTOP, "light"), (PHONE, "dark")):
                page.set_viewport_size(size)
                page.emulate_media(color_scheme=scheme)
                found += faults(page)
    market.instance.database.close()
    assert not found


def test_a_phone_with_no_javascript_opens_the_menu_and_mends_a_folded_form(tmp_path, browser):  # noqa: F811
    market = Market(tmp_path)
    add_users(market)
    with market.serving() as daemon, browser.new_context(viewport=PHONE, java_script_enabled=False) as phone:
        page = phone.new_page()
        page.goto(daemon.console)
        log_in(page, "operator")
        retailers = page.get_by_role("navigation", name="Main").get_by_role("link", name="Retailers")
        expect(page.get_by_role("button", name="Menu")).to_be_visible()
        expect(retailers).to_be_hidden()
        page.get_by_role("button", name="Menu").click()
        retailers.click()
        page.get_by_role("link", name="Aspen Energy").click()
        page.get_by_role("link", name="Connection", exact=True).click()
        page.get_by_text("Limit its connections").click()
        page.get_by_label("Files a minute").fill("many")
        page.get_by_role("button", name="Save the limits").click()
        expect(page.get_by_label("Files a minute")).to_have_value("many")
        page.get_by_label("Files a minute").fill("60")
        page.get_by_role("button", name="Save the limits").click()
        expect(page.get_by_role("status")).to_have_text("Saved.")
    market.instance.database.close()
