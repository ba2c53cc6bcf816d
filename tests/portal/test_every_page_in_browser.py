"""Every page that links lead to from the overview, in real Chromium, at a phone's width too."""

import re

from playwright.sync_api import expect

from gateway.portal.routes import every_route
from tests.console.desk import PASSWORD
from tests.console.test_browser import browser as browser
from tests.console.test_browser import go, log_in
from tests.own.rivals import Rivals
from tests.portal.browsing import HTTPS, add_logins
from tests.portal.test_browser import check
from tests.portal.test_browser import page as page
from tests.settlement.gas.town import SettlingTown
from tests.support import A, B

PAGES = {
    route.path: re.sub(r"<\w+:\w+>", "[^/]+", route.path) for route in every_route() if route.kind == "page"
}


def enter(page, daemon):
    root = f"https://127.0.0.1:{daemon.ports['https']}"
    page.goto(f"{root}/portal")
    log_in(page, "ann", PASSWORD)
    expect(page.get_by_role("heading", name="Overview")).to_be_visible()
    return root


def test_every_page_is_linked_and_accessible(market, page):
    Rivals(market)
    add_logins(market)
    with market.serving(*HTTPS) as daemon:
        root, unseen, links = enter(page, daemon), dict(PAGES), ["/portal"]
        for link in links:
            if path := next((path for path, form in unseen.items() if re.fullmatch(form, link)), None):
                del unseen[path]
                assert page.goto(root + link).status == 200
                check(page)
                links += page.eval_on_selector_all("a", "links => links.map(link => link.pathname)")
    # For a gas retailer, for an agent, before a login and after an upload.
    assert set(unseen) == {
        "/portal/gas",
        "/portal/retailers",
        "/portal/login",
        "/portal/send/file/<id:token>",
    }


def test_a_gas_retailer_sees_its_balance_and_its_settlement(tmp_path, page):
    town = SettlingTown(tmp_path, time="2025-01-12T13:00")
    town.monthly_reads(town.home_of(1, A))
    town.monthly_reads(town.home_of(2, B), base="7")
    town.weather("2024-01-01", "2025-01-03")
    town.give("nominations", "2025-01-01", "2025-01-03", 900)
    town.give("nominations", "2025-01-01", "2025-01-03", 8642, retailer=B)
    town.prices("2025-01-01", "2025-01-03")
    town.settle("2025-01-01", "2025-01-03", "daily")
    town.run("balance", "run", "--through", "2025-01-03")
    add_logins(town)
    with town.serving(*HTTPS) as daemon:
        enter(page, daemon)
        go(page, "Gas balance")
        expect(page.get_by_role("group", name="Balanced days").get_by_role("row")).to_have_count(4)
        assert "8,642" not in page.content() and "900" in page.content()
        check(page)
        go(page, "Settlement")
        load = town.loads("2025-01-02", "2025-01-02")["2025-01-02"]
        days = page.get_by_role("group", name="Days", exact=True)
        expect(days.get_by_role("row", name="2025-01-02")).to_contain_text(f"{load.normalize()}")
        check(page)
    town.instance.database.close()
