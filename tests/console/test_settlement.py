"""The settlement pages, and running a stage from them."""

import re
from datetime import date
from decimal import Decimal

import pytest

from gateway.settlement.electric import pages
from tests.console.desk import Client, token
from tests.console.forms import alert, console_of, marked
from tests.settlement.gas.town import SettlingTown
from tests.settlement.zone import Zone, hours, jan
from tests.support import A, B, Market

JANUARY = {"from": "2025-01-01", "to": "2025-01-04"}


def by_hand(market):
    """The daemon makes no run of its own."""
    folder = market.home / "config" / "distributors" / market.instance.settings.distributor
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "settlement.toml").write_text("[calendar]\nautomatic = false\n")
    return Zone(market)


def api(market, clerk):
    script = Client(clerk.daemon, token=token(market, "viewer"))
    return lambda path: script.get(f"/api/v1{path}").json


@pytest.fixture
def zone(tmp_path):
    return by_hand(Market(tmp_path))


def test_an_instance_with_no_system_load_is_shown_how_to_begin_and_lacks_nothing(zone):
    zone.add(1)
    with console_of(zone.market) as clerk:
        page = clerk.get("/settlement")
        assert "Nothing is settled here" in page.words and 'href="/imports?kind=system-load"' in page.text
        assert not re.search("Calendar|Waiting|Needs attention|here is no system", page.words)
        assert "This day is not settled" in clerk.get("/settlement/sites").words


def test_a_month_leads_down_to_an_hour_and_its_sites(market):
    zone = by_hand(market)
    plant, home = zone.two_sites()
    zone.settle(jan(1), jan(4))
    with console_of(market) as clerk:
        get = api(market, clerk)
        month = get("/settlement?month=2025-01")
        assert [(row["retailer_id"], row["load"]) for row in month["retailers"]] == [
            (B, "480.0000"),
            (A, "384.0000"),
        ]
        total = month["total"]
        assert (total["to_buy"], total["ufe_percent"], total["unusual"]) == ("960.0000", "10.00", True)
        assert [Decimal(each[A]) + Decimal(each[B]) for each in month["chart"]["points"]] == [240] * 4
        assert not get("/settlement?month=2025-01&stage=final")["days"]
        assert 'href="/settlement/runs/1">Open run' in clerk.get("/").text
        day = clerk.get(
            re.search(r'"(/settlement/day[^"]*01-03)"', clerk.get("/settlement?month=2025-01").text)[1]
        )
        hour = clerk.get(re.search(r'"(/settlement/sites[^"]*hour=18)"', day.text)[1].replace("&amp;", "&"))
        assert "The hour from 2025-01-03 17:00" in hour.words
        assert re.search(rf"{plant} .* 4\.0000 {home} .* 5\.0000", hour.words)
        assert re.search(rf"{home} .* 5\.0000 {plant}", clerk.does(hour, "Find the largest").words)
        assert [each["site_id"] for each in get(f"/settlement/sites?retailer={B}")["sites"]] == [home]


def test_the_hour_that_the_clocks_repeat_has_a_page_of_its_own(zone):
    day = date(2025, 11, 2)
    zone.clock("2025-11-10T09:00")
    by_hour = {hour: number for number, hour in enumerate(hours(day), 1)}
    zone.intervals(zone.add(1), by_hour)
    zone.system(by_hour)
    zone.settle(day, day)
    with console_of(zone.market) as clerk:
        get = api(zone.market, clerk)
        assert [each["label"] for each in get("/settlement/day")["hours"]][1:4] == [
            "HE 02",
            "HE 02*",
            "HE 03",
        ]
        assert [get(f"/settlement/sites?hour={n}")["sites"][0]["load"] for n in (3, 25)] == [
            "3.0000",
            "25.0000",
        ]
        for query in ("hour=26", "day=9999-12-31", "day=0001-01-01", "stage=last"):
            assert clerk.get(f"/settlement/sites?{query}").status == 400
        for month in ("9999-12", "0001-01"):
            assert clerk.get(f"/settlement?month={month}").status in (200, 400)


def test_every_site_is_listed_once_and_small_retailers_share_a_colour(zone, monkeypatch):
    monkeypatch.setattr(pages, "_SITES_A_PAGE", 20)
    small = [f"20000000{n}" for n in range(6)]
    for retailer in small:
        zone.add_retailer(retailer, f"Retailer {retailer}", "--qualified")
    serving = {zone.site(n): retailer for n, retailer in enumerate([A] * 60 + small, 1)}
    lines = (f"{site},1137,{retailer},2025-01-01" for site, retailer in serving.items())
    zone.table("sites", "site_id,rate,retailer_id,since", *lines)
    zone.table("reads", "site_id,start,end,usage", *(f"{site},2025-01-01,2025-01-01,24" for site in serving))
    zone.flat(jan(1), jan(1), 66)
    zone.settle(jan(1), jan(1))
    with console_of(zone.market) as clerk:
        get = api(zone.market, clerk)
        for retailer in ("", small[-1]):
            listed, site = [], ""
            while site is not None:
                page = get(f"/settlement/sites?retailer={retailer}&site={site}")
                listed += [each["site_id"] for each in page["sites"]]
                site = page["next"]
            assert listed == [site for site in serving if retailer in ("", serving[site])]
        [point] = get("/settlement?month=2025-01")["chart"]["points"]
        assert (len(point), point[A], point["others"]) == (7, "1440.0000", "48.0000")


def test_the_calendar_links_what_a_stage_waits_for_to_its_import(zone):
    zone.two_sites()
    zone.clock("2025-03-03T09:00")
    with console_of(zone.market) as clerk:
        assert 'href="/settlement?month=2025-01">See calendar' in clerk.get("/").text
        page = clerk.get("/settlement?month=2025-01")
        assert "Ready Daily 2025-01-01 to 2025-01-04" in page.words
        assert (
            "Waiting Initial 2025-01-01 to 2025-01-31 Due 2025-02-28. There is no system load for the hours "
            "from 2025-01-05 00:00 to 2025-02-01 00:00. Import system load"
        ) in page.words
        assert 'href="/imports?kind=system-load"' in page.text
        assert "Dry run of the daily stage of 2025-01-01 to 2025-01-04" in clerk.does(page, "Try it").words
        assert "no system load" in alert(clerk.submit(page, "Try the run"))
        assert marked(clerk.submit(page, "Try the run", to="2024-12-31"))[0] == "to"


def test_a_stage_is_tried_then_sent_and_a_late_correction_is_sent_as_an_adjustment(zone):
    _, home = zone.two_sites()
    with console_of(zone.market) as clerk:
        tried = clerk.does("/settlement", "Try the run", stage="final", **JANUARY)
        assert "533.3" in tried.words and not zone.sent(B)
        assert 'href="/settlement/runs/1"' in clerk.does(tried, "Settle and send").text
        assert zone.sent(B) == ["SPV", "SSI", "WSD", "WSI"]
        assert "is as it was" in clerk.does("/settlement", "Try the run", stage="final", **JANUARY).words

        zone.table(
            "reads", "site_id,start,end,usage", f"{home},2025-01-01,2025-01-04,576", more=["--replace"]
        )
        again = clerk.does("/settlement", "Try the run", stage="final", **JANUARY)
        assert "Dry run of the adjustment" in clerk.does(again, "Try the adjustment").words
        zone.settle(jan(1), jan(4), "final")
        tried = clerk.does("/settlement", "Try the adjustment")
        assert f"Site {home}, by read: 480.0000 becomes 576.0000" in tried.words and not zone.sent(B)
        clerk.does(tried, "Send the adjustment")
        assert "WSI" in zone.sent(B) and "needs an adjustment" not in clerk.get("/settlement").words

        run = clerk.get("/settlement/runs/2").words
        assert "Compared with run 1" in run and "by user operator" in run
        assert re.search(rf"{home} Read 2025-01-01 to 2025-01-04 .* 480\.0000 576\.0000", run)
        assert "Another run now stands for 2025-01-01 to 2025-01-04" in clerk.get("/settlement/runs/1").words
        assert "Another run" not in run and clerk.get("/settlement/runs/3").status == 404


def test_gas_goes_from_a_month_to_a_days_sites_with_rider_h_as_its_share(tmp_path):
    town = SettlingTown(tmp_path, "", "2025-02-01T13:00")
    home = town.home_of(1, A)
    town.monthly_reads(home)
    town.set_terms("settlement", "[calendar]\nautomatic = false\n")
    with console_of(town) as clerk:
        assert 'href="/imports?kind=temperatures"' in clerk.get("/settlement").text
        town.weather("2024-01-01", "2025-01-31")
        town.read(home, "2025-01-01", "2025-01-31", 31)
        clerk.does(clerk.does("/settlement", "Try the run"), "Settle and send")
        month = clerk.get("/settlement")
        assert (
            "Initial (S1)" in month.words
            and "Sites' load 31.00 GJ Unaccounted for (UFE) 1.09%" in month.words
        )
        day = clerk.get(re.search(r'"(/settlement/sites[^"]*01-03)"', month.text)[1])
        assert "The gas day from 2025-01-03 08:00" in day.words
        assert f"{home} Aspen Energy {town.loads('2025-01-03', '2025-01-03')['2025-01-03']}" in day.words
        assert "nothing to compare it with" in clerk.get("/settlement/runs/1").words
