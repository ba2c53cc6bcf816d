"""What holds a period, what is only listed, and what an operator's word changes."""

from decimal import Decimal

import pytest

from tests.billing.test_bill_run import prices
from tests.billing.test_periods import FEBRUARY, JANUARY, MARCH, charged, near
from tests.billing.test_run_timing import add
from tests.support import A, B


@pytest.fixture
def april(start):
    return start(time="2025-04-03T09:00")


@pytest.mark.parametrize(
    ("rate", "usage", "peak", "cause"),
    [
        ("4167", 10000, 450, "is over 5 times the 83.3333 kVA at which rate 4167 ends"),
        ("6368", 10000, 45000, "is too high for a usage of 10000 kWh"),
        ("4167", 30000, 4, "is too low for 30000 kWh"),
    ],
)
def test_a_peak_beyond_belief_holds_its_period(april, rate, usage, peak, cause):
    site = add(april, rate, "2025-01-01", distance_km=1)
    april.read(site, *JANUARY, usage, peak_kva=peak)
    result = april.bill("2025-01-31")
    reason = result["set_aside"][site]
    assert not result["invoices"] and f"{peak} kVA from 2025-01-01 to 2025-01-31 {cause}" in reason
    assert "correct the read" in reason and "gateway bill release" in reason


def test_a_site_a_little_over_its_size_is_billed_and_listed(april):
    site = april.add(rate="4167")
    april.read(site, *JANUARY, 10000, peak_kva=90)
    assert (
        f"unusual {site}: 90.0 kVA is outside"
        in april.run("bill", "--through", "2025-01-31", "--dry-run").err
    )
    assert charged(april.bill("2025-01-31")) == near("1490.76")


def test_a_held_peak_sets_no_ratchet_until_it_is_released(each):
    each.clock("2025-04-03T09:00")
    site = each.add(rate="4167")
    each.read(site, *JANUARY, 10000, peak_kva=450)
    each.read(site, *FEBRUARY, 1000, peak_kva=10)
    assert charged(each.bill("2025-02-28")) == near("172.85")
    assert "Confirmed: the peak of 450 kVA" in each.run("bill", "release", site).out
    result = each.bill("2025-02-28")
    assert (result["bills"], result["cancels"], result["set_aside"]) == (2, 1, {})


@pytest.mark.parametrize("mistake", [{"usage": 10000, "peak_kva": 45000}, {"usage": 9_000_000}])
def test_a_held_correction_leaves_later_ratchets_as_they_were_billed(april, mistake):
    site = april.add(rate="4167")
    april.read(site, *JANUARY, 10000, peak_kva=60)
    april.read(site, *FEBRUARY, 1000, peak_kva=10)
    april.bill("2025-02-28")
    april.read(site, *JANUARY, **mistake)
    result = april.bill("2025-02-28")
    assert not result["invoices"] and "2025-02" not in result["set_aside"][site]


def test_an_absurd_peak_in_imported_history_holds_the_bill_that_it_would_raise(april):
    site = add(april, "4167", "2025-02-01")
    april.read(site, *JANUARY, 10000, peak_kva=45000)
    april.read(site, *FEBRUARY, 1000, peak_kva=10)
    result = april.bill("2025-02-28")
    assert not result["invoices"] and "45000 kVA from 2025-01-01" in result["set_aside"][site]


def test_a_release_covers_its_own_figure_and_the_standing_bill_stands_meanwhile(april):
    site = april.add()
    for month in (JANUARY, FEBRUARY):
        april.read(site, *month, 70_000)
    assert len(april.run("bill", "release", site, "--on", "2025-01-20", "--json").json["released"]) == 1
    assert april.bill("2025-02-28")["bills"] == 1
    april.read(site, *JANUARY, 700_000)
    april.read(site, *FEBRUARY, 1000)
    result = april.bill("2025-02-28")
    assert (result["bills"], result["cancels"]) == (1, 0) and "700000 kWh" in result["set_aside"][site]
    april.run("audit")


def test_a_bill_that_overlaps_a_held_periods_standing_bill_waits_too(april):
    site = april.add()
    april.read(site, "2025-01-01", "2025-02-28", 2000, estimated="yes")
    april.bill("2025-02-28")
    april.read(site, *JANUARY, 1000)
    april.read(site, *FEBRUARY, 900_000)
    assert april.bill("2025-02-28")["invoices"] == []
    april.read(site, *FEBRUARY, 900)
    result = april.bill("2025-02-28")
    assert (result["bills"], result["cancels"]) == (2, 1)


@pytest.mark.parametrize("run_between", [False, True])
def test_a_bill_is_compared_with_the_sites_own_past(each, run_between):
    each.clock("2025-04-03T09:00")
    sites = {each.add(): usage for usage in (600, 5000, 50_000)}
    for site, usage in sites.items():
        each.read(site, *JANUARY, 500)
        each.read(site, *FEBRUARY, usage)
    if run_between:
        each.bill("2025-01-31")
    _, high, absurd = sites
    result = each.bill("2025-02-28", "--dry-run")
    assert (list(result["unusual"]), list(result["set_aside"])) == ([high], [absurd])
    assert (
        "$3,757.65 from 2025-02-01 to 2025-02-28 is far above the site's usual $63.08"
        in result["set_aside"][absurd]
    )


def test_thresholds_are_in_the_terms(april):
    april.read(april.add(rate="4167"), *JANUARY, 10000, peak_kva=450)
    april.run("config", "copy", "distributors/equs/billing.toml")
    terms = april.home / "config/distributors/equs/billing.toml"
    terms.write_text(terms.read_text() + "\n[doubt]\ntimes_rate_size = 6\n")
    assert april.bill("2025-01-31")["bills"] == 1


def test_a_percentage_or_a_contract_demand_beyond_belief_is_held(start, april):
    apex = start("apex", "2025-02-03T12:00")
    prices(apex)
    site = add(apex, "11", "2025-01-01", franchise_fee_percent=80)
    apex.read(site, *JANUARY, 10)
    assert "franchise fee of 80% is outside 0 to 50%" in apex.bill("2025-01-31")["set_aside"][site]
    site = add(april, "4167", "2025-01-01", contract_demand=6000)
    april.read(site, *JANUARY, 1000, peak_kva=10)
    assert "contract_demand 6000 is over 5 times" in april.bill("2025-01-31")["set_aside"][site]


def test_a_missing_price_holds_only_its_month_and_cannot_be_released(start):
    life = start("apex", "2025-04-03T12:00")
    site = life.add()
    for month in (JANUARY, FEBRUARY, MARCH):
        life.read(site, *month, 10)
    prices(life, *JANUARY)
    prices(life, *MARCH)
    assert charged(life.bill("2025-03-31")) == Decimal("261.34")
    done = life.run("bill", "release", site, "--json").json
    assert not done["released"] and "rider_g from 2025-02-01 to 2025-02-28; give it" in done["still_held"]
    assert "no rider_g is imported from 2025-02-01" in life.run("tariff", "check", "apex").err
    prices(life, *FEBRUARY)
    assert charged(life.bill("2025-03-31")) == Decimal("125.19")


def test_an_approved_run_bills_what_was_shown_and_nothing_that_arrived_since(each):
    each.clock("2025-03-03T09:00")
    shown, late = each.add(), each.add(retailer=B)
    each.read(shown, *JANUARY, 4000)
    each.run("bill", "charge", "meter_test", "--site", shown)
    dry = each.bill("2025-03-03", "--dry-run", "--keep")
    each.read(shown, *JANUARY, 5000)
    each.read(shown, *FEBRUARY, 1000)
    each.read(late, *JANUARY, 4000)
    each.run("bill", "charge", "fault_visit", "--site", shown)
    approved = each.run("bill", "approve", dry["kept"], "--json").json
    assert [each["total"] for each in approved["invoices"]] == [dry["invoices"][0]["total"]]
    assert charged(approved) == Decimal("480.79") and approved["warnings"]
    assert "no dry run 1 is waiting" in each.run("bill", "approve", dry["kept"], expect=1).err
    rest = each.bill("2025-03-03")
    assert (rest["bills"], rest["cancels"], rest["invoices"][0]["subtotal"]) == (3, 1, "293.87")
    each.run("audit")


def test_an_approved_run_leaves_out_what_another_run_has_billed(april):
    april.read(april.add(), *JANUARY, 4000)
    kept = april.bill("2025-01-31", "--dry-run", "--keep")["kept"]
    april.bill("2025-01-31")
    assert april.run("bill", "approve", kept, "--json").json["invoices"] == []


@pytest.mark.parametrize(
    "exception",
    [
        ("collect", "--from", "2024-05-01", "--to", "2024-05-31", "--because", "no-access"),
        ("adjust", "--from", "2024-05-01", "--to", "2024-05-31", "--unauthorized", "1"),
    ],
)
def test_under_billing_that_is_too_old_is_shown_and_an_exception_collects_it(start, exception):
    life = start("gazifere", "2024-06-03T12:00")
    site = add(life, "2", "2024-05-01")
    life.read(site, "2024-05-01", "2024-05-31", 200)
    life.bill("2024-05-31")
    life.clock("2027-06-03T12:00")
    life.read(site, "2024-05-01", "2024-05-31", 300)
    result = life.bill("2024-05-31")
    # 100 x (0.3894 + 0.0439 + 0.0948 + 0.1023 + 0.0143 - 0.0153)
    assert not result["invoices"] and "$62.94 under-billed from 2024-05-01" in result["dropped"][site]
    life.run("bill", *exception, site)
    result = life.bill("2024-05-31")
    assert (result["cancels"], result["dropped"]) == (1, {})


def test_a_retailer_is_told_of_its_own_sites_move_and_of_a_new_day(apex):
    moved, _ = apex.add(), apex.add(retailer=B)
    command = "cycle", "set", "north", "--sites", apex.file(f"site_id\n{moved}\n"), "--day"
    apex.run(*command, 20)
    [notice] = apex.collect(A).values()
    assert f"{moved},default,north,2025-01-20,2025-01-19" in notice.decode()
    apex.run(*command, 20)
    assert apex.collect(A) == apex.collect(B) == {}
    apex.run(*command, 21)
    [calendar] = apex.collect(A).values()
    assert b"north,2025-01-21" in calendar
