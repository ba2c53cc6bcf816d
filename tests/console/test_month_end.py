"""Each step of the month-end page follows from the records."""

from datetime import date

from gateway.console import month_end
from gateway.console.month_end import MonthEnd
from tests.settlement.zone import Zone, jan
from tests.support import A, B, Market

READS = "site_id,start,end,usage\n"
SITES = "site_id,rate,retailer_id,since,energized\n"


def steps(market, month=1):
    with market.instance.database.read() as db:
        return {step.name: step for step in MonthEnd(market.instance, db, date(2025, month, 1)).steps()}


def undone(market, month=1):
    found = steps(market, month).values()
    return {step.name: step.state for step in found if step.state in ("left", "waiting")}


def unread(market):
    with market.instance.database.read() as db:
        return MonthEnd(market.instance, db, date(2025, 1, 1)).unread_sites("", 100)


def read(market, site, usage=600, days="2025-01-01,2025-01-31"):
    market.load("reads", f"{READS}{site},{days},{usage}\n")


def answer(market, retailer, kind):
    file = market.records(retailer, "TBF")[0]["record_id"]
    reason = "" if kind == "TBA" else ",Unreadable,"
    assert (
        "refused: 0"
        in market.send(
            retailer, kind, f"{kind},{file},20250201100000,{retailer},0990,{file}{reason}\r\n"
        ).lower()
    )


def test_a_month_is_worked_down_to_nothing(each_market):
    market = each_market
    first, second = market.add_sites(2)
    assert set(undone(market)) == set(steps(market)) - {"Settlement"}
    market.clock("2025-02-03T09:00")
    after_the_run = {"Bill files accepted": "waiting", "Ledger export": "left"}
    assert undone(market) == {"Reads in": "left", "Holds": "waiting", "Bill run": "waiting", **after_the_run}

    read(market, first)
    assert steps(market)["Reads in"].text == "No read is in for 1 site."
    read(market, second, 9_000_000)
    assert undone(market) == {"Holds": "left", "Bill run": "left", **after_the_run}
    assert [note.subject for note in steps(market)["Holds"].notes] == [second]

    market.run("bill", "--through", "2025-01-31")
    assert undone(market) == {"Holds": "left", "Bill files accepted": "left", "Ledger export": "left"}
    answer(market, A, "TBA")
    market.run("bill", "release", second)
    assert undone(market) == {"Holds": "waiting", "Bill run": "left", **after_the_run}
    market.run("bill", "--through", "2025-01-31")
    answer(market, A, "TBR")
    assert steps(market)["Bill files accepted"].notes[0].text == "Aspen Energy rejected its file"
    market.run("bill", "resend", 2)
    answer(market, A, "TBA")
    assert undone(market) == {"Ledger export": "left"}
    market.run("ledger", "general", "--month", "2025-01")
    assert not undone(market) and steps(market)["Settlement"].state == "not needed"

    read(market, first, 650)
    assert undone(market)["Bill run"] == "left"


def test_payments_and_late_charges_go_by_what_fell_due_in_the_month(market):
    [site] = market.add_sites(1)
    # Its invoices fall due on February's last day, so their late charges are dated in March.
    market.clock("2025-02-03T09:00")
    read(market, site)
    market.run("bill", "charge", "meter_test", "--retailer", B, "--amount", "100")
    market.run("bill", "--through", "2025-02-03")
    market.clock("2025-03-04T09:00")
    money = {"Payments", "Late charges"}
    assert money.isdisjoint(undone(market, 1)) and money <= undone(market, 2).keys()
    market.run("ledger", "pay", B, "--amount", "105", "--reference", "1", "--on", "2025-02-20")
    assert [note.subject for note in steps(market, 2)["Payments"].notes] == ["Aspen Energy"]
    market.run("ledger", "late")
    assert money.isdisjoint(undone(market, 2)) and steps(market, 2)["Payments"].notes


def test_a_read_is_expected_only_of_a_site_in_use_all_month(market):
    tariff = market.instance.tariff
    unmetered = next(code for code, rate in tariff.rates.items() if not rate.metered)
    seasonal = next(code for code, rate in tariff.rates.items() if rate.season)
    silent, on_a_cycle, stopped, whole, *others = (market.site(n) for n in range(1, 10))
    exempt = [
        f"1137,{A},2025-01-10,yes",
        f"1137,{A},2025-01-01,no",
        f"{unmetered},{A},2025-01-01,yes",
        f"{seasonal},{A},2025-01-01,yes",
        f"1137,{A},,yes",
    ]
    rows = [f"{site},1137,{A},2024-12-13,yes\n" for site in (silent, on_a_cycle, stopped, whole)]
    market.load(
        "sites", SITES + "".join(rows + [f"{s},{row}\n" for s, row in zip(others, exempt, strict=True)])
    )
    market.clock("2025-02-03T09:00")
    read(market, silent, days="2024-12-13,2024-12-31")
    read(market, on_a_cycle, days="2024-12-13,2025-01-12")
    read(market, stopped, 600, days="2024-12-13,2024-12-31")
    read(market, stopped, 20, days="2025-01-01,2025-01-01")
    read(market, whole, 20, days="2025-01-31,2025-01-31")
    assert unread(market) == [silent, stopped]
    market.run("bill", "--through", "2025-01-31")
    assert unread(market) == [silent, stopped]


def test_days_that_need_no_read_and_charges_leave_the_run_to_do(market):
    market.load("sites", f"{SITES}{market.site(1)},1137,{A},2025-01-01,no\n")
    market.run("bill", "charge", "meter_test", "--retailer", B, "--amount", "100")
    market.clock("2025-02-03T09:00")
    assert "ready and not yet billed" in steps(market)["Bill run"].text
    market.run("bill", "--through", "2025-01-31")
    assert steps(market)["Bill run"].state == "done"
    market.run("bill", "charge", "meter_test", "--retailer", B, "--amount", "100")
    assert steps(market)["Bill run"].state == "done"
    market.run("bill", "--through", "2025-01-31")
    market.clock("2025-03-03T09:00")
    market.run(
        "site", "amend", market.site(1), "--from", "2025-02-01", "--retired", "yes", "--reason", "Gone"
    )
    assert "One-time charges" in steps(market, 2)["Bill run"].text


def test_a_site_to_bill_is_found_behind_many_that_have_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(month_end, "_RATED", 2)
    market = Market(tmp_path)
    early = market.add_sites(3)
    market.clock("2025-02-03T09:00")
    days = "".join(f"{s},2025-01-{n:02},2025-01-{n:02},20\n" for s in early for n in range(1, 31))
    market.load("reads", READS + days)
    market.run("bill", "--through", "2025-01-20")
    assert steps(market)["Bill run"].state == "left"
    market.run("bill", "--through", "2025-01-31")
    assert steps(market)["Bill run"].state == "done"
    read(market, market.add_sites(4)[-1])
    assert steps(market)["Bill run"].state == "left"
    market.instance.database.close()


def test_the_run_is_not_done_while_a_correction_may_lie_behind_the_sites_rated(market, monkeypatch):
    monkeypatch.setattr(month_end, "_RATED", 1)
    *waiting, last = market.add_sites(3)
    market.clock("2025-02-03T09:00")
    # Daily reads that stop short of the month's end keep a site among those that might be billed.
    days = "".join(f"{s},2025-01-{n:02},2025-01-{n:02},20\n" for s in waiting for n in range(1, 31))
    market.load("reads", READS + days)
    read(market, last)
    through = "bill", "--through", "2025-01-31"
    market.run(*through)
    assert steps(market)["Bill run"].state == "done"
    read(market, last, 650)
    assert "Only a dry run" in steps(market)["Bill run"].text and undone(market)["Holds"] == "waiting"
    market.run(*through, "--cycle", "default", "--dry-run")
    kept = market.run(*through, "--dry-run", "--keep", "--json").json["kept"]
    assert steps(market)["Bill run"].state == "left"
    market.run("bill", "approve", kept)
    assert steps(market)["Bill run"].state == "done"
    read(market, last, 20, "2025-02-01,2025-02-01")
    assert steps(market)["Bill run"].state == "left"
    market.run(*through, "--dry-run")
    assert steps(market)["Bill run"].state == "done"


def test_settlement_follows_its_calendar(market):
    zone = Zone(market)
    market.clock("2025-02-01T09:00")
    zone.two_sites(last=jan(31))
    assert steps(market)["Settlement"].notes[0].text.startswith("2025-01-01 to 2025-01-2")
    zone.settle(jan(1), jan(30), "daily")
    assert steps(market)["Settlement"].state == "waiting"
    market.clock("2025-02-10T09:00")
    zone.settle(jan(31), jan(31), "daily")
    assert steps(market)["Settlement"].state == "done"

    market.clock("2025-03-03T09:00")
    initial = ("Initial", "2025-01-01 to 2025-01-31", "")
    assert initial in steps(market, 1)["Settlement"].notes and initial in steps(market, 2)["Settlement"].notes
    zone.settle(jan(1), jan(31), "initial")
    assert steps(market)["Settlement"].state == "done" and initial not in steps(market, 2)["Settlement"].notes
