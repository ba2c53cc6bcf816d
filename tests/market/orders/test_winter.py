import pytest

from tests.life import der, enr
from tests.support import A

EDGES = {
    "equs": ["2025-04-15T23:58", "2025-04-16T00:00", "2025-10-14T23:58", "2025-10-15T00:00"],
    "apex": ["2025-04-14T23:58", "2025-04-15T00:00", "2025-10-31T23:58", "2025-11-01T00:00"],
    "gazifere": ["2025-03-01T23:58", "2025-03-02T00:00", "2025-11-30T23:58", "2025-12-01T00:00"],
}


@pytest.mark.parametrize("distributor", ["equs", "apex"])
def test_both_edges_of_winter_when_the_request_arrives(start, distributor):
    life, refusals = start(distributor), []
    for time in EDGES[distributor]:
        life.clock(time)
        life.ask(*(der(A, life.add(residential)) for residential in ("yes", "", "no")))
        refusals.append(life.reasons(A, "DEF"))
    assert refusals == [["winter_protection"] * 2, [], [], ["winter_protection"] * 2]


@pytest.mark.parametrize("distributor", EDGES)
def test_both_edges_of_winter_when_the_work_is_done(start, distributor):
    life, cut = start(distributor), []
    for time in EDGES[distributor]:
        site = life.add("yes")
        life.run("order", "raise", site, "--work", "disconnect", "--reason", "theft")
        life.clock(time)
        life.complete("--forecast-low", "5", expect=None)
        cut.append(not life.show(site)["energized"])
    assert cut == [False, True, True, False]


def test_an_order_from_autumn_cannot_be_done_in_winter_by_any_path(start):
    apex = start("apex", "2025-10-31T09:00")
    site = apex.add("yes")
    apex.ask(der(A, site))
    apex.clock("2025-11-01T07:00")
    assert "November 1 to April 14" in apex.complete("--forecast-low", "5", expect=1).err
    results = "order_id,result,completed_at,forecast_low\n1,done,2025-11-01 06:00,5\n"
    assert "November 1 to April 14" in apex.load("orders", results, expect=1).err
    apex.load("sites", f"site_id,rate,energized\n{site},11,no\n", expect=1)
    assert site not in apex.run("export", "orders", "--ready").out
    apex.run_jobs()
    assert apex.reasons(A, "DEF") == ["winter_protection"]
    assert apex.show(site)["energized"]


def test_the_day_that_counts_is_the_one_requested(start):
    apex = start("apex", "2025-04-10T09:00")
    apex.ask(der(A, apex.add("yes"), day="20250415"), der(A, apex.add("yes"), day="20251101"))
    assert apex.reasons(A, "DEF") == ["winter_protection"]
    apex.go("2025-04-12T09:00")
    assert "not to be done before 2025-04-15" in apex.complete("--forecast-low", "5", expect=1).err
    apex.go("2025-04-15T09:00")
    apex.complete("--forecast-low", "5")


@pytest.mark.parametrize("distributor", ["equs", "apex"])
def test_a_home_waits_for_a_forecast_that_is_not_below_freezing(start, distributor):
    life = start(distributor, "2025-05-20T09:00")
    site = life.add("yes")
    life.ask(der(A, site))
    assert "without a forecast" in life.orders()[0]["hold"]
    assert "without a forecast" in life.complete(expect=1).err
    assert "-0.5 C" in life.complete("--forecast-low", "-0.5", expect=1).err
    assert "Celsius" in life.complete("--forecast-low", "50", expect=1).err
    life.load("forecasts", "date,low\n2025-05-20,3\n2025-05-20,-2 °C\n2025-05-21,0\n")
    assert "-2 C" in life.complete("--forecast-low", "4", expect=1).err
    life.ask(der(A, life.add("yes")))
    assert life.reasons(A, "DEF") == ["cold_forecast"]
    life.go("2025-05-21T03:00")
    assert "-2 C" in life.complete(expect=1).err
    life.go("2025-05-21T09:00")
    life.complete()
    assert not life.show(site)["energized"]


@pytest.mark.parametrize(("reason", "exception"), [("VACANT", "vacant"), ("OWNER", "owner")])
def test_a_gas_exception_needs_staff_to_confirm_it(apex, reason, exception):
    site = apex.add("yes")
    apex.ask(der(A, site, reason))
    apex.go("2025-01-16T09:00")
    assert f"confirm the exception `{exception}`" in apex.complete(expect=1).err
    assert "not an exception" in apex.complete("--exception", "arrears", expect=1).err
    apex.complete("--exception", exception)
    assert not apex.show(site)["energized"]


def test_other_reasons_are_no_exception(equs, apex):
    apex.ask(*(der(A, apex.add("yes"), reason) for reason in ("IDLE", "SEASONAL", "PERMANENT")))
    equs.ask(*(der(A, equs.add("yes"), reason) for reason in ("VACANT", "OWNER", "IDLE")))
    assert apex.reasons(A, "DEF") == equs.reasons(A, "DEF") == ["winter_protection"] * 3


def test_a_hazard_is_cut_off_in_winter_and_stays_off_until_cleared(apex):
    site = apex.add("yes")
    apex.run("order", "raise", site, "--work", "disconnect", "--reason", "safety")
    apex.ask(enr(A, site))
    assert apex.reasons(A, "ENF") == ["distributor_order"]
    apex.complete()
    assert [r["request_id"] for r in apex.records(A, "DEC")] == ["ORDER1"]
    apex.ask(enr(A, site))
    assert "Homes wait to be energized" in apex.attention()
    assert "hazard is cleared" in apex.complete(expect=1).err
    apex.complete("--cleared")
    assert apex.show(site)["energized"]


def test_a_limiter_takes_the_place_of_a_disconnect_until_an_enr(start):
    equs = start("equs", "2025-10-14T09:00")
    asked, own = equs.add("yes"), equs.add("yes")
    equs.ask(der(A, asked))
    equs.complete("--limiter")
    equs.go("2025-12-01T09:00")
    equs.run("order", "raise", own, "--work", "limiter")
    equs.complete()
    assert equs.reasons(A, "DEF") == ["limiter_fitted"] * 2
    assert [(view["energized"], view["limiter"]) for view in map(equs.show, (asked, own))] == [
        (True, True)
    ] * 2
    equs.ask(enr(A, asked))
    equs.complete()
    assert not equs.show(asked)["limiter"]
    assert len(equs.records(A, "ENC")) == 1


def test_gas_has_no_limiter(apex):
    apex.ask(der(A, apex.add()))
    assert "limiter" in apex.complete("--limiter", expect=1).err


def test_a_site_that_turns_out_to_be_a_home_is_protected(equs):
    site = equs.add("no")
    equs.ask(der(A, site))
    equs.load("sites", f"site_id,rate,residential\n{site},1137,yes\n")
    assert "October 15 to April 15" in equs.complete(expect=1).err


@pytest.mark.parametrize(("reason", "day"), [("NONPAY", "20250501"), ("VACANT", "")])
def test_no_der_withdraws_the_energize_of_a_protected_home(start, reason, day):
    apex = start("apex")
    site = apex.add("yes", energized="no")
    apex.ask(enr(A, site))
    apex.ask(der(A, site, reason, day))
    assert apex.reasons(A, "DEF") == ["winter_protection"]
    assert [order["work"] for order in apex.orders()] == ["energize"]
