import pytest

from rating.quantities import MissingFact, facts_behind, measure
from tests.rating.small_tariff import numbers, tariff

RULES = tariff(
    facts={"kva": {"unit": "kVA"}, "kw": {}, "prior": {}, "meters": {"unit": "meter", "default": 2}},
    quantities={
        "metered": {
            "unit": "kVA",
            "first_of": [{"of": "kva", "rule": "read"}, {"of": "kw", "divided_by": "0.8", "rule": "from kW"}],
        },
        "capacity": {
            "unit": "billed kVA",
            "greatest_of": [
                {"of": "metered", "rule": "peak"},
                {"of": "prior", "times": [3], "minus": 5, "optional": True, "rule": "ratchet"},
                {"value": 4, "times": ["meters"], "rule": "minimum"},
            ],
        },
    },
)


@pytest.mark.parametrize(
    ("name", "facts", "expected"),
    [
        ("usage", {"usage": 7}, (7, "kWh", "usage")),
        ("meters", {"meters": 3}, (3, "meter", "meters")),
        ("meters", {}, (2, "meter", "meters, the tariff's default")),
        ("metered", {"kva": 1, "kw": 80}, (1, "kVA", "read")),
        ("metered", {"kw": 80}, (100, "kVA", "from kW")),
        ("capacity", {"kva": 9}, (9, "billed kVA", "peak")),
        ("capacity", {"kva": 10, "prior": 5}, (10, "billed kVA", "peak")),
        ("capacity", {"kva": 9, "prior": 5}, (10, "billed kVA", "ratchet")),
        ("capacity", {"kva": 9, "meters": 3}, (12, "billed kVA", "minimum")),
    ],
)
def test_a_quantity_names_the_rule_that_chose_it(name, facts, expected):
    assert measure(RULES, name, numbers(**facts)) == expected


@pytest.mark.parametrize(("name", "missing"), [("usage", "usage"), ("kw", "kw"), ("capacity", "kva or kw")])
def test_a_missing_fact_is_never_taken_as_the_minimum(name, missing):
    with pytest.raises(MissingFact, match=f"^{missing} is needed and not given$"):
        measure(RULES, name, numbers(prior=50))


def test_the_facts_behind_a_quantity_include_those_of_its_parts():
    assert facts_behind(RULES, "capacity") - {""} == {"kva", "kw", "prior", "meters"}
