"""Visits that could not reach the meter."""

import pytest

from tests.life import ror
from tests.support import A


@pytest.fixture
def june(start):
    return start("apex", "2025-06-16T10:00")


def turned_away(life, site, *months):
    rows = "".join(f"{site},2025-{month:02}-10,no\n" for month in months)
    return life.load("visits", f"site_id,date,access\n{rows}", "--json").json


def disconnect(life, site, expect=0):
    return life.run("order", "raise", site, "--work", "disconnect", "--reason", "no_access", expect=expect)


def test_four_months_in_a_row_allow_a_disconnect_on_notice_and_each_costs_its_fee(june):
    site = june.add()
    turned_away(june, site, 1, 3, 4, 5)
    assert "has 3" in disconnect(june, site, expect=1).err and "No access" not in june.attention()
    assert june.run("order", "visit", site, "--no-access", "--json").json["months"] == 4
    assert f"No access for 4 months or more (service rule 5.11): {site}" in june.attention()
    assert turned_away(june, site, 5)["unchanged"] == 1
    assert "give the customer notice" in disconnect(june, site).out
    assert june.charges() == [("no_access", "41.00")] * 5


@pytest.mark.parametrize("how", ["visit", "read"])
def test_reaching_the_meter_ends_the_count_and_the_disconnect(june, how):
    site = june.add()
    turned_away(june, site, 2, 3, 4, 5)
    disconnect(june, site)
    june.read(site, "2025-01-01", "2025-05-31", 10, estimated="yes")
    june.go("2025-06-17T10:00")
    assert len(june.orders()) == 1
    if how == "visit":
        june.run("order", "visit", site, "--access")
    else:
        june.read(site, "2025-06-01", "2025-06-15", 10)
    assert "has been reached" in june.complete(expect=1).err
    june.go("2025-06-18T10:00")
    assert not june.orders() and "has 0" in disconnect(june, site, expect=1).err


def test_readings_by_hand_and_special_readings_cost_the_special_fee(june):
    by_hand, blocked, plain = june.add(), june.add(), june.add()
    for access in ("--access", "--no-access"):
        june.run("order", "visit", by_hand, access, "--purpose", "manual-read")
    june.run("order", "visit", blocked, "--no-access", "--purpose", "maintenance", "--fee", "0")
    june.run("order", "visit", plain, "--access")
    for site in (blocked, plain):
        june.run("order", "raise", site, "--work", "read")
        june.complete()
    assert june.charges() == [("off_cycle_read", "41.00")] * 3


def test_a_retailers_read_that_is_turned_away_counts_too(june):
    site = june.add()
    june.ask(ror(A, site))
    june.run("order", "fail", 1, "--reason", "no_access")
    visit = ("order", "visit", site, "--no-access", "--on", "2025-05-10")
    assert june.run(*visit, "--json").json["months"] == 2
    assert "already recorded" in june.run(*visit, expect=1).err


def test_a_file_of_visits_lists_every_error_and_changes_nothing(each):
    site = each.add()
    rows = [f"{site},2025-01-10,no,", f"{site},2025-02-10,no,", f"{site},2024-12-10,no,"]
    rows += [f"{each.site(99)},2025-01-10,no,", f"{site},2025-01-10,perhaps,", f"{site},2025-01-10,no,tea"]
    assert "5 errors" in each.load("visits", "site_id,date,access,purpose\n" + "\n".join(rows), expect=1).err
    assert not each.orders("--all")
    turned_away(each, site, 1)
    assert "no right to disconnect" in disconnect(each, site, expect=1).err


def test_gazifere_orders_a_read_four_months_after_the_last_one(start):
    gazifere = start("gazifere", "2025-04-15T12:00")
    site = gazifere.add()
    gazifere.read(site, "2025-01-01", "2025-01-31", 10)
    turned_away(gazifere, site, 4)
    gazifere.go("2025-06-01T12:00")
    assert not gazifere.orders()
    gazifere.go("2025-06-02T12:00")
    assert gazifere.ready() == [2]
    gazifere.run("order", "fail", 2, "--reason", "no_access")
    gazifere.go("2025-07-01T12:00")
    assert not gazifere.orders()
    gazifere.go("2025-07-02T12:00")
    assert gazifere.ready() == [3]
