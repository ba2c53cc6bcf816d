"""Security, ratings and defaults, through the console."""

from datetime import date
from decimal import Decimal

import pytest

from gateway.store.tables.security import security_days
from tests.console.desk import entries
from tests.console.forms import alert, console_of, marked, typed
from tests.support import A, B, Market

RECORDS, ENFORCE = (f"/retailers/{A}/security/{part}" for part in ("records", "enforce"))
OF_B = f"/retailers/{B}/security/records"


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    return Market(tmp_path_factory.mktemp("security"), distributor="apex")


@pytest.fixture(scope="module")
def clerk(market):
    with console_of(market) as clerk:
        yield clerk


def position(market, retailer=A):
    return market.run("security", "show", retailer, "--json").json


@pytest.mark.parametrize(
    ("wrong", "field"),
    [
        ({"amount": "10.005"}, "amount"),
        ({"on": "2025-06-01"}, "on"),
        ({"expires": "2026-01-01"}, "expires"),
        ({"kind": "bond"}, "issuer"),
        ({"kind": "guarantee", "issuer": "Unrated Inc"}, "issuer"),
        ({"reference": "x" * 201}, "reference"),
    ],
)
def test_refused_security_marks_its_field(market, clerk, wrong, field):
    entered = {"amount": "10", "reference": "R-0"} | wrong
    page = clerk.submit(RECORDS, "Record the security", **entered)
    assert marked(page)[0] == field and entered.items() <= typed(page, "Record the security").items()


def test_cash_is_posted_once_and_released_once(market, clerk):
    for said in ("Recorded as instrument 1", "Already recorded as instrument 1"):
        assert said in clerk.does(OF_B, "Record the security", amount="$5,000.00", reference="EFT-1").words
    here = "/security/instruments/1"
    assert marked(clerk.submit(here, "Release", amount="1000"))[0] == "sure"
    assert marked(clerk.submit(here, "Release", amount="9000", sure=True))[0] == "amount"
    clicked, other_tab = (clerk.fill(here, "Release", amount="1000", sure=True) for _ in range(2))
    assert "Released $1,000.00" in clerk.send(*clicked).words
    clerk.send(*clicked)
    assert "is now for $4,000.00" in alert(clerk.send(*other_tab))
    assert position(market, B)["cover"] == "4000.00"
    assert [row.actor for row in entries(market, "security: released")] == ["user operator"]


def test_security_that_a_call_needs_is_released_only_by_force(market, clerk):
    enforce, here = f"/retailers/{B}/security/enforce", "/security/instruments/1"
    assert marked(clerk.submit(enforce, "Send the call"))[0] == "amount"
    assert "called for $700.00" in clerk.does(enforce, "Send the call", amount="700").words
    [call] = [step for step in position(market, B)["steps"] if step["kind"] == "call"]
    step = f"/security/steps/{call['number']}"
    assert marked(clerk.submit(step, "Move the deadline", until="2025-01-15", reason="Bank"))[0] == "until"
    assert "Due 2025-03-14" in clerk.does(step, "Move the deadline", until="2025-03-14", reason="Bank").words
    page = clerk.submit(here, "Release", amount="100", sure=True)
    assert marked(page)[0] == "force"
    clerk.does(page, "Release", force=True)
    assert position(market, B)["cover"] == "3900.00"


def test_ratings_and_an_applicants_requirement(market, clerk):
    assert marked(clerk.submit(RECORDS, "Record the rating", agency="moodys", rating="BBB"))[0] == "rating"
    assert "Baa3" in clerk.does(RECORDS, "Record the rating", agency="moodys", rating="baa3").words
    clerk.does(RECORDS, "Record the rating", rating="A", guarantor="Parent Corp")
    assert [each["party"] for each in position(market)["ratings"]] == [A]
    assert "State its security by" in clerk.does(RECORDS, "Record the application").words
    quote = (
        "security",
        "--distributor",
        "apex",
        "--daily-charges",
        90_000,
        "--rating",
        "moodys:Baa3",
        "--json",
    )
    required = float(market.run(*quote).json["required"])
    assert f"${required:,.2f}" in clerk.does(RECORDS, "Send the requirement", daily_charges="90000").words


def test_a_default_is_declared_claimed_on_and_remedied(market, clerk):
    letter = {"kind": "letter-of-credit", "issuer": "A Bank", "expires": "2025-12-31"}
    page = clerk.does(RECORDS, "Record the security", amount="800", reference="LC-1", **letter)
    assert "Note: section" in page.words
    here = "/security/instruments/2"
    assert marked(clerk.submit(here, "Save the change", failed="2030-01-01"))[0] == "failed"
    assert "Held $900.00" in clerk.does(here, "Save the change", amount="900", expires="2026-12-31").words
    assert "no arrears" in alert(clerk.submit(ENFORCE, "Draw them", reason="Expiry", sure=True))
    assert "needs an event of default" in alert(clerk.submit(ENFORCE, "Claim it", sure=True))
    assert marked(clerk.submit(ENFORCE, "Declare it", ground="insolvency", reason="A receiver"))[0] == "sure"
    step = clerk.does(ENFORCE, "Declare it", ground="insolvency", reason="A receiver", sure=True)
    assert "$900.00 is claimed" in clerk.does(ENFORCE, "Claim it", sure=True).words
    held = clerk.submit("/security/instruments/3", "Release", sure=True)
    assert '</code> (or the <a href="/security">Security</a> page)' in held.text
    [proposal] = [each for each in position(market)["steps"] if each["kind"] == "discontinuance"]
    assert (
        "fall to default supply" in clerk.does(f"/security/steps/{proposal['number']}", "Confirm the").words
    )
    assert "A Bank $900.00" in clerk.does(ENFORCE, "Return it", sure=True).words
    assert "Met" in clerk.does(step, "Record the remedy", reason="Discharged").words


def test_ids_are_grouped_and_checked_now(market, clerk):
    market.add_retailer("100000003", "Cedar", "--qualified")
    here = "/retailers/100000003/security/records"
    assert marked(clerk.submit(here, "Save the group", name="Cedar Co", sure=True))[0] == "business_function"
    clerk.does(here, "Save the group", name="Cedar Co", business_function="RE", sure=True)
    assert "Cedar Co/RE $0.00" in clerk.does("/security", "Check now").words
    assert "assessed alone" in clerk.does(here, "Save the group", name="", sure=True).words
    supplier = market.instance.settings.default_supplier
    assert clerk.get(f"/retailers/{supplier}/security/records").status == 404


def test_a_form_becomes_a_task_only_while_todays_check_is_to_come(market, clerk):
    def post(reference):
        address, values = clerk.fill(OF_B, "Record the security", amount="1", reference=reference)
        return clerk.post(address, **values)

    with market.instance.database.write() as db:
        db.execute(security_days.update().values(day=date(2025, 1, 14)))
    begun = post("EFT-2")
    assert begun.location.startswith("/work/")
    assert "Recorded as instrument" in clerk.follow(clerk.finished(begun)).words
    assert post("EFT-3").location == OF_B
    assert position(market, B)["cover"] == "3902.00"


def test_arrears_are_drawn_without_notice(market, clerk):
    [site] = market.add_sites(1, retailer=B, rate="11")
    market.clock("2025-02-01T09:00")
    market.load("reads", f"site_id,start,end,usage\n{site},2025-01-01,2025-01-31,5\n")
    market.load("prices", "name,start,end,price\nrider_g,2025-01-01,2025-01-31,0.315\n")
    [invoice] = market.run("bill", "--through", "2025-01-31", "--json").json["invoices"]
    market.clock("2025-03-10T09:00")
    page = clerk.does(f"/retailers/{B}/security/enforce", "Draw them", reason="It is leaving", sure=True)
    assert f"${invoice['total']} was drawn and applied to the arrears" in page.words
    assert Decimal(position(market, B)["cover"]) == 3902 - Decimal(invoice["total"])
