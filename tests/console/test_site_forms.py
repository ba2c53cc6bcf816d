"""Sites, their meters and their reads, through the console."""

import re

import pytest

from tests.console.desk import MARKUP
from tests.console.forms import alert, console_of, marked, typed
from tests.support import A, B, Market


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """Six sites of A, billed for January."""
    market = Market(tmp_path_factory.mktemp("sites"), time="2025-03-05T09:00")
    market.sites = market.add_sites(6)
    market.load(
        "reads",
        "site_id,start,end,usage\n" + "".join(f"{s},2025-01-01,2025-01-31,620\n" for s in market.sites),
    )
    market.run("bill", "--through", "2025-01-31")
    return market


@pytest.fixture(scope="module")
def clerk(market):
    with console_of(market) as clerk:
        yield clerk


def shown(market, site, *more):
    return market.run("site", "show", site, "--json", *more).json


def live_reads(market, site):
    held = market.run("meter", "show", site, "--json").json
    return [(read["usage"], read["meter"], read["estimated"]) for read in held if not read["cancelled"]]


def test_a_site_is_added_with_its_facts_and_never_over_another(market, clerk):
    site = market.site(50)
    facts = market.instance.tariff.facts
    fact = next(name for name, each in facts.items() if (each.source, each.type) == ("site", "number"))
    entered = {"site_id": site, "rate": "1137", "since": "2025-02-01", "address": f'=1, "{MARKUP}"'}
    page = clerk.submit("/sites/new", "Add the site", **entered, **{f"fact_{fact}": "lots"})
    assert marked(page)[0] == f"fact_{fact}"
    page = clerk.submit(page, "Add the site", address="a\x01b", **{f"fact_{fact}": "12.500"})
    assert marked(page)[0] == "address"
    clerk.does(page, "Add the site", address=entered["address"], retailer_id=B, residential="no")
    view = shown(market, site)
    assert (view["retailer_id"], view["residential"], view["address"]) == (B, False, entered["address"])
    assert (float(view["facts"][fact]), view["service"][0]["from"]) == (12.5, "2025-02-01")
    assert (
        marked(clerk.submit("/sites/new", "Add the site", **entered | {"address": "Elsewhere"}))[0]
        == "site_id"
    )
    assert shown(market, site)["address"] == entered["address"] and site in clerk.get("/sites").words


def test_a_sites_details_change_and_nothing_else(market, clerk):
    site = market.sites[5]
    before, here = shown(market, site), f"/sites/{site}/amend"
    assert marked(clerk.submit(here, "Save the details"))[0] == "address"
    clerk.does(here, "Save the details", address="7 Elm Row")
    clerk.does(here, "Save the details", residential="yes")
    assert shown(market, site) == before | {"address": "7 Elm Row", "residential": True}


def test_an_amendment_shows_what_it_rebills_and_does_only_that(market, clerk):
    site = market.sites[0]
    here, entered = (
        f"/sites/{site}/amend",
        {"from": "2025-01-01", "retailer": B, "reason": MARKUP, "zone": "North"},
    )
    page = clerk.submit(here, "Preview the amendment", **entered, to="2024-12-01")
    assert "“Last day” is before “First day”" in alert(page) and typed(page, "Preview")["retailer"] == B
    preview = clerk.does(page, "Preview the amendment", to="")
    command = "site", "amend", site, "--from", "2025-01-01", "--retailer", B, "--reason", "x"
    moved = market.run(*command, "--dry-run", "--json").json["money"][B]
    assert f"Aspen Energy ${moved} less Birch Power ${moved} more" in preview.words
    assert shown(market, site)["retailer_id"] == A and MARKUP not in preview.text
    back = clerk.get(re.search(r'href="([^"]+)">Back to the form', preview.text)[1])
    assert typed(back, "Preview")["reason"] == MARKUP and 'banner bad" role="alert" tabindex' not in back.text

    market.load("reads", f"site_id,start,end,usage\n{site},2025-02-01,2025-02-28,500\n")
    page = clerk.submit(preview, "Amend the site")
    assert "changed since the preview" in alert(page) and shown(market, site)["retailer_id"] == A
    assert (
        "The site is amended" in clerk.does(clerk.does(page, "Preview the amendment"), "Amend the site").words
    )
    assert (shown(market, site)["retailer_id"], shown(market, site)["zone"].lower()) == (B, "north")


def test_an_enrolment_is_undone_only_when_the_operator_is_sure(market, clerk):
    site = market.sites[1]
    market.send(B, "SRR", market.srr(B, site))
    here = f"/sites/{site}/amend"
    assert marked(clerk.submit(here, "Undo the enrolment", reason="Wrong site"))[0] == "sure"
    assert (
        "Aspen Energy serves" in clerk.does(here, "Undo the enrolment", reason="Wrong site", sure=True).words
    )
    assert [each["retailer_id"] for each in shown(market, site)["service"]] == [A]


def test_a_read_is_replaced_corrected_and_cancelled(market, clerk):
    site = market.sites[2]
    here, january = f"/sites/{site}/meters", {"from": "2025-01-01", "to": "2025-01-31"}
    overlapping = {"start": "2025-01-01", "end": "2025-01-30", "usage": "1040"}
    assert marked(clerk.submit(here, "Enter the usage", **overlapping))[0] == "replace"
    clerk.does(here, "Enter the usage", **overlapping | {"end": "2025-01-31"})
    assert live_reads(market, site) == [("1040", "", False)]
    clerk.does(here, "Correct the error", meter_error="4", **january)
    assert [float(usage) for usage, _, _ in live_reads(market, site)] == [1000]
    assert marked(clerk.submit(here, "Add the usage", unauthorized="-5", **january))[0] == "unauthorized"
    clerk.does(here, "Add the usage", unauthorized="50", **january)
    assert [float(usage) for usage, _, _ in live_reads(market, site)] == [1050]
    assert marked(clerk.submit(here, "Cancel the reads", **january))[0] == "sure"
    assert "Cancelled" in clerk.does(here, "Cancel the reads", sure=True, **january).words
    assert live_reads(market, site) == []


def test_a_meter_is_read_exchanged_renamed_and_removed(market, clerk):
    site = market.site(60)
    market.load("sites", f"site_id,rate,retailer_id,since\n{site},1137,{A},2025-01-01\n")
    here = f"/sites/{site}/meters"
    clerk.does(here, "Enter the reading", meter="M1", date="2025-01-01", reading="99900", dials="5")
    exchange = {"date": "2025-01-16", "old_meter": "M1", "last_reading": "00200", "reading": "0"}
    assert marked(clerk.submit(here, "Record the exchange", **exchange, meter="M1"))[0] == "meter"
    assert (
        marked(clerk.submit(here, "Record the exchange", **exchange, meter="M3", multiplier="x"))[0]
        == "multiplier"
    )
    clerk.does(here, "Record the exchange", **exchange, meter="M3", multiplier="2")
    clerk.does(here, "Rename the meter", wrong="M3", right="M2")
    clerk.does(here, "Enter the reading", date="2025-02-01", reading="150")
    assert live_reads(market, site) == [("300", "M1", False), ("300", "M2", False)]
    clerk.does(here, "Record the date", meter="M2", event="removed", on="2025-02-01")
    fitted = market.run("meter", "list", site, "--json").json
    assert [(each["meter"], each["removed"]) for each in fitted] == [
        ("M1", "2025-01-16"),
        ("M2", "2025-02-01"),
    ]


def test_a_meter_test_corrects_the_reads_or_is_withdrawn(market, clerk):
    site = market.sites[3]
    here = f"/sites/{site}/meters"
    assert marked(clerk.submit(here, "Order the test", by=B))[0] == "by"
    assert (
        "Withdrawn" in clerk.does(clerk.does(here, "Order the test"), "Withdraw the test", reason="No").words
    )
    test = clerk.does(here, "Order the test", by=A)
    assert marked(clerk.submit(test, "Record the result", error="24", on="2025-01-01", sure=True))[0] == "on"
    assert (
        "24% fast" in clerk.does(test, "Record the result", error="24", since="2025-01-01", sure=True).words
    )
    assert [float(usage) for usage, _, _ in live_reads(market, site)] == [500]
    assert "Inaccurate" in clerk.get("/meters").words


def test_a_visit_and_a_customers_choice_are_recorded(market, clerk):
    here = f"/sites/{market.sites[4]}"
    assert marked(clerk.submit(here, "Record the visit"))[0] == "access"
    assert "without access: 1" in clerk.does(here, "Record the visit", access="no").words
    assert "Kept temporary" in clerk.does(here, "Record the customer's choice", note="Letter").words
    assert "Kept temporary" not in clerk.does(here, "Record the customer's choice", note="Phoned").words


def test_estimates_are_counted_before_they_are_made(market, clerk):
    one, other = market.sites[4:]
    assert (
        "Estimates made: 1"
        in clerk.does(f"/sites/{one}/meters", "Make the estimates", through="2025-02-28").words
    )
    foreseen = market.run("meter", "estimate", "--through", "2025-02-28", "--dry-run", "--json").json
    preview = clerk.does("/meters", "Count the estimates")
    assert f"through 2025-02-28: {foreseen['estimates']}." in preview.words
    assert len(live_reads(market, other)) == 1
    clerk.does(preview, "Make and send the estimates")
    assert [estimated for _, _, estimated in live_reads(market, other)] == [False, True]
    market.load("reads", f"site_id,start,end,usage\n{other},2025-03-03,2025-03-03,20\n")
    assert f"{other} no read covers" in clerk.does("/meters", "List the doubts").words
    assert "Check the reads" in clerk.get("/work").words
