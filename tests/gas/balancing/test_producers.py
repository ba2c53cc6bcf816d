"""Apex's Producer Transportation Service Rules."""

from decimal import Decimal as D

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rating.allocation import by_priority, in_proportion, with_swing

CONTRACTS = """\
contract_id,name,start,rate,contract_demand,contract_years,receipt_point,delivery_point,priority,facilities_cost
P1,North Field,2025-01-14,10a,1000,2,Plant,Hub,2,5000
P2,South Field,2025-01-14,10c,500,,Plant,Hub,1,
"""


def start(apex, received=900):
    apex.load("producers", CONTRACTS)
    apex.load("producer-nominations", "contract_id,date,quantity\nP1,2025-01-14,600\nP2,2025-01-14,400\n")
    apex.load("point-flows", f"point,date,quantity\nPlant,2025-01-14,{received}\nHub,2025-01-14,880\n")


def methods(apex, at_plant, expect=0):
    text = f"point,start,method,swing\nPlant,2025-01-01,{at_plant}\nHub,2025-01-01,entitlement\n"
    return apex.load("allocation-methods", text, expect=expect)


def day(apex, contract):
    [found] = apex.run("producer", "days", contract, "--json").json
    return found


@pytest.mark.parametrize(
    ("method", "received", "delivered"),
    [
        ("prorated", ("540", "360"), ("528", "352")),
        ("swing,P2", ("600", "300"), ("586.667", "293.333")),
        ("priority", ("500", "400"), ("488.889", "391.111")),
    ],
)
def test_receipts_by_each_method_and_deliveries_by_entitlement(apex, method, received, delivered):
    start(apex)
    methods(apex, method)
    days = day(apex, "P1"), day(apex, "P2")
    assert tuple(each["received"] for each in days) == received
    assert tuple(each["delivered"] for each in days) == delivered
    assert sum(D(each["unaccounted"]) for each in days) == D("9.63")
    assert sum(D(each["imbalance"]) for each in days) == 900 - D("9.63") - 880


def test_what_is_missing_is_named(each_apex):
    apex = each_apex
    start(apex)
    assert "Plant is shared on 2025-01-14" in apex.run("producer", "days", "P1", expect=1).err
    assert "not receipts" in methods(apex, "entitlement", expect=1).err
    assert "swing" in methods(apex, "swing,P9", expect=1).err
    assert methods(apex, "prorated").err == ""
    assert "30 days' notice" in methods(apex, "priority").err
    assert apex.load("producers", CONTRACTS, "--json").json["unchanged"] == 2
    apex.clock("2025-01-16T09:00")
    assert "Plant has no flow for 2025-01-15" in apex.run("producer", "days", "P1", expect=1).err
    apex.load("point-flows", "point,date,quantity\nPlant,2025-01-15,5\n")
    assert "P2 has no nomination for 2025-01-15" in apex.run("producer", "days", "P1", expect=1).err


def test_the_letter_of_credit_is_ninety_days_at_the_billing_demand_plus_the_facilities(apex):
    start(apex, received=1500)
    methods(apex, "prorated")
    # P2's 600 GJ day is above its contract demand: 600 x $0.020 x 90 days, with GST.
    assert apex.run("producer", "credit", "P2", "--json").json["required"] == "1134.00"
    # January 15 to April 14 is 17/31 + 2 + 14/30 months: 753.76 + 4,019.07 + 90,000 x 0.019, with GST.
    assert apex.run("producer", "credit", "P1", "--json").json["required"] == str(
        D("6482.83") + D("324.14") + 5000
    )
    assert "11806.97" in apex.run("producer", "credit", "P1").out


gas = st.decimals(0, 10_000, places=3)


@given(
    gas,
    st.dictionaries(st.sampled_from("abcde"), gas, min_size=1).filter(lambda claims: any(claims.values())),
)
def test_every_method_allocates_exactly_the_flow(flow, claims):
    for parts in (
        in_proportion(flow, claims),
        by_priority(flow, claims),
        with_swing(flow, claims, min(claims)),
    ):
        assert (sum(parts.values()), parts.keys()) == (flow, claims.keys())
