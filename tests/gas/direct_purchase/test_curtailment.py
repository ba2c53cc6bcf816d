"""Gazifère's articles 20.2.3 and 20.2.4."""

from tests.gas.direct_purchase.test_deposits import attention
from tests.support import A


def test_a_curtailment_needs_two_hours_and_what_is_taken_is_overrun(gazifere):
    desk = gazifere
    desk.add_site("9", "sales", subscribed_volume=30_000)
    desk.contract(minimum_volume=7_000_000)
    curtail = "contract", "curtail", "C1", "--from", "2024-04-04", "--to", "2024-04-06"
    # The gas day begins at 11:00, daylight time.
    desk.clock("2024-04-03T09:01")
    late = "contract", "curtail", "C1", "--from", "2024-04-03", "--to", "2024-04-03"
    assert "20.2.3.1 it can take effect from 2024-04-03 11:01" in desk.run(*late, expect=1).err
    assert "is not curtailed" in desk.run("contract", "resume", "C1", "--from", "2024-04-03", expect=1).err
    desk.clock("2024-04-04T08:58")
    desk.run(*curtail, "--volume", 20_000)
    desk.run("contract", "resume", "C1", "--from", "2024-04-06")
    ordered, lifted = desk.collect(A, "NOTICE").values()
    assert b"no more than 10,000 m" in ordered and b"as usual from gas day 2024-04-06" in lifted

    desk.clock("2024-05-02T12:00")
    assert "has begun" in desk.run(*curtail, expect=1).err
    desk.read_daily("2024-04-01", "2024-04-30", 20_000, {"2024-04-04": 10_200, "2024-04-05": 11_200})
    desk.prices("2024-04-01", "2024-04-30", iroquois_high="0.20")
    assert desk.charges() == {"unauthorized_overrun 2024-04-05": "205.20"}
    assert "C1 took 1,000 m³ while curtailed (section 20.2.1.8)" in attention(desk)

    assert "full day" not in attention(desk)
    desk.clock("2025-02-15T12:00")
    assert "has not been interrupted for a full day" in attention(desk)
    desk.run("contract", "curtail", "C1", "--from", "2025-02-17", "--to", "2025-02-17")
    assert "full day" not in attention(desk)


def test_firm_service_is_not_curtailed_by_contract(gazifere):
    gazifere.add_site("3", "sales", subscribed_volume=1000, load_factor=60)
    gazifere.contract()
    days = "--from", "2024-04-04", "--to", "2024-04-06"
    assert "firm service" in gazifere.run("contract", "curtail", "C1", *days, expect=1).err
    assert "not interruptible" in gazifere.event("2024-04-04", "delivered-supply", 5, expect=1).err


def test_delivered_supply_may_be_burned_once_the_mean_daily_volume_is_in(gazifere):
    desk = gazifere
    desk.add_site("9", "western-t", subscribed_volume=30_000)
    desk.contract(mean_daily_volume=20_000, minimum_volume=7_000_000)
    desk.deliver("2024-04-01", "2024-04-30", 20_000)
    desk.deliver("2024-04-06", "", 19_000)
    desk.run("contract", "curtail", "C1", "--from", "2024-04-04", "--to", "2024-04-06")
    assert (
        "more than the contract demand" in desk.event("2024-04-04", "delivered-supply", 30_001, expect=1).err
    )
    desk.event("2024-04-04", "delivered-supply", 5000, end="2024-04-07")
    desk.clock("2024-05-02T12:00")
    desk.read_daily(
        "2024-04-01", "2024-04-30", 20_000, {"2024-04-04": 3000, "2024-04-05": 5100, "2024-04-06": 5000}
    )
    prices = {"iroquois_high": "0.20", "empress": "0.10", "compressor_fuel": 0, "delivered_supply": "0.05"}
    desk.prices("2024-04-01", "2024-04-30", **prices)
    assert "2024-04-07 has delivered supply and no curtailment" in desk.run("contract", "run", expect=1).err
    desk.event("2024-04-07", "delivered-supply", 0)
    assert desk.charges() == {
        **{f"curtailment_purchase 2024-04-0{day}": "-2000.00" for day in (4, 5, 6)},
        # What was burned of it, at 0.05 less the 0.0439 of transportation on the site's bill.
        "delivered_supply 2024-04-04": "18.30",
        "delivered_supply 2024-04-05": "30.50",
        "unauthorized_overrun 2024-04-05": "30.00",
        # 1,000 of it went to make up the mean daily volume.
        "delivered_supply 2024-04-06": "24.40",
        "unauthorized_overrun 2024-04-06": "300.00",
    }
    assert desk.show()["balance"] == "2000"
