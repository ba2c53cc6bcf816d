"""An operator's months in real Chromium, with no command after `init` and the first user."""

import csv
import io
from datetime import date
from decimal import Decimal
from itertools import count

import pytest
from playwright.sync_api import expect

from certs.ssh import create_key
from gateway.access import users
from gateway.instance.home import Instance
from tests.console.desk import PASSWORD
from tests.console.test_browser import DESKTOP, PHONE, browser, faults, go, visit  # noqa: F401
from tests.settlement.zone import hours, span
from tests.support import A, B, Market, init, wait_for

NAMES = {A: "Aspen Energy", B: "Birch Power"}


class NewMarket(Market):
    def __init__(self, folder):
        self.folder, self.home, self._serials = folder, folder / "home", count(1)
        init(self.home, "equs")
        self.instance = Instance.open(self.home)
        users.add_user(self.instance, "operator", "operator", "test", PASSWORD)


class Operator:
    def __init__(self, page, market, daemon):
        self.page, self.market, self.daemon, self.faults = page, market, daemon, []

    def press(self, name):
        self.page.get_by_role("button", name=name).click()

    def follow(self, name):
        self.page.get_by_role("main").get_by_role("link", name=name).click()

    def fill(self, label, value):
        self.page.get_by_label(label, exact=True).fill(value)

    def sees(self, text):
        expect(self.page.get_by_role("main")).to_contain_text(text)

    def checks_access(self):
        """Of a page in a state that the walk of every route does not reach."""
        for size, scheme in ((PHONE, "dark"), (DESKTOP, "light")):
            self.page.set_viewport_size(size)
            self.page.emulate_media(color_scheme=scheme)
            self.faults += faults(self.page)

    def sets_clock(self, time):
        go(self.page, "Sandbox clock")
        self.fill("New market time", time)
        self.press("Set the clock")
        self.sees("The clock is set")

    def adds_retailer(self, retailer):
        create_key(self.market.key(retailer))
        go(self.page, "Retailers")
        self.follow("Add a retailer")
        self.fill("Retailer ID", retailer)
        self.fill("Business name", NAMES[retailer])
        self.page.get_by_label("SSH public key").set_input_files(f"{self.market.key(retailer)}.pub")
        self.page.get_by_label("It is already qualified").check()
        self.press("Add the retailer")
        self.follow("Security")
        self.follow("Deposits and ratings")
        form = self.page.locator("form", has=self.page.get_by_role("button", name="Record the security"))
        form.get_by_label("Amount").fill("50000")
        form.get_by_label("Reference").fill(f"DEP-{retailer}")
        self.press("Record the security")
        self.sees(f"DEP-{retailer}")

    def uploads(self, text):
        self.page.get_by_label("File", exact=True).set_input_files(self.market.file(text))
        self.press("Check the file")

    def imports(self, added):
        self.press("Import it")
        self.sees(f"Added{added}")

    def step(self, name):
        go(self.page, "Month end")
        return self.page.locator(".steps > li").filter(has=self.page.get_by_role("heading", name=name))

    def remedies(self, name):
        step = self.step(name)
        expect(step.locator(".badge")).to_have_text("Left")
        step.locator("a.button").click()

    def bills(self):
        self.remedies("Bill run")
        self.press("Do a dry run")
        self.press("Approve and send")
        self.sees("Invoiced")

    def waits_for_answers(self):
        """Each retailer accepts its file over SFTP."""
        expect(self.step("Bill files accepted")).to_contain_text("Birch Power has not answered")
        for retailer in NAMES:
            file = self.market.records(retailer, "TBF")[0]["record_id"]
            line = f"TBA,{file},20250201100000,{retailer},0990,{file}\r\n"
            name = f"/upload/{self.market.name('TBA', retailer)}"
            self.daemon.paramiko(retailer).putfo(io.BytesIO(line.encode()), name, confirm=False)
        wait_for(lambda: "Done" in self.step("Bill files accepted").inner_text())

    def settles(self, day):
        """Given the day's system load, the daemon runs the stage that is due."""
        go(self.page, "Imports")
        self.page.get_by_label("What it holds").select_option("system-load")
        self.uploads("start,end,energy\n" + "".join(f"{span(hour)},3\n" for hour in hours(day)))
        self.imports(24)
        wait_for(lambda: "Done" in self.step("Settlement").inner_text(), 120)
        self.step("Settlement").get_by_role("link", name="See settlement").click()
        expect(self.page.get_by_role("heading", level=1)).to_contain_text("Settlement")
        self.checks_access()
        assert all(self.market.records(retailer, "WSI") for retailer in NAMES)

    def closes(self, month):
        """Returns the export's balance for each account."""
        self.remedies("Ledger export")
        self.press(f"Close {month}")
        with self.page.expect_download() as download:
            self.follow("Download the export")
        go(self.page, "Month end")
        self.sees(f"Month end: {month}")
        self.sees("Nothing is left")
        rows = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
        return {row["name"]: Decimal(row["debit"]) - Decimal(row["credit"]) for row in rows}


def reads(sites, last, usages):
    rows = (f"{site},{last[:8]}01,{last},{usage}\n" for site, usage in zip(sites, usages, strict=True))
    return "Premise,From,To,Consumption\n" + "".join(rows)


@pytest.mark.timeout(900)
def test_an_operator_does_two_whole_months_with_no_command(tmp_path, visit):  # noqa: F811
    market = NewMarket(tmp_path)
    sites = [market.site(n) for n in (1, 2, 3)]
    with market.serving() as daemon:
        page = visit(daemon)
        pat = Operator(page, market, daemon)
        pat.sets_clock("2025-01-02T09:00")
        for retailer in NAMES:
            pat.adds_retailer(retailer)
        go(page, "Imports")
        served = "".join(f"{s},1137,{r},2025-01-01\n" for s, r in zip(sites, (A, A, B), strict=True))
        pat.uploads("site_id,rate,retailer_id,since\n" + served)
        pat.imports(3)

        # January: reads under other headers, and one that is held.
        pat.sets_clock("2025-02-01T09:00")
        pat.remedies("Reads in")
        pat.uploads(reads(sites, "2025-01-31", (600, 9_000_000, 800)))
        headers = {
            "site_id (required)": "Premise",
            "usage (required)": "Consumption",
            "start": "From",
            "end": "To",
        }
        for column, header in headers.items():
            page.get_by_label(column, exact=True).select_option(label=header)
        pat.checks_access()
        pat.press("Check again")
        pat.fill("Save the mapping as", "meters")
        pat.checks_access()
        pat.imports(3)
        expect(pat.step("Holds")).to_contain_text(sites[1])
        pat.checks_access()
        pat.remedies("Holds")
        pat.press("Do a dry run")
        pat.press(f"Release {sites[1]}")
        pat.sees("are confirmed")
        pat.bills()
        pat.waits_for_answers()
        assert pat.closes("January 2025") == {}

        # February: January's invoices fall due, and only one is paid.
        pat.sets_clock("2025-03-06T09:00")
        go(page, "Invoices")
        totals = {r: page.get_by_role("row", name=NAMES[r]).locator("td").last.inner_text() for r in NAMES}
        paid, unpaid = (Decimal(totals[r].replace(",", "").lstrip("$")) for r in NAMES)
        pat.remedies("Reads in")
        page.get_by_label("Saved mapping", exact=True).first.select_option("meters")
        pat.uploads(reads(sites, "2025-02-28", (550, 700, 750)))
        pat.imports(3)
        pat.bills()
        pat.waits_for_answers()
        pat.remedies("Payments")
        pat.uploads(f"retailer_id,date,amount,reference\n{A},2025-02-20,{paid},EFT-1\n")
        pat.imports(1)
        expect(pat.step("Payments")).to_contain_text(f"Birch Power: {totals[B]} is unpaid")
        pat.remedies("Late charges")
        pat.checks_access()
        pat.press("Post the late charges")
        pat.sees("No late charge is due")
        expect(pat.step("Settlement")).to_contain_text("Not needed")
        pat.settles(date(2025, 2, 28))
        books = pat.closes("February 2025")
        pat.checks_access()
    assert not pat.faults and "Traceback" not in daemon.log
    assert books["Bank"] == paid and sum(books.values()) == 0
    assert books["Late charges"] == -round(unpaid * Decimal("0.02"), 2)
    assert books["Accounts receivable"] == unpaid - books["Late charges"]
    market.run("audit")
    market.instance.database.close()
