from datetime import date
from decimal import Decimal
from itertools import permutations

from gateway.sites import dated
from gateway.store.sites import ALWAYS, Change, State
from tests.life import Life, jan

FIRST = State("site", ALWAYS, "1137", True, "")


def rate(value, start, end=None):
    return Change("site", "rate", value, jan(start), end and jan(end))


def rates(*told):
    return [(state.start.day, state.rate) for state in dated.states(FIRST, dated.with_changes([], told))[1:]]


def test_every_order_of_entry_gives_the_same_states():
    told = [
        rate("A", 3),
        rate("B", 6, 9),
        rate("1137", 12),
        dated.of_fact("site", "meters", Decimal(2), jan(5)),
        dated.of_fact("site", "meters", None, jan(20)),
        dated.of_flag("site", "retired", True, jan(7), jan(8)),
    ]
    two = '{"meters":2}'
    right = [
        (3, "A", True, "", False),
        (5, "A", True, two, False),
        (6, "B", True, two, False),
        (7, "B", False, two, True),
        (8, "B", True, two, False),
        (9, "A", True, two, False),
        (12, "1137", True, two, False),
        (20, "1137", True, "", False),
    ]
    for order in permutations(told):
        assert [(state.start.day, *state[2:]) for state in dated.states(FIRST, order)[1:]] == right


def test_of_two_changes_that_name_one_day_the_later_word_stands():
    assert rates(rate("A", 5), rate("B", 5)) == [(5, "B")]
    assert rates(rate("A", 5), rate("B", 3, 9)) == [(3, "B"), (9, "A")]
    assert rates(rate("B", 3, 9), rate("A", 5)) == [(3, "B"), (5, "A")]
    assert rates(rate("B", 3, 9), rate("A", 3)) == [(3, "A")]
    assert rates(rate("B", 3, 9), rate("A", 5, 7)) == [(3, "B"), (5, "A"), (7, "B"), (9, "1137")]


def test_the_days_that_a_change_decides():
    told = [rate("B", 6, 9), rate("C", 12), rate("A", 3)]
    assert dated.reach(told, told[2]) == [(jan(3), jan(6)), (jan(9), jan(12))]
    assert dated.reach(told, told[1]) == [(jan(12), date.max)]


def test_an_import_records_what_it_restates(market):
    life = Life(market)
    site = life.add(rate="4167")

    def load(start, demand, meters):
        text = f"site_id,rate,contract_demand,meters\n{site},4167,{demand},{meters}\n"
        return life.load("sites", text, "--from", start, "--json").json["changed"]

    assert [load("2025-01-01", 20, ""), load("2025-03-01", 20, 2), load("2025-04-01", 20, "")] == [1, 1, 0]
    assert [load("2025-02-01", 60, ""), load("2025-03-01", 60, "")] == [1, 1]
    assert [life.show(site, "--on", f"2025-0{month}-01")["facts"] for month in (2, 3, 4)] == [
        {"contract_demand": "60"},
        {"contract_demand": "60", "meters": "2"},
        {"contract_demand": "20", "meters": "2"},
    ]
