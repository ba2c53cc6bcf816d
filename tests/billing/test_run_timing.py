"""What a site owes does not depend on when the runs fell, or on what made them look back."""

from tests.billing.test_bill_run import periods, prices
from tests.life import Life
from tests.support import A, B, Market, run


def add(life, rate, since="", **columns):
    site, row = life.site(1), {"rate": rate, "retailer_id": A, "since": since, **columns}
    life.load("sites", f"site_id,{','.join(row)}\n{site},{','.join(map(str, row.values()))}\n")
    return site


def enbridge(folder):
    life = Life(Market(folder, distributor="enbridge", time="2026-06-15T12:00"))
    names = "\n".join(f"{name},2026-07-01,2026-07-31,1" for name in life.instance.tariff.supplied_prices())
    life.load("prices", f"name,start,end,price\n{names}\n")
    return life


def check(life, retailer):
    [content] = life.collect(retailer, "TBF").values()
    run("bill", "check", life.file(content))


def test_an_old_price_does_not_bill_the_days_before_an_import(equs):
    add(equs, "700", fixtures=2, watts=100)
    equs.bill("2025-01-15")
    assert [period[:2] for period in periods(equs)] == [("0115", "0115")]
    equs.load("prices", "name,start,end,price\nregulated_energy_rate,2024-12-01,2025-01-31,0.1\n")
    assert equs.bill("2025-01-15")["invoices"] == []


def test_both_parts_of_a_month_of_intervals_take_its_peak(equs):
    site = equs.add(rate="4167")
    for day, peak in ((1, 20), (2, 70), (3, 20)):
        equs.read(site, f"2025-01-0{day}", f"2025-01-0{day}", 100, peak_kva=peak)
        equs.bill(f"2025-01-0{day}")
    low, cancel, *standing = (period[3] for period in periods(equs))
    assert cancel == f"-{low}" and standing == ["36.97"] * 3


def test_a_run_that_stops_within_a_replacing_read_rebills_what_it_cancels(equs):
    site = equs.add()
    equs.read(site, "2025-01-01", "2025-01-07", 70, estimated="yes")
    equs.bill("2025-01-07")
    equs.read(site, "2025-01-01", "2025-01-14", 280)
    equs.bill("2025-01-10")
    heads = [r for r in equs.records(A, "TBF") if r["type"] == "TH"]
    assert (heads[-1]["last_day"], heads[-1]["replaces"]) == ("20250114", heads[0]["bill_number"])


def test_a_short_gap_is_reported_though_the_last_days_are_unread_too(equs):
    site = equs.add()
    equs.read(site, "2025-01-01", "2025-01-04", 40)
    equs.read(site, "2025-01-08", "2025-01-12", 50)
    assert equs.bill("2025-01-14")["set_aside"] == {
        site: "no read or estimate for 3 days between 2025-01-05 and 2025-01-07"
    }


def test_reads_of_zero_do_not_prolong_the_idle_minimum(apex):
    prices(apex, "2024-01-01")
    site = add(apex, "11", "2024-01-01", energized="no")
    apex.read(site, "2024-01-01", "2025-01-14", 0)
    apex.bill("2025-01-14")
    assert [period[:2] for period in periods(apex)] == [("0101", "1231")]


def test_a_read_of_zero_waits_for_the_reconnection(tmp_path):
    life = enbridge(tmp_path)
    life.read(add(life, "1", "2026-05-01", energized="no"), "2026-05-01", "2026-05-31", 0)
    assert life.bill("2026-06-14")["invoices"] == []


def test_the_last_days_price_reaches_the_retailer_that_left(tmp_path):
    life = enbridge(tmp_path)
    site = add(life, "1", "2026-06-10")
    life.send(B, "SRR", life.srr(B, site))
    life.clock("2026-07-12T12:00")
    life.read(site, "2026-06-10", "2026-07-09", 0)
    life.bill("2026-07-09")
    check(life, A)
    life.load("prices", "name,start,end,price\ncustomer,2026-07-01,2026-07-31,30\n")
    life.bill("2026-07-09")
    assert periods(life) == [("0610", "0615", "1", "-0.20"), ("0610", "0615", "1", "6.00")]


def test_a_price_that_falls_to_zero_is_no_difference(apex):
    prices(apex)
    prices(apex, "2025-01-05", "2025-01-08", "0")
    apex.read(apex.add(), "2025-01-01", "2025-01-14", 14)
    apex.bill("2025-01-14")
    check(apex, A)
