"""Whatever happens under a contract, no gas and no money appears or vanishes."""

import random
from datetime import date, timedelta
from decimal import Decimal as D

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rating.direct_purchase import Carry, Flow, Notice, Rules, contract_days
from tests.support import A

FIRST = date(2025, 1, 1)
gas = st.decimals(0, 300, places=2)
rarely = st.one_of(st.just(D(0)), gas)
flows = st.builds(
    Flow,
    day=st.just(FIRST),
    withdrawn=gas,
    delivered=gas,
    heat=st.decimals(36, 40, places=2),
    nominated=gas,
    curtailed=rarely,
    granted=rarely,
    allowed=rarely,
    supplied=rarely,
    measured=st.just(True),
    adjustment_day=st.booleans(),
)


@given(st.lists(flows, min_size=8, max_size=20), st.decimals(-400, 400, places=2), st.none() | gas, gas)
def test_energy_is_conserved_in_a_banked_gas_account(drawn, carried, demand, demanded):
    dated = [flow._replace(day=FIRST + timedelta(n)) for n, flow in enumerate(drawn)]
    rules = Rules(D(100), demand, D(102), D("37.89"), buys_curtailed_gas=True, interruptible=True)
    notice = Notice(dated[1].day, demanded, D(10), dated[5].day)
    days = list(contract_days(rules, dated, Carry(carried, dated[6].day), [notice]))

    def total(name):
        return sum(getattr(day, name) for day in days)

    megajoules = sum(
        flow.delivered * flow.heat + (flow.supplied - flow.withdrawn) * D("37.89") for flow in dated
    )
    sold = total("authorized_overrun") + total("unauthorized_overrun") + total("limit_sale")
    settled = sold - total("curtailment_purchase") - total("returned") + total("carried")
    assert abs(megajoules / D("37.89") + settled - days[-1].balance) < D("0.0001")
    assert 0 <= total("returned") <= max(-carried, 0)
    assert 0 <= total("carried") <= max(carried, 0)
    assert 0 <= total("limit_sale") <= demanded
    assert all(day.authorized_overrun <= flow.granted for day, flow in zip(days, dated, strict=True))


@pytest.mark.parametrize("seed", range(2))
def test_the_ledger_ends_as_if_the_right_figures_had_come_first(gazifere, seed):
    desk, chance = gazifere, random.Random(seed)
    desk.add_site("1", "ontario-t")
    desk.contract(mean_daily_volume=100, end="2024-06-30")
    desk.prices(
        "2024-04-01", "2024-06-30", supplier="0.25", empress="0.10", compressor_fuel=0, transportation_cost=0
    )
    desk.deliver("2024-04-01", "2024-06-30", 100)
    desk.clock("2024-08-05T12:00")
    delivered = {date(2024, 4, 1) + timedelta(n): 100 for n in range(91)}
    for _ in range(5):
        for day in chance.sample(sorted(delivered)[::15], 3):
            delivered[day] = chance.choice([0, 60, 100, 180])
            desk.deliver(day, "", delivered[day])
        desk.read("2024-04-01", "2024-06-30", usage := chance.randrange(8000, 10_000))
        desk.run("contract", "run")
        desk.run("bill", "--through", "2024-08-04")
    short = sum(max(100 - volume, 0) for volume in delivered.values())
    debit = usage - sum(delivered.values()) - short
    expected = short * D("0.25") + debit * D("0.12" if debit > 0 else "0.08") + 3 * D("50.50")
    assert sum(D(record["amount"]) for record in desk.records(A, "TBF") if record["type"] == "OC") == expected
