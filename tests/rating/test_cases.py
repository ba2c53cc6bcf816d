"""`gateway rate` against figures worked out apart from the engine."""

import csv
import json
from decimal import Decimal
from pathlib import Path

import pytest

from tests.support import run

CASES = sorted((Path(__file__).parent / "cases").glob("*.csv"))


def rate(tmp_path, tariff, code, start, end, usage, expect=0, **facts):
    path = tmp_path / "case.csv"
    values = ",".join(map(str, (tariff, code, start, end, usage, *facts.values())))
    path.write_text(",".join(("tariff", "rate", "start", "end", "usage", *facts)) + f"\n{values}\n")
    result = run("rate", path, expect=expect)
    return result.err if expect else result.json


def amounts(priced, *fields):
    return [tuple(line[name] for name in (*fields, "amount")) for line in priced["lines"]]


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_every_case_to_the_cent(path):
    priced = [json.loads(line) for line in run("rate", path).out.splitlines()]
    with path.open() as stream:
        expected = {row["id"]: row["expected_subtotal"] for row in csv.DictReader(stream)}
    assert expected and {row["id"]: row["subtotal"] for row in priced} == expected
    for row in priced:
        assert sum(Decimal(line["amount"]) for line in row["lines"]) == Decimal(row["subtotal"])
        for line in row["lines"]:
            assert all(line[name] for name in ("quantity", "unit", "days", "price", "rule", "section"))


def test_enbridges_published_bill(tmp_path):
    priced = rate(tmp_path, "enbridge", 1, "2026-04-23", "2026-05-27", 172, service="sales")
    assert (priced["subtotal"], priced["tax"], priced["total"]) == ("75.10", "9.77", "84.87")
    blocks = [
        line["quantity"] for line in priced["lines"] if "up to" in line["rule"] or "above" in line["rule"]
    ]
    assert blocks == ["30", "55", "85", "2"]


def test_enbridge_prices_by_the_last_day_and_bills_its_minimum(tmp_path):
    assert (
        rate(tmp_path, "enbridge", 1, "2026-03-20", "2026-04-18", 0, service="sales")["subtotal"] == "27.69"
    )
    assert "2026-07" in rate(
        tmp_path, "enbridge", 1, "2026-06-20", "2026-07-18", 9, expect=1, service="sales"
    )


def test_a_price_change_splits_the_period(tmp_path):
    priced = rate(tmp_path, "apex", 11, "2024-03-22", "2024-04-10", 20, rider_g=0)
    fuel = [line for line in amounts(priced, "price", "quantity") if line[0] in ("3.3270867", "4.0950825")]
    assert fuel == [("3.3270867", "10", "33.27"), ("4.0950825", "10", "40.95")]


def test_a_missing_price_is_named_with_its_dates(tmp_path):
    refusal = rate(tmp_path, "apex", 11, "2025-05-01", "2025-05-31", 20, expect=1)
    assert "rider_g" in refusal and "2025-05-01" in refusal


def test_a_negotiated_price_outside_its_band_is_refused(tmp_path):
    facts = {"service": "sales", "subscribed_volume": 5000, "load_factor": 70, "negotiated_price": 9}
    assert "outside its band" in rate(
        tmp_path, "gazifere", 8, "2024-05-01", "2024-05-31", 9, expect=1, **facts
    )


def by_charge(priced):
    return {line["charge"]: line["amount"] for line in priced["lines"]}


def test_municipal_riders_are_percentages_of_distribution_and_rider_g(tmp_path):
    facts = {"rider_g": "0.315", "franchise_fee_percent": 10, "property_tax_percent": 2, "rider_c": 3}
    lines = by_charge(rate(tmp_path, "apex", 11, "2025-06-01", "2025-06-30", 10, **facts))
    # 54.78 + 30.11 + 3.15 is 88.04, and Rider C widens only Rider A's base, by 30.
    assert (lines["rider_a"], lines["rider_b"]) == ("11.80", "1.76")


@pytest.mark.parametrize(
    ("month", "amount"), [("2008-11", "19.71"), ("2009-02", "19.71"), ("2009-04", "0.00")]
)
def test_altagas_collects_its_deficiency_in_four_parts(tmp_path, month, amount):
    last = "28" if month.endswith("02") else "30"
    priced = rate(tmp_path, "altagas", 11, f"{month}-01", f"{month}-{last}", 10, rider_g=0, revenue_2007=1000)
    assert by_charge(priced).get("rider_f", "0.00") == amount


def test_gazifere_stacks_firm_then_interruptible_volume_and_credits_curtailment(tmp_path):
    facts = {"subscribed_volume": 1000, "interruptible_volume": 30_000, "mean_daily_volume": 2000}
    lines = by_charge(rate(tmp_path, "gazifere", 3, "2024-12-01", "2024-12-31", 93_000, **facts))
    # 31,000 m³ at 0.1092, and the other 62,000 at 0.0291. The credit is 2,000 x 1.0725.
    assert (lines["delivery"], lines["rate_9_delivery_1"]) == ("3385.20", "1804.20")
    assert (lines["rate_9_fixed"], lines["rate_9_curtailment_credit"]) == ("945.00", "-2145.00")


def test_renewable_gas_is_charged_on_its_share(tmp_path):
    lines = by_charge(rate(tmp_path, "gazifere", 2, "2024-05-01", "2024-05-31", 200, renewable_percent=25))
    assert (lines["renewable_sales"], lines["emission_allowances"]) == ("35.32", "20.46")


@pytest.mark.parametrize(("month", "demand"), [("12", "500"), ("07", "250")])
def test_the_periods_own_peak_sets_the_billing_demand(tmp_path, month, demand):
    facts = {"rider_g": 0, "peak_gj": 500, "winter_peak_gj": 120}
    priced = rate(tmp_path, "apex", 13, f"2024-{month}-01", f"2024-{month}-31", 900, **facts)
    assert [line["quantity"] for line in priced["lines"] if line["charge"] == "demand"] == [demand]


def test_standby_gas_needs_rider_d_to_find_the_greater_cost(tmp_path):
    row = (tmp_path, "apex", 6, "2024-05-01", "2024-05-31", 10)
    assert "no price for rider_d" in rate(*row, expect=1, rider_g=0, actual_gas_cost=2)
    assert by_charge(rate(*row, rider_g=0, actual_gas_cost=2, rider_d=1))["gas_cost"] == "26.00"


def test_a_special_contract_pays_the_fuel_charge(tmp_path):
    assert by_charge(rate(tmp_path, "apex", 30, "2024-05-01", "2024-05-31", 10))["fuel_charge"] == "40.95"


def test_a_row_can_give_the_regulated_energy_rate(tmp_path):
    facts = {"regulated_energy": "yes", "regulated_energy_rate": "0.10"}
    lines = by_charge(rate(tmp_path, "equs", 1137, "2025-01-01", "2025-01-31", 1000, **facts))
    assert (lines["energy"], lines["energy_loss"]) == ("100.00", "5.77")
