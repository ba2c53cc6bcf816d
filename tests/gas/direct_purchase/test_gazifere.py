"""Gazifère's article 11.2 and its contract rates, worked by hand from the tariff."""

from decimal import Decimal as D

import pytest

from tests.support import A, B

YEAR = "2024-04-01", "2025-03-31"
NEXT = {"start": "2025-04-01", "end": "2026-03-31", "renews": "C1", "mean_daily_volume": 100}


def year(desk, usage, service="western-t", **terms):
    """100 m³ a day is delivered: 36,500 in all. The index averages 0.10, and with fuel 0.11."""
    desk.add_site("1", service)
    desk.contract(mean_daily_volume=100, **terms)
    desk.deliver(*YEAR, 100)
    desk.clock("2025-04-10T12:00")
    desk.read(*YEAR, usage)
    desk.prices("2024-04-01", "2024-09-30", empress="0.08")
    desk.prices("2024-10-01", "2025-03-31", empress="0.12")
    desk.prices(*YEAR, compressor_fuel="0.01", transportation_cost="0.04", dawn_transportation_cost="0.01")


def test_11_2_7_a_general_service_shortfall_is_bought_at_the_suppliers_rate(open_desk, database_url):
    desk = open_desk("gazifere", *YEAR, database_url)
    desk.add_site("1", "ontario-t")
    desk.contract(mean_daily_volume=100)
    desk.deliver("2024-04-01", "2024-04-09", 100)
    desk.deliver("2024-04-11", "2024-04-30", 100)
    desk.clock("2024-05-02T12:00")
    assert "has no read for 2024-04-01" in desk.run("contract", "run", expect=1).err
    desk.read("2024-04-01", "2024-04-30", 3000)
    assert desk.run("contract", "run", expect=1).err == "C1: there is no delivery for 2024-04-10\n"
    desk.deliver("2024-04-10", "", 40)
    assert "no gas price for supplier on 2024-04-10" in desk.run("contract", "run", expect=1).err
    assert "C1 is held up" in desk.run("status", expect=None).out
    desk.prices("2024-04-10", "2024-04-10", supplier="0.25")
    assert desk.charges() == {"unauthorized_overrun 2024-04-10": "15.00"}
    assert desk.show()["balance"] == "0"
    assert len(desk.collect(A, "CONTRACT")) == 1

    for through in ("2024-04-15", "2024-05-01"):
        [again] = desk.run("contract", "run", "--through", through, "--json").json["contracts"]
        assert (again["charged"], again["files"]) == ("0.00", [])
    desk.run("bill", "--through", "2024-04-30")
    assert b"Unauthorized overrun, contract C1" in b"".join(desk.collect(A, "TBF").values())
    desk.deliver("2024-04-10", "", 100)
    assert desk.charges() == {}
    [credit] = desk.run("bill", "--through", "2024-04-30", "--json").json["invoices"]
    assert (credit["subtotal"], credit["total"]) == ("-15.00", "-17.25")


def test_a_sites_meters_add_up_and_the_account_waits_for_each_of_them(gazifere):
    desk = gazifere
    desk.add_site("1", "ontario-t")
    desk.contract(mean_daily_volume=100)
    desk.deliver("2024-04-01", "2024-04-30", 100)
    desk.clock("2024-05-02T12:00")

    def read(meter, first, last, usage):
        desk.row("reads", site_id=desk.sites[0], meter=meter, start=first, end=last, usage=usage)

    read("A", "2024-04-01", "2024-04-30", 2400)
    read("B", "2024-04-01", "2024-04-10", 300)
    assert "has no read for 2024-04-11" in desk.run("contract", "run", expect=1).err
    read("C", "2024-04-11", "2024-04-30", 200)
    assert desk.charges() == {}
    assert abs(D(desk.show()["balance"])) == 3000 - 2400 - 300 - 200


def test_11_2_6_and_11_2_7_on_the_interruptible_rate(gazifere):
    desk = gazifere
    desk.add_site("9", "ontario-t", subscribed_volume=30_000)
    desk.contract(mean_daily_volume=20_000, minimum_volume=7_000_000)
    desk.deliver("2024-04-01", "2024-04-30", 20_000)
    desk.deliver("2024-04-03", "2024-04-04", 19_000)
    desk.event("2024-04-04", "curtailment")
    desk.event("2024-04-05", "Authorized overrun", 1000)
    desk.clock("2024-05-02T12:00")
    taken = {"01": 30_600, "02": 30_700, "03": 30_000, "04": 50, "05": 32_000}
    desk.read_daily("2024-04-01", "2024-04-30", 20_000, {f"2024-04-{d}": v for d, v in taken.items()})
    desk.prices("2024-04-01", "2024-04-30", iroquois_high="0.20", supplier="0.25", empress="0.10")
    assert desk.charges() == {
        # Over 102% of the subscribed volume, at 150% of 0.20.
        "unauthorized_overrun 2024-04-02": "30.00",
        # Delivering 1,000 short lowers the authorized volume to 29,600.
        "unauthorized_overrun 2024-04-03": "120.00",
        # Curtailed in full: the 50 taken, and the 1,000 not delivered.
        "unauthorized_overrun 2024-04-04": "315.00",
        # 20.2.3.3: 19,000 at the index plus transportation, 0.1439.
        "curtailment_purchase 2024-04-04": "-2734.10",
        "authorized_overrun 2024-04-05": "250.00",
        "unauthorized_overrun 2024-04-05": "120.00",
    }
    assert desk.show()["balance"] == str(-10_600 * 4 + 1000)


def test_a_sales_customers_overrun_takes_the_place_of_the_supply_charge(gazifere):
    desk = gazifere
    desk.add_site("3", "sales", subscribed_volume=1000, load_factor=60)
    desk.contract()
    desk.event("2024-04-03", "authorized-overrun", 500)
    desk.clock("2024-05-02T12:00")

    desk.read_daily("2024-04-01", "2024-04-30", 600, {"2024-04-02": 1120, "2024-04-03": 1120})
    desk.prices("2024-04-01", "2024-04-30", iroquois_high="0.20")
    assert desk.charges() == {"unauthorized_overrun 2024-04-02": "20.52"}


def test_a_curtailment_is_never_judged_on_a_share_of_a_longer_read(gazifere):
    gazifere.add_site("3", "sales", subscribed_volume=1000, load_factor=60)
    gazifere.contract()
    gazifere.event("2024-04-03", "curtailment")
    gazifere.clock("2024-05-02T12:00")
    gazifere.read("2024-04-01", "2024-04-30", 20_000)
    assert "2024-04-03 has a curtailment" in gazifere.run("contract", "run", expect=1).err
    gazifere.event("2024-04-03", "curtailment", 0)
    assert gazifere.charges() == {}


def test_11_2_8_and_11_2_9_sites_share_one_account_at_the_standard_heat(gazifere):
    desk = gazifere
    for rate in "12":
        desk.add_site(rate, "dawn-t")
    desk.contract(mean_daily_volume=100, deposit_volume=1000)
    desk.deliver("2024-04-01", "2024-04-30", 100, heat="39.7845")
    desk.clock("2024-05-02T12:00")
    desk.read("2024-04-01", "2024-04-30", 4000, site=0)
    desk.read("2024-04-01", "2024-04-30", 200, site=1)
    desk.charges()
    shown = desk.show()
    assert shown["balance"] == str(30 * 105 - 4200)
    assert shown["charges"] == {"administration 2024-04-30": "51.00"}
    assert (shown["deposit"], shown["deposit_at_highest_debit"]) == ("103.80", "108.99")


def test_a_site_that_switches_away_stops_drawing_on_the_account(gazifere):
    desk = gazifere
    desk.add_site("1", "dawn-t")
    desk.contract(mean_daily_volume=100)
    desk.deliver("2024-04-01", "2024-05-31", 100)
    desk.clock("2024-04-10T12:00")
    desk.send(B, "SRR", desk.srr(B, desk.sites[0]))
    served = int(desk.records(B, "SRN")[0]["switch_date"][-2:]) - 1
    desk.clock("2024-06-02T12:00")
    desk.read("2024-04-01", "2024-04-30", 3000)
    desk.charges()
    assert desk.show()["balance"] == str(6100 - 100 * served)
    assert desk.show()["charges"] == {
        "administration 2024-04-30": "50.50",
        "administration 2024-05-31": "50.00",
    }


@pytest.mark.parametrize(
    ("service", "usage", "amount"),
    [
        ("western-t", 37_500, "132.00"),
        ("dawn-t", 37_500, "162.00"),
        ("ontario-t", 37_500, "172.00"),
        ("western-t", 35_500, "-48.00"),
        ("dawn-t", 35_500, "-78.00"),
        ("ontario-t", 35_500, "-88.00"),
    ],
)
def test_11_2_10_a_thousand_cubic_metres_at_120_or_80_percent(gazifere, service, usage, amount):
    year(gazifere, usage, service)
    assert gazifere.charges() == {}
    gazifere.clock("2025-05-01T12:00")
    assert gazifere.charges() == {"banked_gas 2025-04-30": amount}


def test_11_2_10_a_debit_is_returned_in_kind_and_what_is_not_is_sold(gazifere):
    desk = gazifere
    year(desk, 39_500)
    assert "20 times" in desk.run("contract", "elect", "C1", "--volume", 2001, expect=1).err
    desk.run("contract", "elect", "C1", "--volume", 2000)
    desk.contract("C2", **NEXT)
    desk.deliver("2025-04-01", "2025-09-30", 100, "C2")
    for day in ("2025-06-01", "2025-09-28"):
        desk.event(day, "adjustment", contract_id="C2")
        desk.deliver(day, "", 1600, "C2")
    desk.deliver("2025-06-02", "", 107, "C2")
    desk.clock("2025-10-02T12:00")
    desk.read("2025-04-01", "2025-09-30", 18_300)
    assert desk.charges() == {"banked_gas 2025-04-30": "132.00"}
    assert desk.charges("C2") == {"unreturned 2025-09-27": "66.00"}
    # Only the gas outside an adjustment day, or after the 180 days, is the new period's.
    assert desk.show("C2")["balance"] == "1507"
    assert desk.show("C2")["charges"]["administration 2025-04-30"] == "50.15"
    assert "2025-04-30" in desk.run("contract", "elect", "C1", "--volume", 1, expect=1).err


def test_11_2_10_a_customer_who_leaves_may_still_return_its_debit(gazifere):
    year(gazifere, 37_500)
    gazifere.run("contract", "elect", "C1", "--volume", 2000)
    assert "only repays" in gazifere.deliver("2025-05-01", "2025-05-03", 250).err
    gazifere.clock("2025-09-28T12:00")
    assert gazifere.charges() == {"unreturned 2025-09-27": "33.00"}


def test_11_2_10_a_credit_is_carried_drawn_down_and_the_rest_forfeited(gazifere):
    desk = gazifere
    year(desk, 35_500)
    desk.run("contract", "elect", "C1", "--volume", 400)
    desk.contract("C2", **NEXT)
    desk.deliver("2025-04-01", "2025-09-30", 100, "C2")
    desk.event("2025-06-01", "adjustment", contract_id="C2", end="2025-06-02")
    desk.deliver("2025-06-01", "2025-06-02", 20, "C2")
    desk.load("standing-nominations", "contract_id,date,volume\nC2,2025-06-01,20\nC2,2025-06-02,50\n")
    desk.prices("2025-06-02", "2025-06-02", supplier="0.50")
    desk.clock("2025-10-02T12:00")
    desk.read("2025-04-01", "2025-09-30", 18_300)
    assert desk.charges() == {"banked_gas 2025-04-30": "-28.80"}
    # The second day's nomination of 50 excuses only 50, so 30 is overrun.
    assert desk.charges("C2") == {"unauthorized_overrun 2025-06-02": "15.00"}
    days = desk.days("C2")
    assert [days[day]["carried"] for day in ("2025-04-01", "2025-09-27")] == ["400", "-270"]
    assert [days[day]["balance"] for day in ("2025-09-26", "2025-09-27")] == ["270", "0"]


def test_11_2_10_a_debit_over_the_limit_is_demanded_then_sold(gazifere):
    desk = gazifere
    desk.add_site("1", "western-t")
    desk.contract(mean_daily_volume=100, deposit_volume=175)
    desk.deliver("2024-04-01", "2024-06-30", 100)
    desk.prices("2024-04-01", "2024-06-30", empress="0.10", compressor_fuel=0)
    desk.clock("2024-05-05T12:00")
    desk.read("2024-04-01", "2024-04-30", 5000)
    assert "within its limit" in desk.run("contract", "notice", "C1", expect=1).err
    desk.read("2024-04-01", "2024-04-30", 5600)
    desk.run_jobs()
    assert "600 m³ over its debit limit" in desk.run("status", expect=None).out
    sent = desk.run("contract", "notice", "C1", "--json").json
    assert (sent["excess"], sent["due"]) == ("600", "2024-06-04")
    assert b"by 2024-06-04" in desk.collect(A, "NOTICE")[sent["notice"]]
    desk.run("contract", "notice", "C1", expect=1)
    desk.deliver("2024-06-04", "2024-06-05", 300)
    desk.clock("2024-07-02T12:00")
    desk.read("2024-05-01", "2024-06-30", 6100)
    assert desk.charges() == {"over_limit 2024-06-04": "48.00"}
    assert desk.show()["balance"] == "-1800"


@pytest.mark.parametrize(
    ("rate", "facts", "terms", "amount"),
    [
        # 1,000 x 365 x 60% is 219,000, so 119,000 is short.
        ("3", {"load_factor": 60}, {}, 119_000 * D("0.0830")),
        ("3", {"load_factor": 40}, {}, 82_500 * D("0.0830")),
        ("3", {"load_factor": 60}, {"upstream_share": "0.5"}, 119_000 * D("0.1531")),
        ("4", {"load_factor": 70}, {}, 155_500 * D("0.0384")),
        ("4", {"load_factor": 80}, {"upstream_share": "0.01"}, 192_000 * D("0.0398")),
        ("5", {"load_factor": 60}, {}, 119_000 * D("0.0211")),
        (
            "6",
            {"negotiated_price": "0.03"},
            {"minimum_volume": 150_000, "deficiency_price": "0.02", "upstream_share": 1},
            1500,
        ),
        ("9", {}, {"minimum_volume": 150_000}, 50_000 * D("0.0145")),
        ("1", {}, {"minimum_volume": 101_000, "deficiency_price": "0.16"}, 160),
    ],
)
def test_the_deficiency_in_the_minimum_annual_volume(gazifere, rate, facts, terms, amount):
    gazifere.add_site(rate, "sales", subscribed_volume=1000, **facts)
    gazifere.contract(**terms)
    gazifere.clock("2025-04-02T12:00")
    gazifere.read(*YEAR, 100_000)
    assert gazifere.charges() == {"deficiency 2025-03-31": f"{amount:.2f}"}


def test_a_heavy_month_raises_the_variable_daily_volume_and_so_the_minimum(gazifere):
    gazifere.add_site("3", "sales", subscribed_volume=1000, load_factor=50)
    gazifere.contract()
    gazifere.clock("2025-04-02T12:00")
    gazifere.read("2024-04-01", "2024-04-30", 30_000)
    gazifere.read("2024-05-01", "2025-03-31", 100_000)
    assert gazifere.show()["minimum_volume"] == "219000"


def test_the_administration_charge_stops_at_its_maximum(gazifere):
    desk = gazifere
    desk.sites = [desk.site(n) for n in range(1, 1102)]
    desk.load(
        "sites",
        "site_id,rate,retailer_id,since,service\n"
        + "".join(f"{s},2,{A},2024-04-01,dawn-t\n" for s in desk.sites),
    )
    desk.contract(mean_daily_volume=1101)
    desk.deliver("2024-04-01", "2024-04-30", 1101)
    desk.clock("2024-05-02T12:00")
    desk.load(
        "reads", "site_id,start,end,usage\n" + "".join(f"{s},2024-04-01,2024-04-30,31\n" for s in desk.sites)
    )
    desk.charges()
    assert (desk.show()["charges"], desk.show()["balance"]) == (
        {"administration 2024-04-30": "600.00"},
        "-1101",
    )


def test_a_nomination_stands_and_may_not_pass_the_mean_daily_volume(gazifere):
    desk = gazifere
    year(desk, 36_500)
    nominate = {"contract_id": "C1", "date": "2024-05-01"}
    assert "adjustment day" in desk.row("standing-nominations", expect=1, volume=150, **nominate).err
    desk.event("2024-05-01", "adjustment")
    desk.row("standing-nominations", volume=150, **nominate)
    days = desk.days()
    assert [days[day]["nominated"] for day in ("2024-04-30", "2024-05-01", "2025-03-31")] == [
        None,
        "150",
        "100",
    ]


def test_contracts_and_figures_that_make_no_sense_are_refused(gazifere):
    desk = gazifere
    desk.add_site("1", "dawn-t")
    for terms, cause in [
        ({}, "needs a mean_daily_volume"),
        ({"mean_daily_volume": 1, "end": "2026-03-31"}, "at most a year"),
        ({"mean_daily_volume": 1, "retailer_id": B}, "does not serve"),
        ({"mean_daily_volume": 1, "renews": "C0"}, "not a contract"),
        ({"mean_daily_volume": 1, "renews": "C1"}, "the day after"),
        ({"mean_daily_volume": 1, "minimum_volume": 5}, "go together"),
        ({"mean_daily_volume": 1, "contract_id": "=1+1"}, "not a name"),
    ]:
        assert cause in desk.contract(expect=1, **terms).err
    assert desk.run("contract", "list", "--json").json == []
    desk.contract(mean_daily_volume=1)
    assert "also in C1" in desk.contract("C2", expect=1, mean_daily_volume=1).err
    assert "no contract 'C2'" in desk.deliver("2024-04-01", "", 1, "C2", expect=1).err
    assert "runs from" in desk.deliver("2024-03-31", "", 1, expect=1).err
    assert "MJ/m³" in desk.deliver("2024-04-01", "", 1, heat="0.03789", expect=1).err
    assert "general service" in desk.event("2024-04-01", "curtailment", expect=1).err
    assert "empress" in desk.row("gas-prices", expect=1, name="aeco", start=YEAR[0], end=YEAR[1], price=1).err
    desk.add_site("1", "sales")
    assert "differ in their service" in desk.contract(expect=1, mean_daily_volume=1).err


def test_an_accent_names_the_same_contract_however_it_is_encoded(gazifere):
    gazifere.add_site("1", "dawn-t")
    gazifere.contract("Cafe\u0301", mean_daily_volume=1)
    gazifere.deliver("2024-04-01", "", 1, "Caf\u00e9")
    assert "1 unchanged" in gazifere.deliver("2024-04-01", "", 1, "Cafe\u0301").out


def test_shortening_or_removing_a_contract_credits_what_it_was_charged(gazifere):
    year(gazifere, 36_500)
    gazifere.charges()
    gazifere.contract(mean_daily_volume=100, end="2024-06-15")
    assert gazifere.charges() == {}
    assert sum(map(D, gazifere.show()["charges"].values())) == D("126.25")
    assert gazifere.run("contract", "remove", "C1", "--json").json["charged"] == "-126.25"
    gazifere.contract(mean_daily_volume=100)
    assert gazifere.run("contract", "run", "--json").json["contracts"][0]["charged"] == "606.00"
