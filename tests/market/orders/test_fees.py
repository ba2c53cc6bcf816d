import pytest

from tests.life import der, enr, ror
from tests.support import A


@pytest.mark.parametrize(
    ("time", "fee"),
    [
        ("2025-01-15T15:58", ("disconnect", "115.00")),
        ("2025-01-15T16:01", ("disconnect_after_hours", "230.00")),
        ("2025-01-18T10:00", ("disconnect_after_hours", "230.00")),
        ("2025-02-17T10:00", ("disconnect_after_hours", "230.00")),
    ],
)
def test_equs_charges_by_hour_weekend_and_holiday(equs, time, fee):
    equs.ask(der(A, equs.add(), "IDLE"))
    equs.clock(time)
    equs.complete()
    assert equs.charges() == [fee]


def test_the_distributors_own_order_and_a_failed_visit_are_free(equs):
    site = equs.add()
    equs.ask(ror(A, site))
    equs.run("order", "fail", 1, "--reason", "no_access")
    equs.run("order", "raise", site, "--work", "disconnect", "--reason", "theft")
    equs.complete()
    assert equs.charges() == []


def test_a_fee_that_the_tariff_prices_cannot_be_priced_again(each):
    each.ask(ror(A, each.add()))
    each.complete()
    assert "no fee that waits" in each.run("order", "fee", 1, "10", expect=1).err
    assert each.charges() == [("off_cycle_read", "115.00")]


def test_apex_reconnection_waits_for_its_price(apex):
    site = apex.add(energized="no")
    apex.ask(enr(A, site))
    assert "gateway order fee" in apex.complete().err
    assert "no price for the fee of order 1" in apex.attention()
    apex.run("order", "fee", 1, "1.005", expect=1)
    apex.run("order", "fee", 1, "55")
    apex.ask(ror(A, site))
    apex.run("order", "fail", 2, "--reason", "no_access")
    assert apex.charges() == [("reconnect", "55.00"), ("no_access", "41.00")]
    assert "no price for the fee" not in apex.attention()


def test_an_irrigation_seasons_start_and_end_are_free(start):
    apex = start("apex", "2025-04-20T10:00")
    site = apex.add(rate="14", energized="no")
    for day, request in (
        ("04-21", enr(A, site)),
        ("06-02", der(A, site, "IDLE")),
        ("07-02", enr(A, site)),
        ("10-20", der(A, site, "SEASONAL")),
    ):
        apex.clock(f"2025-{day}T10:00")
        apex.ask(request)
        apex.complete()
    assert apex.charges() == [("irrigation", "88.00")] * 2


@pytest.mark.parametrize("failure", ["unsafe", "site_occupied", "work_failed"])
def test_apex_may_charge_the_cost_of_an_attempt_to_disconnect(apex, failure):
    site = apex.add()
    for number, fee in ((1, ()), (2, ("--fee", 72))):
        apex.ask(der(A, site))
        apex.run("order", "fail", number, "--reason", failure, *fee)
    assert apex.charges() == [("other_service", "72.00")]
