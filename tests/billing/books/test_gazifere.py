"""Instalments for under-billing (6.1.3), and the clock for issuing a bill (6.2.1)."""

from decimal import Decimal

import pytest

from tests.billing.books.clerk import account_on, aging, correct, invoice, late, owed, page, pay, told
from tests.support import A


@pytest.fixture
def life(start):
    return start("gazifere", "2025-01-15T12:00")


def gas_site(life):
    site = life.site(1)
    life.load("sites", f"site_id,rate,retailer_id,since\n{site},2,{A},2024-05-01\n")
    return site


def test_what_a_rebill_adds_is_spread_and_the_rest_is_due_as_usual(life):
    site = gas_site(life)
    life.read(site, "2024-05-01", "2024-05-31", 100)
    life.bill("2024-05-31")
    assert "corrects no bill" in correct(life, "instalments", 1, "--count", 3, expect=1).err
    pay(life, owed(life), "R")
    life.read(site, "2024-05-01", "2024-05-31", 900, "--replace")
    invoice(life, 1000)
    correct(life, "instalments", 2, "--count", 3, "--first", "2025-02-28")
    assert "2025-04-28" in told(life)
    correct(life, "instalments", 2, "--count", 3, expect=1)
    life.clock("2025-02-10T12:00")
    ages = aging(life)
    assert (
        abs(Decimal(ages["1-30"]) - Decimal("1149.75")) <= Decimal("0.02") and Decimal(ages["current"]) > 100
    )
    life.run("audit")


def test_instalments_that_are_kept_draw_no_late_charge_and_a_missed_one_does(life):
    invoice(life, 1000)
    page(life)
    assert late(life, "2025-02-01") == [("1/1", "17.25")]
    correct(life, "instalments", 1, "--count", 2, "--first", "2025-02-28", "--amount", "1149.75")
    assert owed(life) == "1149.75"
    invoice(life, 200)
    account = account_on(page(life))
    assert (account["Instalments not yet due"], account["Amount due"]) == (
        Decimal("-1149.75"),
        Decimal("229.95"),
    )
    life.clock("2025-02-28T12:00")
    pay(life, "229.95", "R", "--on", "2025-02-16")
    pay(life, "574.87", "S")
    assert late(life, "2025-03-28") == [] and "overdue" not in life.attention()
    assert late(life, "2025-03-29") == [("1-2/1", "8.62")]
    correct(life, "void", 1)
    assert late(life)[0] == ("1/1", "17.25")
    life.run("audit")


def test_other_terms_have_no_instalments(equs):
    invoice(equs, 1000)
    assert "no instalments" in correct(equs, "instalments", 1, "--count", 2, "--amount", 5, expect=1).err


def test_a_months_reads_are_billed_within_six_business_days_of_its_end(start):
    """November 30 is a Saturday, so the sixth business day is Monday, December 9."""
    life = start("gazifere", "2024-11-30T12:00")
    life.read(gas_site(life), "2024-05-01", "2024-11-20", 100)
    life.run_jobs()
    assert life.deadlines() == []
    life.go("2024-12-09T12:00")
    assert life.deadlines() == [("issuing bills", "due")]
    life.go("2024-12-10T08:00")
    assert "Missed: issuing bills" in life.attention() and "6.2.1" in life.attention()
    life.bill("2024-11-30")
    life.go("2024-12-11T12:00")
    assert life.deadlines("--all") == [("issuing bills", "met late")]


def test_a_waived_month_is_not_opened_again(life):
    life.read(gas_site(life), "2024-05-01", "2024-12-14", 100)
    life.go("2025-01-20T12:00")
    life.run("deadline", "waive", 1, "--reason", "The contract ended")
    life.go("2025-01-21T12:00")
    assert life.deadlines() == []
