"""The requirement and exposure, against what the tariff engine and the bill run give."""

import re
from decimal import Decimal

import pytest

from tests.support import A, B


def projected(desk, name=A):
    return sum(Decimal(p["charges"]) + Decimal(p["carbon"]) for p in desk.show(name)["projection"])


def test_like_sites_come_to_what_each_would_be_charged(desk, database_url):
    equs = desk("equs", "2025-02-01T09:00", database_url)
    sites, usages = equs.add_sites(40), [31 * (3 + n * n) for n in range(40)]
    rows = "".join(
        f"{site},2025-01-01,2025-01-31,{usage}\n" for site, usage in zip(sites, usages, strict=True)
    )
    equs.load("reads", "site_id,start,end,usage\n" + rows)
    each = sum(equs.priced("1137", "2025-02-01", "2025-03-17", usage // 31 * 45) for usage in usages)
    assert abs(equs.figure("required") - each) < Decimal("0.40")

    unbilled = equs.figure("unbilled")
    equs.run("bill", "--through", "2025-01-31")
    assert abs(equs.figure("unpaid") - unbilled) < Decimal("0.40")
    assert equs.figure("unbilled") == 0


def test_a_demand_site_is_projected_with_its_peak_and_ratchet(desk, database_url):
    equs = desk("equs", "2025-02-01T09:00", database_url)
    site = equs.add_sites(1, rate="4167")
    equs.reads(site, "2024-12-01", "2024-12-31", 3100, peak_kva=60)
    equs.reads(site, "2025-01-01", "2025-01-31", 6200, peak_kva=20)
    period = "4167", "2025-02-01", "2025-03-17", 9000
    assert (
        projected(equs)
        == equs.priced(*period, peak_kva=20, prior_peak_kva=60)
        > equs.priced(*period, peak_kva=20)
    )


def test_a_site_on_a_rate_that_the_tariff_has_dropped_is_named(desk):
    equs = desk("equs", "2025-02-01T09:00")
    site = equs.add_sites(1, rate="4168")
    equs.reads(site, "2025-01-01", "2025-01-31", 6200, peak_kva=20)
    equs.run("config", "copy", "tariffs/equs.toml")
    copy = equs.home / "config/tariffs/equs.toml"
    copy.write_text(re.sub(r"(?ms)^\[+rates\.4168\b.*?(?=^\[)", "", copy.read_text()))
    shown = equs.run("security", "show", A, expect=None)
    assert re.search(f"{site[0]}.*4168", shown.out + shown.err), shown


def test_last_years_season_outranks_the_latest_read(desk):
    equs = desk("equs", "2025-11-01T09:00")
    site = equs.add_sites(1, since="2025-10-01")
    equs.reads(site, "2025-10-01", "2025-10-31", 310)
    assert projected(equs) == equs.priced("1137", "2025-11-01", "2025-12-15", 450)
    equs.reads(site, "2024-11-01", "2024-12-31", 61 * 80)
    assert equs.show()["projection"][0]["basis"] == "last year's reads"
    assert projected(equs) == equs.priced("1137", "2025-11-01", "2025-12-15", 45 * 80)


def test_a_heating_site_read_in_summer_is_projected_for_winter_with_carbon_apart(desk):
    apex = desk("apex", "2024-12-01T09:00")
    apex.rider_g()
    apex.reads(apex.add_sites(1, rate="1", since="2024-12-01"), "2024-07-01", "2024-07-31", 3.1)
    # 0.1 GJ a day where the shape is 0.25 is 0.74 where it is 1.85.
    usage, shown = Decimal("0.74") * 45, apex.show()
    assert projected(apex) == apex.priced("11", "2024-12-01", "2025-01-14", usage, rider_g="0.315")
    [part] = shown["projection"]
    assert Decimal(part["carbon"]) == round(usage * Decimal("4.0950825"), 2)
    assert Decimal(shown["required"]) == round(Decimal(part["charges"]) * 65 / 45, 2) + Decimal(
        part["carbon"]
    )


def test_an_irrigation_season_is_foreseen_30_days_ahead(desk):
    apex = desk("apex", "2025-02-01T09:00")
    apex.rider_g()
    apex.add_sites(1, rate="14", since="2025-02-01")
    apex.post(50)
    apex.run_jobs()
    shown = apex.show()
    assert (shown["required"], shown["shortfall"]) == ("0.00", "0.00")
    assert "2025-02-01" < shown["expected"]["day"] <= "2025-03-03"
    assert apex.titles() == ["Warning of a shortfall in security"]
    assert "expected to be short" in apex.attention()


def test_a_switch_moves_the_requirement_and_leaves_the_unbilled_days_behind(desk):
    equs = desk()
    [site] = equs.add_sites(1)
    assert equs.enrol(site, retailer=B) == ["success"]
    assert projected(equs, A) == equs.priced("1137", "2025-01-15", "2025-01-15", 30)
    assert projected(equs, B) == equs.priced("1137", "2025-01-16", "2025-02-28", 44 * 30)
    equs.clock("2025-01-26T09:00")
    equs.reads([site], "2025-01-01", "2025-01-25", 500)
    assert equs.figure("required", A) == 0
    for name, period in ((A, ("2025-01-01", "2025-01-15", 300)), (B, ("2025-01-16", "2025-01-25", 200))):
        assert equs.figure("unbilled", name) == pytest.approx(
            equs.priced("1137", *period) * Decimal("1.05"), abs=Decimal("0.006")
        )


def test_a_missing_price_is_named_and_never_a_zero(desk):
    apex = desk("apex")
    [site] = apex.add_sites(1, rate="11")
    cash = apex.post(10_000)
    checked = apex.security("check", expect=1)
    assert f"site {site}: no price for rider_g from 2025-01-15" in checked["errors"][0]
    assert (checked["groups"][0]["required"], checked["groups"][1]["required"]) == (None, "0.00")
    assert "incomplete" in apex.attention()
    assert "no price for rider_g" in apex.refusal("release", cash, "--amount", 1)
    apex.rider_g("2025-01-01", "2025-01-31")
    assert "rider_g is known through 2025-01-31" in apex.show()["notes"][0]
    apex.security("check")
    assert "incomplete" not in apex.attention()


def test_ids_are_pooled_as_the_operator_groups_them(desk):
    equs = desk()
    equs.add_sites(2)
    equs.post(1000, retailer=B)
    alone = equs.figure("required")
    assert equs.figure("shortfall") == alone > 0
    equs.security("group", A, B, "--name", "Aspen")
    shown = equs.show("Aspen")
    assert (shown["retailers"], Decimal(shown["required"]), shown["shortfall"]) == ([A, B], alone, "0.00")
    equs.security("rate", A, "sp:A")
    assert equs.figure("required") == 0
    equs.security("rate", B, "dbrs:BB")
    assert equs.figure("required") == alone
    equs.security("call", A, "--amount", 5)
    assert (len(equs.notices(A)), len(equs.notices(B))) == (1, 1)
    assert "open call" in equs.refusal("group", B, "--apart")


def test_apex_pools_a_companys_ids_by_business_function(desk):
    apex, third = desk("apex"), "100000003"
    apex.add_retailer(third, "Aspen Default Supply", "--qualified")
    for retailer, code, site in zip(
        (A, B, third), ("RE", "re", "DSP"), apex.spare_sites(3, "1"), strict=True
    ):
        assert "no business function code" in apex.refusal("group", retailer, "--name", "Aspen")
        apex.send(retailer, "SRR", apex.srr(retailer, site).replace(",,0990", f",{code},0990"))
    assert apex.security("group", A, B, third, "--name", "Aspen") == [
        {"group": "Aspen/RE", "retailers": [A, B]},
        {"group": "Aspen/DSP", "retailers": [third]},
    ]


def test_gas_owed_is_exposure_and_can_bring_a_call(desk):
    apex = desk("apex")
    apex.post(1000)
    for what, quantity in (("backcasts", 2000), ("nominations", 1000)):
        apex.load(what, f"retailer_id,date,quantity\n{A},2025-01-13,{quantity}\n")
    apex.load("market-prices", "date,low,high\n2025-01-13,2.00,3.00\n")
    apex.run("balance", "run", "--through", "2025-01-13")
    # Load and Rider H come to 2,021.8 GJ. What was not nominated is owed at the highest price.
    assert apex.figure("imbalance") == apex.figure("exposure") == Decimal("3065.40")
    assert [step["amount"] for step in apex.security("check")["steps"]] == ["2065.40"]
