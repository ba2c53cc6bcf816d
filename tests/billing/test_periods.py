"""Which days usage belongs to, and what a billing period bears once."""

from decimal import Decimal

import pytest

from tests.billing.test_bill_run import periods, prices
from tests.billing.test_run_timing import add, check
from tests.support import A, B

JANUARY = "2025-01-01", "2025-01-31"
FEBRUARY = "2025-02-01", "2025-02-28"
MARCH = "2025-03-01", "2025-03-31"


def charged(*runs):
    return sum(Decimal(invoice["subtotal"]) for run in runs for invoice in run["invoices"])


def near(amount):
    return pytest.approx(Decimal(amount), abs=Decimal("0.05"))


def test_an_irrigation_read_is_priced_on_its_days_in_season(start):
    """April 1 ended the fuel charge: 30 x 5.288 + 400 x (1.713 + 0.30)."""
    life = start("apex", "2025-05-05T12:00")
    prices(life)
    life.read(add(life, "14", "2025-03-02"), "2025-03-02", "2025-04-30", 400)
    assert charged(life.bill("2025-04-30")) == Decimal("963.84")


def test_a_read_across_a_disconnect_is_priced_on_the_days_that_the_site_was_on(start):
    """61 x 1.826 + 200 x (3.011 + 0.30 + 4.0950825)."""
    life = start("apex", "2025-03-15T12:00")
    site = add(life, "11", "2025-03-01", residential="no")
    life.run("order", "raise", site, "--work", "disconnect", "--reason", "safety")
    life.complete()
    life.clock("2025-05-05T12:00")
    prices(life)
    life.read(site, "2025-03-01", "2025-04-30", 200)
    assert charged(life.bill("2025-04-30")) == near("1592.60")


def test_a_retired_site_pays_nothing_more_and_its_later_usage_is_reported(start):
    life = start(time="2025-01-31T12:00")
    site = life.add()
    life.run("order", "raise", site, "--work", "disconnect", "--reason", "permanent")
    life.complete()
    life.clock("2025-04-03T09:00")
    life.read(site, *JANUARY, 4000)
    life.read(site, *FEBRUARY, 10)
    result = life.bill("2025-03-31")
    assert charged(result) == Decimal("330.79")
    assert "after the site was permanently disconnected" in result["set_aside"][site]


def test_a_read_with_no_peak_had_its_average_now_and_for_the_ratchet(start):
    """300 GJ a day: 31 x (23.878 + 300 x 0.434) + 9,300 x (0.052 + 0.30 + 4.0950825)."""
    life = start("apex", "2025-03-03T12:00")
    prices(life)
    site = life.add(rate="13")
    life.read(site, *JANUARY, 9300)
    life.read(site, *FEBRUARY, 0, peak_gj=0)
    assert "its average is billed" in life.bill("2025-02-28")["unusual"][site]
    assert [period[3] for period in periods(life)] == ["46134.29", "4314.18"]


def test_an_estimate_does_not_renew_a_ratchet(start):
    """30 x (10 x 0.509083 + 0.807939) + 1,000 x 0.004187 + 3.50."""
    life = start(time="2025-12-03T09:00")
    site = add(life, "4167", "2025-10-01")
    life.read(site, "2024-10-01", "2024-10-31", 1000, peak_kva=80)
    life.read(site, "2024-11-01", "2025-09-30", 11000, peak_kva=10)
    life.read(site, "2025-10-01", "2025-10-31", 1000, peak_kva=80, estimated="yes")
    life.read(site, "2025-11-01", "2025-11-30", 1000, peak_kva=10)
    life.bill("2025-11-30")
    assert Decimal(periods(life)[-1][3]) == near("184.65")


@pytest.mark.parametrize("new_peak", [{"peak_kva": 300}, {"peak_kw": 270}])
def test_an_exchange_leaves_one_bill_with_the_higher_peak(start, new_peak):
    """31 x (300 x 0.43088 + 1.000489) + 60,000 x 0.003253 + 3.50."""
    life = start(time="2025-02-03T09:00")
    site = life.add(rate="6167")
    life.read(site, "2025-01-01", "2025-01-15", 20000, meter="OLD", peak_kva=100)
    early = life.bill("2025-01-15")
    life.read(site, "2025-01-16", "2025-01-31", 40000, meter="NEW", **new_peak)
    late = life.bill("2025-01-31")
    assert (late["bills"], charged(early, late)) == (1, near("4236.88"))


@pytest.mark.parametrize(
    "reads",
    [
        [("04-23", "05-27", 172)],
        [("04-23", "05-09", 80), ("05-10", "05-27", 92)],
        [("05-10", "05-27", 2), ("04-23", "04-30", 160), ("05-01", "05-09", 10)],
        [("04-23", "05-18", 100), ("05-19", "05-22", 72)],
    ],
)
def test_a_period_has_one_monthly_charge_and_one_set_of_blocks_however_it_is_read(start, reads):
    """Enbridge's published sample bill."""
    life = start("enbridge", "2026-06-01T12:00")
    site = add(life, "1", "2026-04-23")
    runs = []
    for first, last, usage in reads:
        life.read(site, f"2026-{first}", f"2026-{last}", usage)
        runs.append(life.bill("2026-05-27"))
    assert charged(*runs) == near("75.10")
    assert life.bill("2026-05-27", "--recheck")["invoices"] == []


def test_a_short_first_read_does_not_join_the_month_after_it(start):
    life = start("enbridge", "2026-06-01T12:00")
    site = add(life, "1", "2026-04-27")
    life.read(site, "2026-04-27", "2026-04-30", 0)
    life.read(site, "2026-05-01", "2026-05-31", 0)
    assert charged(life.bill("2026-05-31")) == 2 * Decimal("27.69")


def test_a_run_in_mid_month_moves_no_interval_usage_between_blocks(start):
    life = start("gazifere", "2025-01-06T12:00")
    daily, monthly = life.site(1), life.site(2)
    life.load(
        "sites", f"site_id,rate,retailer_id,since\n{daily},1,{A},2024-12-01\n{monthly},1,{B},2024-12-01\n"
    )
    rows = [f"{daily},2024-12-{n:02},2024-12-{n:02},{720 if n <= 15 else 24}\n" for n in range(1, 32)]
    life.read(monthly, "2024-12-01", "2024-12-31", 15 * 720 + 16 * 24)
    for part, through in ((rows[:15], "2024-12-15"), (rows[15:], "2024-12-31")):
        life.load("reads", "site_id,start,end,usage\n" + "".join(part))
        life.bill(through)
    assert sum(Decimal(period[3]) for period in periods(life, A)) == near(periods(life, B)[0][3])


def test_an_unread_first_month_stays_reported_until_it_is_billed_or_released(start):
    life = start(time="2025-03-03T09:00")
    owed, not_ours = life.add(), life.add()
    for site in (owed, not_ours):
        life.read(site, *FEBRUARY, 1000)
    for _ in range(2):
        held = life.bill("2025-02-28")["set_aside"]
        assert all("31 days between 2025-01-01 and 2025-01-31" in held[site] for site in (owed, not_ours))
    life.read(owed, *JANUARY, 4000)
    life.run("bill", "release", not_ours)
    result = life.bill("2025-02-28", "--recheck")
    assert (charged(result), result["set_aside"]) == (Decimal("330.79"), {})


def test_unread_days_before_the_tariff_or_the_terms_begin_are_not_reported(start):
    life = start(time="2025-03-03T09:00")
    site = add(life, "1137", "2015-01-01")
    life.read(site, *FEBRUARY, 1000)
    assert "between 2024-10-01 and 2025-01-31" in life.bill("2025-02-28")["set_aside"][site]
    life.run("config", "copy", "distributors/equs/billing.toml")
    terms = life.home / "config/distributors/equs/billing.toml"
    terms.write_text("reads_from = 2025-02-01\n" + terms.read_text())
    assert life.bill("2025-02-28")["set_aside"] == {}


def test_a_bill_file_shows_a_deemed_price_that_changed_within_its_read(start):
    """20% of (59 x 1.826 + 59 x 3.311 + 31 x 2 + 28 x 3) is 89.82."""
    life = start("apex", "2025-03-03T12:00")
    prices(life)
    life.load(
        "prices", "name,start,end,price\nrider_c,2025-01-01,2025-01-31,2\nrider_c,2025-02-01,2025-02-28,3\n"
    )
    life.read(add(life, "11", "2025-01-01", franchise_fee_percent=20), "2025-01-01", "2025-02-28", 59)
    life.bill("2025-02-28")
    assert "89.82  Franchise fee" in life.run("bill", "explain", 1).out
    check(life, A)


@pytest.mark.parametrize(
    ("of_site", "of_read", "same_as"),
    [(5, {"peak_kw": 270}, {"peak_kva": 300}), (5, {}, {}), (300, {}, {"peak_kva": 300})],
)
def test_a_peak_imported_with_the_site_hides_neither_a_reads_nor_its_average(
    start, of_site, of_read, same_as
):
    life = start(time="2025-02-03T09:00")
    plain, site = life.add(rate="6167"), life.add(rate="6167")
    life.load("sites", f"site_id,rate,peak_kva\n{site},6167,{of_site}\n")
    life.read(plain, *JANUARY, 100_000, **same_as)
    expected = charged(life.bill("2025-01-31"))
    life.read(site, *JANUARY, 100_000, **of_read)
    assert charged(life.bill("2025-01-31")) == expected > 2000
