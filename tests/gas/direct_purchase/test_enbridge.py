"""Enbridge's sections D, E, F, M and N. The terms state no prices, so these are made up."""

import pytest

from tests.support import A

YEAR = "2025-01-01", "2025-12-31"
LARGE = {"mean_daily_volume": 1000, "minimum_multiple": 200, "deficiency_price": "0.05"}


def large(desk, demand=2000, **terms):
    desk.add_site("contract", "ontario-t", contract_demand=demand)
    desk.contract(**LARGE | terms)
    desk.deliver(*YEAR, 1000)
    desk.prices(*YEAR, administration=75, contract_overrun="0.40", rate_320="0.30")


def rates(desk, first, last, customer):
    prices = {
        "customer": customer,
        "delivery_demand": "0.25",
        "load_balancing_demand": "0.05",
        "delivery": "0.02",
    }
    desk.load(
        "prices",
        "name,start,end,price\n" + "".join(f"contract_{n},{first},{last},{p}\n" for n, p in prices.items()),
    )


def invoice(desk, through):
    [issued] = desk.run("bill", "--through", through, "--json").json["invoices"]
    return issued


def test_d_a_bill_takes_the_prices_of_the_month_that_holds_its_last_day(enbridge):
    desk = enbridge
    desk.add_site("contract", "ontario-t", contract_demand=2000)
    rates(desk, "2025-01-01", "2025-01-31", 100)
    rates(desk, "2025-02-01", "2025-02-28", 130)
    desk.clock("2025-02-05T12:00")
    desk.read("2025-01-01", "2025-02-01", 10_000)
    assert invoice(desk, "2025-02-01")["subtotal"] == f"{130 + 600 + 200}.00"


def test_e_and_f_the_minimum_bill_and_its_late_charge(enbridge):
    desk = enbridge
    large(desk)
    rates(desk, *YEAR, 125)
    desk.clock("2025-02-03T12:00")
    desk.read("2025-01-01", "2025-01-31", 0)
    desk.run("contract", "run")
    issued = invoice(desk, "2025-01-31")
    assert (issued["subtotal"], issued["total"]) == (f"{125 + 600 + 75}.00", "904.00")

    def late_charges(day):
        desk.clock(f"{day}T12:00")
        desk.run("ledger", "late")
        entries = desk.run("ledger", "statement", A, "--json").json
        return [entry["amount"] for entry in entries if entry["kind"] == "late charge"]

    # Due on February 6, so the seventeenth day after is the 23rd. It is 1.5% of the total with tax.
    assert late_charges("2025-02-22") == []
    assert late_charges("2025-02-23") == ["13.56"]
    # A year of it is the 19.56% that the section states.
    assert round(sum(map(float, late_charges("2026-01-23"))) / 904, 4) == 0.1956


@pytest.mark.parametrize(
    ("demand", "curtailed_day", "minimum", "amount"),
    [
        (2000, None, 400_000, "3575.00"),
        (1500, None, 340_000, "575.00"),
        # Curtailed by 1,200 and taking 300, the day's relief is 1,500 - 300. The year's take is 600 less.
        (1500, 300, 338_800, "545.00"),
        # Taking 301 is not curtailing as ordered.
        (1500, 301, 340_000, "604.95"),
    ],
)
def test_e_the_annual_deficiency_its_floor_and_curtailment_relief(
    enbridge, demand, curtailed_day, minimum, amount
):
    desk = enbridge
    large(desk, demand)
    desk.clock("2026-01-02T12:00")
    desk.read_daily(*YEAR, 900, {"2025-01-20": curtailed_day or 900})
    if curtailed_day:
        desk.event("2025-01-20", "curtailment", 1200)
    assert desk.charges()["deficiency 2025-12-31"] == amount
    assert desk.show()["minimum_volume"] == str(minimum)


@pytest.mark.parametrize(("area", "amounts"), [("CDA", ["9.00", "27.00"]), ("EDA", ["18.00", "18.00"])])
def test_n_general_service_pays_150_percent_of_each_days_price_in_its_area(enbridge, area, amounts):
    desk = enbridge
    desk.add_site("1", "dawn-t")
    assert "cda or eda" in desk.contract(expect=1, mean_daily_volume=100).err
    desk.contract(mean_daily_volume=100, delivery_area=area)
    desk.deliver("2025-01-01", "2025-01-31", 100)
    desk.deliver("2025-01-09", "2025-01-10", 40)
    desk.prices("2025-01-01", "2025-01-31", niagara="0.10", iroquois="0.20", administration=75)
    desk.prices("2025-01-10", "2025-01-10", niagara="0.30")
    desk.clock("2025-02-03T12:00")
    desk.read("2025-01-01", "2025-01-31", 5000)
    assert list(desk.charges().values()) == amounts


@pytest.mark.parametrize(
    ("terms", "short_days"),
    [
        ({}, []),
        ({"interruptible": "yes"}, ["2025-01-20"]),
        ({"seasonal_option": "a"}, ["2025-01-20", "2025-03-31", "2025-12-01"]),
        ({"seasonal_option": "b"}, ["2025-12-01"]),
    ],
)
def test_m_and_n_on_a_large_volume_contract(enbridge, terms, short_days):
    desk = enbridge
    large(desk, **terms)
    for day in ("2025-01-20", "2025-03-31", "2025-04-01", "2025-12-01"):
        desk.deliver(day, "", 900)
    desk.event("2025-01-20", "curtailment", 100)
    desk.event("2025-06-02", "authorized-overrun", 500)
    desk.event("2025-06-03", "unsold-overrun", 500)
    desk.clock("2026-01-02T12:00")
    desk.read_daily(*YEAR, 1200, dict.fromkeys(("2025-06-01", "2025-06-02", "2025-06-03"), 2300))
    assert desk.charges() == {
        "unauthorized_overrun 2025-06-01": "120.00",
        "authorized_overrun 2025-06-02": "90.00",
        **{f"unauthorized_overrun {day}": "40.00" for day in short_days},
    }
