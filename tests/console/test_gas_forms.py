"""Gas accounts, producers and direct purchase, through the console."""

import re

import pytest

from tests.console.desk import entries
from tests.console.forms import alert, console_of, marked, unzipped
from tests.gas.balancing.gas import Apex
from tests.gas.balancing.test_producer_invoices import CONTRACT, flows
from tests.gas.direct_purchase.desk import Desk
from tests.meter.test_usage_requests import rfu
from tests.support import A, B

ENTRIES = f"/retailers/{A}/gas/entries"
ODD_ID = "T 1/é#2"


def furnished_apex(folder):
    """Balanced through January 10, and with a producer whose December is to be invoiced."""
    apex = Apex(folder)
    apex.steady("2025-01-01", "2025-01-10")
    apex.run("balance", "run", "--through", "2025-01-10")
    apex.load("producers", CONTRACT)
    flows(apex, "2024-12-01", "2024-12-31")
    return apex


def furnished_gazifere(folder):
    """One contract with banked gas, and one that is interruptible."""
    desk = Desk(folder, "", "gazifere", "2024-04-01", "2025-03-31")
    desk.add_site("1", "dawn-t")
    desk.contract(ODD_ID, mean_daily_volume=100, deposit_volume=100_000)
    desk.add_site("9", "sales", subscribed_volume=30_000)
    desk.sites = desk.sites[1:]
    desk.contract("C9", minimum_volume=7_000_000)
    return desk


@pytest.fixture(scope="module")
def apex(tmp_path_factory):
    market = furnished_apex(tmp_path_factory.mktemp("apex"))
    with console_of(market) as clerk:
        yield market, clerk


@pytest.fixture(scope="module")
def gazifere(tmp_path_factory):
    market = furnished_gazifere(tmp_path_factory.mktemp("gazifere"))
    with console_of(market) as clerk:
        yield market, clerk


def link_to(page, text):
    return re.search(f'href="([^"]+)">{re.escape(text)}', page.text)[1]


def test_each_distributor_has_only_its_own_gas_pages(apex, gazifere):
    for (_, clerk), offered in ((apex, ["/gas", "/producers"]), (gazifere, ["/contracts"])):
        places = "/gas", "/producers", "/contracts"
        assert [path for path in places if f'href="{path}"' in clerk.get("/files").text] == offered
        assert [path for path in places if clerk.get(path).status == 200] == offered


def test_a_balanced_day_changes_only_as_a_correction(apex):
    market, clerk = apex
    page = clerk.submit(ENTRIES, "Enter the figure", date="2025-01-09", end="2025-01-10", quantity="2,031.8")
    assert marked(page)[0] == "correct" and market.days()["2025-01-10"]["closing"] == "0"
    assert "Corrected." in clerk.does(page, "Enter the figure", correct=True).words
    assert market.days()["2025-01-10"]["closing"] == "20"
    clerk.does(
        ENTRIES, "Enter the adjustment", date="2025-01-10", quantity="-5", reference="Leak", correct=True
    )
    assert market.days()["2025-01-10"]["closing"] == "15"
    assert " 2025-01-10 15 " in clerk.get("/gas").words


def test_a_missed_nomination_is_resolved_and_its_day_balanced(apex):
    market, clerk = apex
    market.prices("2025-01-11", "2025-01-11")
    clerk.does(ENTRIES, "Enter the figure", kind="backcasts", date="2025-01-11", quantity="2000")
    assert marked(clerk.submit(ENTRIES, "Record the outcome", day="2025-01-11"))[0] == "outcome"
    clerk.does(ENTRIES, "Record the outcome", day="2025-01-11", outcome="authorized")
    assert marked(clerk.submit("/gas", "Balance and send", through="2025-02-01"))[0] == "through"
    clerk.does("/gas", "Balance and send", through="2025-01-11")
    assert market.days()["2025-01-11"]["nomination"] == "0"
    assert "Authorized" in clerk.get("/gas").words


def test_a_producer_is_invoiced_after_a_preview_and_pays(apex):
    _, clerk = apex
    preview = clerk.does("/producers", "Preview the invoices")
    assert "$2,218.76" in preview.words and "$2,218.76" not in clerk.get("/producers").words
    clerk.does(preview, "Issue the invoices")
    page = clerk.get("/producers/P-1")
    assert "North &lt;Field&gt;" in page.text and "has no flow for 2025-01-01" in page.words
    assert unzipped(clerk.get(link_to(page, "Invoice P1")))["P1.pdf"].startswith(b"%PDF")
    assert "2024-12-31 900" in clerk.get("/producers/P-1?to=2024-12-31").words
    for _ in range(2):
        assert (
            "Owes $1,000.00" in clerk.does(page, "Record the payment", amount="1218.76", reference="E1").words
        )
    assert marked(clerk.submit(page, "Record the payment", amount="5", reference="E1"))[0] == "reference"
    assert marked(clerk.submit(page, "Record the payment", amount="5", reference="<E>"))[0] == "reference"
    assert marked(clerk.submit(page, "Reverse", reference="E2", sure=True))[0] == "reference"
    assert "Owes $2,218.76" in clerk.does(page, "Reverse", reference="E1", sure=True).words


def test_a_deposit_is_recorded_and_its_excess_returned_once(gazifere):
    market, clerk = gazifere
    here = link_to(clerk.get("/contracts"), ODD_ID)
    assert "held $12,000.00" in clerk.does(here, "Record the deposit", amount="12000", reference="E1").words
    assert marked(clerk.submit(here, "Return the deposit", apply="5", sure=True))[0] == "apply"
    twice = clerk.fill(here, "Return the deposit", sure=True)
    assert all("Refund $1,620.00" in clerk.send(*twice).words for _ in range(2))
    assert market.show(ODD_ID)["deposit_held"] == "10380.00"
    assert "still has a deposit" in alert(clerk.submit(here, "Remove the contract", sure=True))
    assert marked(clerk.submit(here, "Record the election", volume="999999"))[0] == "volume"
    assert "within its limit" in alert(clerk.submit(here, "Send the demand", sure=True))
    assert "Deposit needed: $10,380.00" in clerk.does(here, "Work out its account").words


def test_an_interruptible_contract_is_curtailed_resumed_run_and_removed(gazifere):
    market, clerk = gazifere
    here, days = "/contracts/C9", {"from": "2024-04-04", "to": "2024-04-06"}
    assert marked(clerk.submit(here, "Send the order", **days, volume="0", sure=True))[0] == "volume"
    assert (
        "no more than 10,000" in clerk.does(here, "Send the order", **days, volume="20000", sure=True).words
    )
    assert "from gas day 2024-04-06" in clerk.does(here, "Lift it", **{"from": "2024-04-06"}).words
    market.clock("2024-05-02T12:00")
    assert "is held up" in clerk.does("/contracts", "Charge the contracts").words
    assert marked(clerk.submit(here, "Remove the contract"))[0] == "sure"
    clerk.does(here, "Remove the contract", sure=True)
    assert clerk.get(here).status == 404


def test_a_usage_requests_fee_is_priced_once(apex):
    market, clerk = apex
    [site] = market.add_sites(1, rate="1")
    market.load("reads", f"site_id,start,end,usage\n{site},2025-01-01,2025-01-10,5\n")
    for number in (1, 2):
        market.send(B, "RFU", rfu(B, site, number))
    stale = clerk.fill("/meters/history", "Set the fee", amount="41")
    assert marked(clerk.submit("/meters/history", "Set the fee", amount="1.005"))[0] == "amount"
    assert "next invoice" in clerk.does("/meters/history", "Set the fee", amount="40").words
    assert marked(clerk.send(*stale))[0] == "number"
    assert len(entries(market, "fee priced")) == 1


def test_gas_over_a_debit_limit_is_demanded_and_an_election_is_recorded(gazifere):
    market, clerk = gazifere
    market.sites = [market.site(1)]
    market.clock("2024-05-05T12:00")
    market.deliver("2024-04-01", "2024-04-30", 100, ODD_ID)
    market.read("2024-04-01", "2024-04-30", 106_000)
    here = link_to(clerk.get("/contracts"), ODD_ID)
    assert "1,175 is due by 2024-06-04" in clerk.does(here, "Send the demand", sure=True).words
    assert any(b"by 2024-06-04" in notice for notice in market.collect(A, "NOTICE").values())
    assert "Up to 1,500 will be settled" in clerk.does(here, "Record the election", volume="1500").words
    assert market.show(ODD_ID)["elected"] == "1500"
