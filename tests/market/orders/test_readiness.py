"""What an order waits for before a crew may act on it."""

import pytest

from tests.life import CUSTOMER, der, enr, ror, uci
from tests.support import A


def confirm(life, number, step, *more, expect=0):
    return life.run("order", "confirm", number, step, "--note", "By phone", *more, expect=expect)


def test_no_work_is_ready_or_recorded_before_its_day(equs):
    equs.ask(enr(A, equs.add(energized="no"), "20250117"))
    equs.ask(ror(A, equs.add(), "20250117"))
    equs.go("2025-01-16T23:59")
    assert not equs.ready() and "not to be done before" in equs.complete(expect=1).err
    equs.go("2025-01-17T00:00")
    assert equs.ready() == [1, 2]


@pytest.mark.parametrize("result", ["done", "limiter"])
def test_a_critical_supply_is_neither_cut_nor_limited_until_the_customer_is_reached(each, result):
    site, other = each.add(), each.add()
    each.ask(der(A, site), der(A, other))
    each.ask(uci(A, site, CUSTOMER + "Y"))
    assert each.ready() == [2]
    listed = each.run("order", "list").out.splitlines()
    assert [site in row for row in listed if "critical" in row] == [True]
    flags = ["--limiter"] if result == "limiter" else []
    assert "reach the customer" in each.run("order", "complete", 1, *flags, expect=1).err
    results = f"order_id,result,completed_at\n1,{result},2025-01-15 09:00\n"
    assert "reach the customer" in each.load("orders", results, expect=1).err
    assert "does not wait for" in confirm(each, 2, "reached", expect=1).err
    assert "give a note" in each.run("order", "confirm", 1, "reached", "--note", " ", expect=1).err
    confirm(each, 1, "reached")
    assert each.ready() == [1, 2] and "Someone depends" not in each.attention()
    each.load("orders", results)


def test_only_a_hazard_passes_a_critical_supply(equs):
    limited, unsafe, found_unsafe = sites = equs.add(), equs.add(), equs.add()
    equs.ask(*(uci(A, site, CUSTOMER + "Y") for site in sites))
    equs.run("order", "raise", limited, "--work", "limiter")
    equs.run("order", "raise", unsafe, "--work", "disconnect", "--reason", "safety")
    equs.ask(der(A, found_unsafe))
    assert equs.ready() == [2]
    equs.complete("--exception", "safety")
    assert f"Site {found_unsafe} was disconnected for safety" in equs.letters()


def test_a_retailer_cannot_keep_a_critical_supply_off_by_withdrawing_its_energize(equs):
    site = equs.add(energized="no")
    equs.ask(uci(A, site, CUSTOMER + "Y"))
    equs.ask(enr(A, site))
    equs.ask(der(A, site))
    assert (equs.reasons(A, "DEF"), equs.ready()) == (["supply_protected"], [1])


def test_a_disconnect_for_breach_waits_48_hours_from_the_customers_notice(apex):
    shop, home = apex.add(), apex.add("yes")
    for site in (shop, home):
        apex.run("order", "raise", site, "--work", "disconnect", "--reason", "breach")
    apex.go("2025-01-20T12:00")
    assert "give the customer notice (service rule 9.19)" in apex.run("order", "complete", 1, expect=1).err
    assert "in the future" in confirm(apex, 1, "notice", "--at", "2025-01-20T13:00", expect=1).err
    for number in (1, 2):
        confirm(apex, number, "notice", "--at", "2025-01-20T10:00")
    assert f"site {shop} has notice" in apex.letters()
    apex.go("2025-01-22T09:59")
    assert not apex.ready()
    apex.go("2025-01-22T10:00")
    assert apex.ready() == [1]
    assert "notice runs until" in apex.run("order", "complete", 1, "--at", "2025-01-22T09:00", expect=1).err
    apex.run("order", "complete", 1)


def test_a_permanent_disconnect_on_request_needs_the_owners_permission(apex):
    apex.ask(der(A, apex.add(), "PERMANENT"))
    assert "owner's permission (service rule 9.15)" in apex.complete(expect=1).err
    confirm(apex, 1, "owner")
    apex.complete()
    assert "is done" in confirm(apex, 1, "owner", expect=1).err


def test_a_customer_may_keep_a_disconnect_temporary(apex):
    site = apex.add()
    permanent = ("order", "raise", site, "--work", "disconnect", "--reason", "permanent")
    keep = ("order", "keep-temporary", site, "--note", "Letter")
    apex.ask(der(A, site, "IDLE"))
    apex.complete()
    apex.go("2026-02-02T09:00")
    apex.run(*permanent)
    apex.run(*keep)
    assert not apex.orders() and "may become permanent" not in apex.attention()
    assert "stay temporary" in apex.run(*permanent, expect=1).err
    apex.run(*keep, "--withdraw")
    assert "may become permanent" in apex.attention()
    apex.run(*keep)
    apex.ask(enr(A, site))
    apex.complete()
    assert "nobody has asked" in apex.run(*keep, "--withdraw", expect=1).err
