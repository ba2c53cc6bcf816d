"""Orders, and what retailers are told, when a site changes hands."""

import pytest

from tests.life import CUSTOMER, der, dsr, enr, line, ror, uci
from tests.support import A, B

FOLLOW_UP = "follow-up of a home that was not energized"
NEXT_DAY = "2025-01-16T10:00"


def leave(life, way, sites):
    """Has A lose the sites from January 16. Returns who serves them then."""
    if way == "switch":
        life.ask(*(life.srr(B, site) for site in sites))
    elif way == "discontinued":
        life.run("retailer", "discontinue", A, "--reason", "Licence", "--immediate")
    else:
        life.ask(*(dsr(A, site, way) for site in sites))
    life.go(NEXT_DAY)
    return B if way == "switch" else life.default


@pytest.mark.parametrize(
    ("way", "unpaid_stands", "told_of_fall"),
    [("switch", False, False), ("DROP", True, True), ("NONPAY", True, True), ("discontinued", False, True)],
)
def test_each_order_meets_its_fate(equs, way, unpaid_stands, told_of_fall):
    home = equs.add("yes", energized="no")
    unpaid, idle, read, read_later = (equs.add() for _ in range(4))
    equs.ask(line("ENR", A, home, ",,,,", "E1"))
    equs.ask(der(A, unpaid), der(A, idle, "IDLE"))
    equs.ask(ror(A, read, "20250116"), ror(A, read_later, "20250117"))
    heir = leave(equs, way, [home, unpaid, idle, read, read_later])

    assert equs.ready() == ([1, 2, 4] if unpaid_stands else [1, 4])
    assert [(r["request_id"], r["status"]) for r in equs.records(A, "ENF")] == [("E1", "9048")]
    assert [r["site_id"] for r in equs.records(A, "DEF")] == ([idle] if unpaid_stands else [unpaid, idle])
    assert [r["site_id"] for r in equs.records(A, "ROF")] == [read_later]
    letters = equs.letters(heir)
    assert f"Site {home} is to be energized" in letters and A not in letters
    assert (unpaid in letters, idle in letters) == (unpaid_stands, told_of_fall)

    equs.go("2025-01-17T10:00")
    assert not equs.letters(heir)
    equs.run("order", "complete", 1)
    assert [r["request_id"] for r in equs.records(heir, "ENC")] == ["ORDER1"]
    assert not equs.records(A, "ENC")


def test_a_disconnect_that_outlived_its_de_enrolment_is_answered_or_falls_at_a_switch(each):
    done, taken, paid = each.add(), each.add(), each.add()
    each.ask(der(A, done), der(A, taken), der(A, paid))
    leave(each, "NONPAY", [done, taken, paid])
    each.run("order", "complete", 1)
    each.ask(each.srr(B, taken), each.srr(B, paid))
    each.ask(enr(B, paid))
    each.go("2025-01-17T10:00")
    assert [r["site_id"] for r in each.records(A, "DEC")] == [done]
    assert each.reasons(A, "DEF") == ["order_crossed", "retailer_changed"]
    assert not each.orders()


def test_an_energize_passes_on_when_the_crew_reports_before_the_days_review(equs):
    home = equs.add("yes", energized="no")
    equs.ask(enr(A, home))
    equs.ask(equs.srr(B, home))
    equs.clock(NEXT_DAY)
    equs.complete()
    assert (equs.reasons(A, "ENF"), len(equs.records(B, "ENC"))) == (["retailer_changed"], 1)
    assert [charge for charge, _ in equs.charges(B)] == ["reconnect"]


def test_an_undone_enrolment_ends_its_own_orders_and_hands_back_those_it_took(each):
    wrong, taken = each.add("yes", energized="no"), each.add("yes", energized="no")
    each.ask(enr(A, taken))
    each.ask(each.srr(B, wrong), each.srr(B, taken))
    each.ask(enr(B, wrong))
    each.ask(ror(B, wrong))
    each.go(NEXT_DAY)
    each.ask(dsr(B, wrong, "ERROR"), dsr(B, taken, "ERROR"))
    assert [(o["site_id"], o["retailer_id"]) for o in each.orders()] == [(taken, A)]
    assert f"Site {wrong} had an order to energize it" in each.letters(A)
    each.go("2025-02-16T10:00")
    assert f"Missed: {FOLLOW_UP} owed for {wrong}" in each.attention()
    each.ask(enr(A, wrong))
    assert each.deadlines() == []


@pytest.mark.parametrize("since", ["2025-01-10", "2025-01-16"])
def test_an_amended_retailer_takes_the_energize_and_hears_of_the_limiter(equs, since):
    home, limited = equs.add("yes", energized="no"), equs.add()
    equs.run("order", "raise", limited, "--work", "limiter")
    equs.complete()
    equs.ask(enr(A, home))
    equs.ask(der(A, limited))
    equs.ask(ror(A, limited))
    equs.go(NEXT_DAY)
    for site in (home, limited):
        equs.run("site", "amend", site, "--from", since, "--retailer", B, "--reason", "Missed switch")
    assert [(o["work"], o["retailer_id"]) for o in equs.orders()] == [("energize", B)]
    assert equs.reasons(B, "DEF") == ["limiter_fitted"]


def test_a_pending_retailers_energize_outlives_its_discontinuance(equs):
    home = equs.add("yes", energized="no")
    equs.ask(equs.srr(B, home))
    equs.ask(enr(B, home))
    equs.run("retailer", "discontinue", B, "--reason", "Licence", "--immediate")
    assert [(o["work"], o["retailer_id"]) for o in equs.orders()] == [("energize", A)]


def test_staff_follow_up_a_home_that_a_crew_could_not_energize(equs):
    equs.ask(enr(A, equs.add("yes", energized="no")), enr(A, equs.add("no", energized="no")))
    for number in (1, 2):
        equs.run("order", "fail", number, "--reason", "no_access")
    assert equs.deadlines() == [(FOLLOW_UP, "due")]


def test_an_energize_for_a_later_day_gives_way_to_an_earlier_one(equs):
    home = equs.add("yes", energized="no")
    equs.ask(enr(A, home, "20250301"), enr(A, home, "20250302"))
    equs.ask(equs.srr(B, home))
    equs.ask(enr(B, home))
    assert (equs.reasons(A, "ENF"), equs.ready()) == (["order_open", "order_replaced"], [2])


def test_both_retailers_may_ask_for_the_read_at_a_switch_and_one_visit_answers_them(apex):
    site = apex.add()
    apex.ask(apex.srr(B, site))
    apex.ask(ror(B, site))
    apex.ask(ror(A, site, "20250116"))
    assert not apex.ready()
    apex.go(NEXT_DAY)
    apex.run("order", "complete", 1)
    assert [len(apex.records(retailer, "ROC")) for retailer in (A, B)] == [1, 1]
    assert (apex.charges(B), apex.charges(A)) == ([("off_cycle_read", "41.00")], [])


def test_customer_information_is_taken_after_the_site_has_left_only_while_it_is_owed(equs):
    cut, waiting, dropped = sites = equs.add(), equs.add(), equs.add()
    equs.ask(der(A, cut), der(A, waiting))
    equs.run("order", "complete", 1)
    leave(equs, "NONPAY", sites)
    assert "Refused: 1" in equs.ask(uci(B, cut))
    assert "Refused: 1" in equs.ask(uci(A, dropped))
    assert "Accepted: 2" in equs.ask(uci(A, cut), uci(A, waiting))
    assert equs.deadlines() == []
    assert "Refused: 1" in equs.ask(uci(A, cut))


def test_a_retailer_is_told_when_a_switch_releases_it_from_a_deadline(equs):
    site = equs.add()
    equs.ask(der(A, site))
    equs.complete()
    leave(equs, "switch", [site])
    assert f"Site {site} has left you, so you no longer owe its de-enrolment" in equs.letters()


def test_only_the_retailer_that_serves_a_site_can_take_back_anothers_word_on_health(equs):
    site = equs.add()
    equs.ask(uci(A, site, CUSTOMER + "Y"))
    equs.ask(equs.srr(B, site))
    equs.ask(uci(B, site, CUSTOMER + "N"))
    equs.run("order", "raise", site, "--work", "disconnect", "--reason", "theft")
    assert not equs.ready()
    equs.go(NEXT_DAY)
    assert equs.ready() == [1]


@pytest.mark.parametrize("way", ["switch", "DROP", "discontinued"])
def test_whoever_takes_a_site_hears_once_of_its_limiter_or_its_hazard(equs, way):
    limited, unsafe, plain = sites = equs.add(), equs.add(), equs.add()
    equs.run("order", "raise", limited, "--work", "limiter")
    equs.complete()
    equs.run("order", "raise", unsafe, "--work", "disconnect", "--reason", "safety")
    equs.complete()
    heir = leave(equs, way, sites)
    equs.go("2025-01-17T10:00")
    for retailer in (A, heir):
        assert [(r["site_id"], r["status"]) for r in equs.records(retailer, "DEF")] == [(limited, "9046")]
        letters = equs.letters(retailer)
        assert letters.count(f"Site {unsafe} was disconnected for safety") == 1 and plain not in letters


def test_a_retailer_that_gets_a_site_back_hears_of_a_limiter_fitted_meanwhile(equs):
    site = equs.add()
    leave(equs, "switch", [site])
    equs.run("order", "raise", site, "--work", "limiter")
    equs.complete()
    equs.ask(dsr(B, site, "ERROR"))
    assert equs.reasons(A, "DEF") == ["limiter_fitted"]


def test_a_permanent_disconnect_retires_a_site_and_a_new_service_starts_on_default_supply(apex):
    site = apex.add()
    apex.run("order", "raise", site, "--work", "disconnect", "--reason", "permanent")
    apex.complete()
    apex.go("2025-03-03T10:00")
    apex.ask(apex.srr(B, site))
    apex.run("order", "raise", site, "--work", "energize")
    apex.complete()
    apex.run_jobs()
    apex.ask(apex.srr(B, site))
    assert [reason == "success" for reason in apex.reasons(B, "SRN")] == [False, True]
    assert apex.service(site) == [("01-01", A), ("03-03", apex.default), ("03-04", B)]
    assert [r["switch_date"] for r in apex.records(A, "SRO")] == ["20250303"]
    apex.run("audit")
