from tests.meter.support import dials, used
from tests.support import A, B


def ask(life, site, by, expect=0):
    return life.run("meter", "test", "request", site, "--by", by, expect=expect)


def result(life, *options, expect=0):
    return life.run("meter", "test", "result", 1, *options, expect=expect)


def letters(life, retailer=A):
    return "".join(body.decode() for body in life.collect(retailer, "NOTICE").values())


def test_an_accurate_meter_costs_whoever_asked_the_fee_once(each):
    site = each.add()
    assert "never served" in ask(each, site, B, expect=1).err
    ask(each, site, A)
    assert "already open" in ask(each, site, "customer", expect=1).err
    assert [order["reason"] for order in each.orders()] == ["meter_test"]
    assert each.deadlines() == [("meter test", "due")]
    result(each, "--error", "-3")
    assert (each.orders(), each.deadlines()) == ([], [])
    assert "3% slow" in letters(each)
    assert "closed" in result(each, "--error", 9, expect=1).err
    assert each.charges() == [("meter_test", "150.00")]


def test_an_inaccurate_meter_is_corrected_for_three_months_with_no_fee(start):
    life = start(time="2025-05-01T09:00")
    site = life.add()
    dials(life, site, "M,2025-01-01,0", "M,2025-02-01,1100", "M,2025-04-01,3300")
    ask(life, site, "customer")
    life.complete()
    assert "no fee" in result(life, "--error", 10, "--fee", 150, expect=1).err
    result(life, "--error", 10)
    assert "Reads from 2025-02-01 to 2025-04-30 are corrected" in letters(life)
    dials(life, site, "M,2025-05-01,4400")
    assert (used(life, site, "01-01", "01-31"), used(life, site, "02-01", "04-30")) == (1100, 3000)
    assert life.charges() == []


def test_the_distributors_own_test_is_free_and_an_unpriced_fee_needs_a_figure(start):
    apex = start("apex")
    home, own = apex.add(residential="yes"), apex.add()
    ask(apex, home, "customer")
    ask(apex, own, "distributor")
    assert "give --fee" in result(apex, "--error", 1, expect=1).err
    result(apex, "--error", 1, "--fee", 90)
    apex.run("meter", "test", "result", 2, "--error", 0)
    assert apex.charges() == [("meter_test_residential", "90.00")]


def test_a_test_that_is_overdue_shows_until_it_is_withdrawn(equs):
    ask(equs, equs.add(), A)
    equs.clock("2025-02-20T09:00")
    assert "Missed: meter test" in equs.attention()
    equs.run("meter", "test", "withdraw", 1, "--reason", "No longer wanted")
    assert "No longer wanted" in letters(equs)
    assert (equs.orders(), equs.deadlines()) == ([], [])
    assert [test["state"] for test in equs.run("meter", "test", "list", "--json").json] == ["withdrawn"]
