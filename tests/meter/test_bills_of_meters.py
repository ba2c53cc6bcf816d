"""What exchanges and meters in doubt do to the bills."""

from decimal import Decimal

import pytest

from tests.meter.support import dials
from tests.support import A

OLD = "OLD,2025-01-01,10000,", "OLD,2025-01-16,30000,100"
NEW = "NEW,2025-01-16,0,", "NEW,2025-02-01,40000,300"
HEADER = "meter,date,reading,peak_kva"


def charged(run):
    return sum(Decimal(invoice["subtotal"]) for invoice in run["invoices"])


@pytest.mark.parametrize(
    "files", [(OLD + NEW,), (OLD, NEW), (OLD[:1] + NEW, OLD[1:]), (OLD + NEW[:1], NEW[1:]), (NEW, OLD)]
)
def test_an_exchange_bears_one_peak_though_a_run_falls_between_its_files(start, files):
    """31 x (300 x 0.43088 + 1.000489) + 60,000 x 0.003253 + 3.50."""
    life = start(time="2025-02-03T09:00")
    site = life.add(rate="6167")
    total = 0
    for lines in files:
        dials(life, site, *lines, header=HEADER)
        total += charged(life.bill("2025-01-31"))
    assert abs(total - Decimal("4236.88")) <= Decimal("0.02")
    assert life.bill("2025-01-31")["bills"] == 0


def test_a_meter_taken_as_replaced_on_its_reading_day_is_listed_until_staff_say_otherwise(start):
    life = start(time="2025-03-03T09:00")
    site = life.add()
    dials(life, site, "A,2025-01-01,0", "A,2025-02-01,4000", "B,2025-02-01,0", "B,2025-03-01,400")
    dry_run = "bill", "--through", "2025-02-28", "--dry-run", "--json"
    assert "meter A is taken to have been replaced" in life.run(*dry_run).json["unusual"][site]
    life.run("meter", "install", site, "B", "--on", "2025-02-01")
    run = life.run(*dry_run).json
    assert run["unusual"] == {} and "meter A has no read" in run["set_aside"][site]


def test_a_real_run_warns_of_meters_taken_as_replaced(start, monkeypatch):
    monkeypatch.setattr("gateway.billing.run._SITES_SHOWN", 1)
    life = start(time="2025-03-03T09:00")
    sites = [life.add() for _ in range(3)]
    for site in sites:
        dials(life, site, "A,2025-01-01,0", "A,2025-02-01,4000", "B,2025-02-01,0", "B,2025-03-01,400")
    first, rest = life.run("bill", "--through", "2025-02-28").err.splitlines()
    assert first.startswith(f"warning: unusual {sites[0]}: meter A is taken to have been replaced")
    assert rest.startswith("warning: unusual: 2 more sites")


def test_an_exchange_at_a_months_end_joins_no_short_read_to_that_month(start):
    """31 x (100 x 0.43088 + 1.000489) + 30,000 x 0.003253 + 3.50, whatever February's peak."""
    life = start(time="2025-03-03T09:00")
    site = life.add(rate="6167")
    old = "OLD,2025-01-01,0,", "OLD,2025-02-01,30000,100"
    dials(life, site, *old, "NEW,2025-02-01,0,", "NEW,2025-02-15,20000,300", header=HEADER)
    assert abs(charged(life.bill("2025-01-31")) - Decimal("1467.83")) <= Decimal("0.02")


@pytest.mark.parametrize(("off_from", "held"), [("2025-01-16", False), ("2025-01-17", True)])
def test_a_meter_closed_at_a_disconnect_does_not_hold_the_one_fitted_at_the_reconnect(start, off_from, held):
    life = start(time="2025-03-03T09:00")
    site = life.add()
    dials(life, site, "A,2025-01-01,0", "A,2025-01-16,1000", "B,2025-02-15,0", "B,2025-03-01,1000")
    off = "--from", off_from, "--to", "2025-02-14", "--energized", "no"
    life.run("site", "amend", site, *off, "--reason", "Vacant")
    assert ("meter A has no read" in life.bill("2025-02-28")["set_aside"].get(site, "")) == held


def test_a_month_waits_for_its_second_meter(start):
    life = start(time="2025-02-03T09:00")
    site = life.add()
    dials(life, site, "A,2025-01-01,0", "B,2025-01-01,0", "A,2025-02-01,3000")
    run = life.bill("2025-01-31")
    assert charged(run) == 0
    assert "meter B" in run["set_aside"][site]
    dials(life, site, "B,2025-02-01,1000")
    assert charged(life.bill("2025-01-31")) == Decimal("330.79")


PULLED = "A,2025-01-01,0,", "A,2025-01-11,10000,100"
FITTED = "B,2025-01-21,0,", "B,2025-02-01,30000,300"


@pytest.mark.parametrize("order", ["off A B", "off B A", "A B off", "A off B"])
def test_an_exchange_across_a_disconnect_bills_as_one_meter_would(start, order):
    life = start(time="2025-03-03T09:00")
    off = "--from", "2025-01-11", "--to", "2025-01-20", "--energized", "no", "--reason", "Vacant"
    one = life.add(rate="6167")
    life.run("site", "amend", one, *off)
    dials(life, one, "A,2025-01-01,0,", "A,2025-02-01,40000,300", header=HEADER)
    expected = charged(life.bill("2025-01-31"))
    site = life.add(rate="6167")
    total = 0
    for step in order.split():
        if step == "off":
            life.run("site", "amend", site, *off)
        else:
            dials(life, site, *{"A": PULLED, "B": FITTED}[step], header=HEADER)
        run = life.bill("2025-01-31")
        total += charged(run)
    assert abs(total - expected) <= Decimal("0.03") and not run["set_aside"]
    dials(life, site, "B,2025-03-01,40000,50", header=HEADER)
    assert life.bill("2025-02-28")["cancels"] == 0
    assert life.bill("2025-02-28", "--recheck")["invoices"] == []


def test_an_exchange_across_a_disconnect_is_rebilled_on_a_rate_with_no_ratchet(start):
    """Such a rate loads no earlier reads of itself, so the run has to look back over the unread days."""
    life = start("gazifere", time="2024-12-17T09:00")
    off = "--from", "2024-11-25", "--to", "2024-12-04", "--energized", "no", "--reason", "Vacant"
    one_meter = [("2024-11-15", "2024-12-14", 410, "A")]
    two_meters = [("2024-11-15", "2024-11-24", 400, "A"), ("2024-12-05", "2024-12-14", 10, "B")]
    totals = {}
    for site, reads in ((life.site(1), one_meter), (life.site(2), two_meters)):
        life.load("sites", f"site_id,rate,retailer_id,since\n{site},2,{A},2024-11-15\n")
        life.run("site", "amend", site, *off)
        totals[site] = 0
        for first, last, usage, meter in reads:
            life.read(site, first, last, usage, meter=meter)
            run = life.bill("2024-12-14")
            totals[site] += charged(run)
    expected, found = totals.values()
    assert expected > 100 and not run["set_aside"]
    assert abs(found - expected) <= Decimal("0.1")
    assert life.bill("2024-12-14", "--recheck")["invoices"] == []
