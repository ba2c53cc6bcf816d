import io
from datetime import date
from decimal import Decimal

import pytest
from pypdf import PdfReader

from gateway.billing import run as bill_run
from tests.life import der, dsr, enr
from tests.support import ROOT, A, B, run


def periods(life, retailer=A):
    """Each period of the waiting bill files: its days, rate and amount."""
    found = []
    for record in life.records(retailer, "TBF"):
        if record["type"] == "TH":
            found.append([record["first_day"][4:], record["last_day"][4:], record["rate"], Decimal(0)])
        elif record["type"] == "CH":
            found[-1][3] += Decimal(record["amount"])
    return [(*period[:3], str(period[3])) for period in found]


def prices(life, first="2025-01-01", last="2025-12-31", price="0.3"):
    life.load("prices", f"name,start,end,price\nrider_d,{first},{last},2\nrider_g,{first},{last},{price}\n")


def test_a_dry_run_shows_what_the_run_then_sends(each):
    each.read(each.add(), "2025-01-01", "2025-01-14", 280)
    [foreseen] = each.bill("2025-01-14", "--dry-run")["invoices"]
    assert each.collect(A, "TBF") == {}
    [issued] = each.bill("2025-01-14")["invoices"]
    assert (issued["number"], issued["total"]) == (1, foreseen["total"])


def test_the_invoice_equals_its_bill_file_in_html_and_pdf(equs):
    equs.run("config", "copy", "distributors/equs/billing.toml")
    terms = equs.home / "config/distributors/equs/billing.toml"
    terms.write_text('letterhead = ["GST 123456789 RT0001"]\n' + terms.read_text())
    equs.add_retailer("100000003", "<b>Cedar & Fils</b>", "--qualified")
    site = equs.add(retailer="100000003")
    equs.read(site, "2025-01-01", "2025-01-14", 280)
    equs.run("bill", "charge", "meter_test", "--site", site)
    equs.run("bill", "charge", "member_deposit", "--site", site, "--amount", "100")
    [invoice] = equs.bill("2025-01-15")["invoices"]
    # 14 days and 280 kWh: 13.12 + 8.49 + 12.38 + 1.58. GST is on that and the meter test, not the deposit.
    assert (invoice["subtotal"], invoice["taxes"], invoice["total"]) == ("285.57", {"GST": "9.28"}, "294.85")
    assert equs.records("100000003", "TBF")[-1]["total"] == "285.57"
    html, pdf = equs.collect("100000003", "INV").values()
    text = PdfReader(io.BytesIO(pdf)).pages[0].extract_text()
    for words in (
        "GST 123456789 RT0001",
        "2025-01-01 to 2025-01-14",
        "Invoice 1",
        "due 2025-02-09",
        "285.57",
        "9.28",
        "294.85",
    ):
        assert words in html.decode() and words in text
    assert b"<b>" not in html and "<b>Cedar & Fils</b>" in text


def test_a_period_splits_at_a_disconnect_a_rate_change_and_default_supply(each):
    site = each.add()
    each.ask(der(A, site, "IDLE"))
    each.complete()
    each.clock("2025-01-20T10:00")
    each.ask(enr(A, site))
    each.complete()
    each.ask(dsr(A, site, day="20250128"))
    each.load("sites", f"site_id,rate\n{site},4167\n", "--from", "2025-01-24")
    each.go("2025-02-01T10:00")
    each.read(site, "2025-01-01", "2025-01-31", 620, peak_kva=10)
    each.bill("2025-01-31")
    assert [period[:3] for period in periods(each) + periods(each, each.default)] == [
        ("0101", "0115", "1137"),
        ("0116", "0119", "1137"),
        ("0120", "0123", "1137"),
        ("0124", "0127", "4167"),
        ("0128", "0131", "4167"),
    ]
    each.run("audit")


def test_a_correction_cancels_and_rebills_once(each):
    site = each.add()
    each.read(site, "2025-01-01", "2025-01-14", 280)
    each.bill("2025-01-14")
    [original] = [record for record in each.records(A, "TBF") if record["type"] == "TH"]
    each.read(site, "2025-01-01", "2025-01-14", 180)
    [invoice] = each.bill("2025-01-14")["invoices"]
    records = each.records(A, "TBF")
    cancel, rebill = (record for record in records if record["type"] == "TH")
    assert cancel["cancels"] == rebill["replaces"] == original["bill_number"]
    assert [record["usage"] for record in records if record["type"] == "DU"] == ["-280", "180"]
    assert Decimal(invoice["total"]) < 0
    assert each.bill("2025-01-14")["invoices"] == each.bill("2025-01-15")["invoices"] == []
    each.run("audit")


def test_a_corrected_peak_moves_the_ratchet_of_later_periods(start):
    life = start(time="2025-04-01T09:00")
    site = life.add(rate="4167")
    life.read(site, "2025-01-01", "2025-01-31", 1000, peak_kva=60)
    life.read(site, "2025-02-01", "2025-02-28", 1000, peak_kva=10)
    life.read(site, "2025-03-01", "2025-03-31", 1000, peak_kva=70)
    life.bill("2025-03-31")
    assert "prior_peak_kva = 60" in life.run("bill", "explain", 1).out
    periods(life)
    life.read(site, "2025-01-01", "2025-01-31", 1000, peak_kva=40)
    life.bill("2025-03-31")
    assert [period[0] for period in periods(life)] == ["0101", "0101", "0201", "0201"]


def test_a_corrected_enrolment_moves_the_charges(equs):
    site = equs.add()
    equs.send(B, "SRR", equs.srr(B, site))
    equs.go("2025-02-01T09:00")
    equs.read(site, "2025-01-01", "2025-01-31", 620)
    equs.bill("2025-01-31")
    equs.run("site", "correct", site, "--reason", "Wrong site")
    equs.bill("2025-01-31")
    assert [period[3] for period in periods(equs, B)] == ["40.67", "-40.67"]
    assert periods(equs)[1:] == [("0101", "0115", "1137", "-38.12"), ("0101", "0131", "1137", "78.79")]


def test_a_missing_price_sets_aside_and_a_changed_one_rebills(start):
    apex = start("apex", "2025-06-02T09:00")
    ours, default = apex.add(), apex.add(retailer=apex.default, rate="1")
    for site in (ours, default):
        apex.read(site, "2025-01-01", "2025-05-31", 50)
    apex.load("prices", "name,start,end,price\nrider_g,2025-01-01,2025-12-31,0.3\n")
    result = apex.bill("2025-05-31")
    assert result["bills"] == 1 and "rider_d" in result["set_aside"][default]
    assert "rider_d" in apex.attention()
    prices(apex, price="0.4")
    result = apex.bill("2025-05-31")
    assert (result["bills"], result["cancels"], result["set_aside"]) == (2, 1, {})
    assert [sum(Decimal(p[3]) for p in periods(apex)[1:])] == [Decimal("5.00")]


def test_an_edited_tariff_rebills_only_what_it_changes(equs):
    equs.read(equs.add(), "2025-01-01", "2025-01-14", 280)
    equs.read(equs.add(rate="4167"), "2025-01-01", "2025-01-14", 280, peak_kva=9)
    equs.bill("2025-01-14")
    equs.run("config", "copy", "tariffs/equs.toml")
    path = equs.home / "config/tariffs/equs.toml"
    path.write_text(path.read_text().replace("0.937414", "1.937414", 1))
    assert path.read_text() != (ROOT / "config/tariffs/equs.toml").read_text()
    result = equs.bill("2025-01-14")
    assert (result["bills"], result["cancels"], result["invoices"][0]["subtotal"]) == (1, 1, "14.00")


def test_absurd_usage_and_a_missing_read_set_aside_and_the_run_goes_on(start):
    life = start(time="2025-02-01T09:00")
    absurd, unread, sound = (life.add() for _ in range(3))
    life.read(absurd, "2025-01-01", "2025-01-31", 620_000)
    life.read(sound, "2025-01-01", "2025-01-31", 620)
    result = life.bill("2025-01-31")
    assert result["bills"] == 1
    assert "more than 2000" in result["set_aside"][absurd] and "no read" in result["set_aside"][unread]
    life.run("bill", "release", absurd)
    assert list(life.bill("2025-01-31")["set_aside"]) == [unread]


def test_a_bill_does_not_depend_on_the_season_of_enrolment(start):
    life = start(time="2026-06-01T09:00")
    january, july = life.site(1), life.site(2)
    rows = f"{january},2657,{A},2025-01-01,50\n{july},2657,{B},2025-07-01,50\n"
    life.load("sites", "site_id,rate,retailer_id,since,horsepower\n" + rows)
    for site, first in ((january, "2025-01-01"), (july, "2025-07-01")):
        life.read(site, first, "2026-03-14", 100, peak_kva=20)
        life.read(site, "2026-03-15", "2026-04-14", 900, peak_kva=30)
    life.bill("2026-04-14")
    assert periods(life, A)[-1] == periods(life, B)[-1]


@pytest.mark.parametrize(
    ("options", "usage"),
    [(("--meter-error", "4"), "500"), (("--from", "2025-01-05", "--unauthorized", "80"), "600")],
)
def test_a_meter_error_or_unauthorized_use_is_rebilled(equs, options, usage):
    site = equs.add()
    equs.read(site, "2025-01-01", "2025-01-14", 520)
    equs.bill("2025-01-14")
    equs.run("bill", "adjust", site, "--to", "2025-01-14", *options)
    assert "adjusted read" in equs.read(site, "2025-01-01", "2025-01-14", 520).err
    equs.bill("2025-01-14")
    assert [r["usage"] for r in equs.records(A, "TBF") if r["type"] == "DU"] == ["520", "-520", usage]


@pytest.mark.parametrize(("usage", "cancels"), [(300, 0), (100, 1)])
def test_gazifere_refunds_for_ever_and_collects_for_three_years(start, usage, cancels):
    life = start("gazifere", "2024-06-03T12:00")
    site = life.site(1)
    life.load("sites", f"site_id,rate,retailer_id,since,service\n{site},2,{A},2024-05-01,sales\n")
    life.read(site, "2024-05-01", "2024-05-31", 200)
    assert life.bill("2024-05-31")["bills"] == 1
    life.clock("2027-06-03T12:00")
    life.read(site, "2024-05-01", "2024-05-31", usage)
    assert life.bill("2024-05-31")["cancels"] == cancels


def test_a_cycle_is_run_once_when_due_with_estimates_for_overdue_reads(each):
    late, other = each.add(), each.add()
    for site in (late, other):
        each.read(site, "2025-01-01", "2025-01-10", 200)
    each.run("cycle", "set", "north", "--day", 15, "--sites", each.file(f"site_id\n{late}\n"))
    first = each.run("cycle", "calendar", "--publish", "--json").json[0]
    assert first == {"cycle": "north", "runs_on": "2025-02-18", "bills_through": "2025-02-14"}
    assert len(each.collect(B, "CALENDAR")) == 1
    assert "no cycle" in each.run("bill", "--through", "2025-01-10", "--cycle", "nort", expect=1).err
    each.go("2025-02-17T09:00")
    assert periods(each) == []
    each.go("2025-02-19T09:00")
    each.run_jobs()
    assert [period[:2] for period in periods(each)] == [("0101", "0110"), ("0111", "0214")]


def test_explain_traces_a_line_to_its_read_price_and_section(equs):
    site = equs.add()
    equs.read(site, "2025-01-01", "2025-01-14", 280)
    equs.bill("2025-01-14")
    equs.read(site, "2025-01-01", "2025-01-14", 180)
    shown = equs.run("bill", "explain", 1, "--site", site).out
    for words in (
        "280 kWh from 2025-01-01T00:00:00-07:00",
        "replaced by import 2",
        "at 0.937414",
        "Rate 1137",
    ):
        assert words in shown
    equs.run("bill", "explain", 9, expect=1)


def test_a_retailer_re_rates_its_file_and_sees_each_difference(start):
    apex = start("apex", "2025-06-02T09:00")
    prices(apex)
    site = apex.add()
    apex.read(site, "2025-01-01", "2025-05-31", 50)
    apex.bill("2025-05-31")
    apex.read(site, "2025-01-01", "2025-05-31", 40)
    apex.bill("2025-05-31")
    first, second = apex.collect(A, "TBF").values()
    for content in (first, second):
        assert run("bill", "check", apex.file(content), "--json").json["differences"] == []
    for content, old, new in ((first, b",DU,50,", b",DU,45,"), (second, b",DU,-50,", b",DU,-55,")):
        found = run("bill", "check", apex.file(content.replace(old, new)), "--json", expect=1).json[
            "differences"
        ]
        assert len(found) >= 3 and all("the tariff gives" in text for text in found)


def test_compare_prices_billed_usage_another_way(equs):
    site = equs.add()
    equs.read(site, "2025-01-01", "2025-01-14", 280, peak_kva=9)
    equs.bill("2025-01-14")
    proposed = equs.file(
        (ROOT / "config/tariffs/equs.toml").read_text().replace("0.937414", "1.937414", 1), "p.toml"
    )
    command = "tariff", "compare", "--from", "2025-01-01", "--to", "2025-01-31", "--json"
    assert equs.run(*command).json["change"] == "0.00"
    assert equs.run(*command, "--tariff", proposed).json["change"] == "14.00"
    [row] = equs.run(*command, "--rate", "4167").json["bills"]
    assert row["site_id"] == site and Decimal(row["change"]) != 0


def test_regulated_energy_and_its_loss_are_for_default_supply_alone(start):
    life = start(time="2025-01-31T09:00")
    site = life.site(1)
    life.load("sites", f"site_id,rate,since,regulated_energy\n{site},1137,2025-01-01,yes\n")
    life.load("prices", "name,start,end,price\nregulated_energy_rate,2025-01-01,2025-02-28,0.10\n")
    life.send(A, "SRR", life.srr(A, site))
    life.clock("2025-03-01T09:00")
    life.read(site, "2025-01-01", "2025-01-31", 1000)
    life.read(site, "2025-02-01", "2025-02-28", 1000)
    life.bill("2025-02-28")
    charged = {r["charge"]: r["amount"] for r in life.records(life.default, "TBF") if r["type"] == "CH"}
    assert [charged[name] for name in ("energy_fixed", "energy", "energy_loss")] == ["8.00", "100.00", "5.77"]
    assert periods(life) == [("0201", "0228", "1137", "104.31")]


@pytest.mark.parametrize(
    ("distributor", "last_day"), [("equs", "20260331"), ("apex", "20251231"), ("enbridge", None)]
)
def test_how_long_a_disconnected_site_pays_its_minimum(start, distributor, last_day):
    life = start(distributor, "2026-04-01T12:00")
    life.add(energized="no")
    life.bill("2026-03-31")
    billed = [record["last_day"] for record in life.records(A, "TBF") if record["type"] == "TH"]
    assert max(billed, default=None) == last_day


def test_a_run_that_is_cut_short_resumes_on_the_same_invoice(each, monkeypatch):
    for _ in range(3):
        each.read(each.add(), "2025-01-01", "2025-01-14", 280)

    def stop(done, total):
        raise KeyboardInterrupt

    monkeypatch.setattr(bill_run, "_SITES_A_STEP", 2)
    with pytest.raises(KeyboardInterrupt):
        bill_run.bill(each.instance, date(2025, 1, 14), "test", progress=stop)
    each.clock("2025-01-15T12:00")
    assert each.collect(A, "TBF") == {} and "cut short" in each.attention()
    each.run("audit")
    assert each.bill("2025-01-14", "--dry-run")["invoices"][0]["subtotal"] == "106.71"
    assert [(i["number"], i["subtotal"]) for i in each.bill("2025-01-14")["invoices"]] == [(1, "106.71")]
    [content] = each.collect(A, "TBF").values()
    assert run("bill", "check", each.file(content), "--json").json == {"periods": 3, "differences": []}
    each.run("audit")
