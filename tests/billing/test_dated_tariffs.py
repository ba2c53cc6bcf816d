"""A tariff is edited while its bills stand, and nodes hold different copies of it."""

import os
import re
from datetime import date
from decimal import Decimal
from unittest import mock

import pytest

from gateway.billing import run as bill_run
from gateway.billing.offer import BILLING
from gateway.errors import Refused
from tests.billing.test_periods import FEBRUARY, JANUARY, charged
from tests.life import Life
from tests.support import ROOT, Market, run

CORRECTION = "price = 0.030336", "price = 0.040336"


def edit(home, *replacements, name="equs"):
    path = home / f"config/tariffs/{name}.toml"
    text = (ROOT / f"config/tariffs/{name}.toml").read_text()
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def two_months(life, rate="1137"):
    site = life.add(rate=rate)
    life.read(site, *JANUARY, 4000, peak_kva=10)
    life.read(site, *FEBRUARY, 1000, peak_kva=10)
    return site


@pytest.fixture
def march(start):
    return start(time="2025-03-03T09:00")


def test_a_new_rider_does_not_exist_before_its_first_price(march):
    two_months(march)
    rider = '[riders.storm]\nname = "Storm"\ncomponent = "rider"\nkind = "usage"\n'
    rider += "prices = [{ from = 2025-02-01, price = 0.01 }]\n[riders.ami]"
    edit(march.home, ("[riders.ami]", rider), ('riders = ["ami"', 'riders = ["storm", "ami"'))
    result = march.bill("2025-02-28")
    assert (result["set_aside"], charged(result)) == ({}, Decimal("445.10"))


def test_a_removed_rates_bills_stand_until_their_facts_change(march):
    site = two_months(march, "4168")
    march.load("sites", f"site_id,rate\n{site},1137\n", "--from", "2025-02-01")
    march.bill("2025-01-31")
    path = edit(march.home)
    path.write_text(re.sub(r"(?ms)^\[+rates\.4168\b.*?(?=^\[)", "", path.read_text()))
    result = march.bill("2025-02-28")
    assert (result["set_aside"], charged(result)) == ({}, Decimal("104.31"))
    march.read(site, *JANUARY, 4100, peak_kva=10)
    result = march.bill("2025-02-28")
    assert not result["invoices"] and "rate 4168 is no longer in the tariff" in result["set_aside"][site]
    for command in ("status", "audit", f"site show {site}", "meter estimate --through 2025-03-02"):
        march.run(*command.split())


def test_a_retired_rate_bills_only_the_days_before(march):
    site = two_months(march)
    edit(march.home, ('section = "Rate 1137"', 'section = "Rate 1137"\nretired = 2025-02-01'))
    result = march.bill("2025-02-28")
    assert charged(result) == Decimal("330.79") and "retired from 2025-02-01" in result["set_aside"][site]


def test_a_process_that_holds_an_older_copy_takes_up_the_edit(march):
    two_months(march)
    bill_run.bill(march.instance, date(2025, 1, 31), "daemon")
    edit(march.home, CORRECTION)
    corrected = march.bill("2025-01-31")
    assert charged(corrected) == 40
    assert bill_run.bill(march.instance, date(2025, 2, 28), "daemon").cancels == 0
    assert f"tariff {corrected['tariff']}" in march.run("bill", "explain", 2).out


def test_the_node_that_made_an_edit_can_undo_it(march):
    two_months(march)
    march.bill("2025-01-31")
    path = edit(march.home, CORRECTION)
    march.bill("2025-01-31")
    path.unlink()
    assert charged(march.bill("2025-01-31")) == -40


@pytest.mark.parametrize("ever_used", [True, False])
def test_another_node_bills_by_the_recorded_tariff_until_it_is_told_otherwise(tmp_path, cluster, ever_used):
    life = Life(Market(tmp_path, cluster.new_database(), time="2025-03-03T09:00"))
    other = tmp_path / "other"
    other.mkdir()
    (other / "settings.toml").write_bytes((life.home / "settings.toml").read_bytes())
    two_months(life)
    older = edit(other)
    edit(life.home, CORRECTION)
    if ever_used:
        run("--home", other, "bill", "--through", "2025-01-31")
        older.touch()
    else:
        os.utime(older, (0, 0))
    life.bill("2025-01-31")
    command = "--home", other, "bill", "--through", "2025-02-28", "--json"
    result = run(*command).json
    assert (result["cancels"], charged(result)) == (0, Decimal("114.31")) and "older" in result["warnings"][0]
    assert "tariff file is older" in run("--home", other, "status").out
    assert "tariff file" not in life.attention()
    assert charged(run(*command, "--own-tariff").json) == -50
    assert "tariff file" not in run("--home", other, "status").out
    life.instance.database.close()


def test_status_shows_a_tariff_file_that_no_longer_loads(march):
    two_months(march)
    march.bill("2025-01-31")
    edit(march.home, (CORRECTION[0], "price = "))
    assert "tariff file does not load" in march.attention()


def test_a_run_stops_when_another_takes_up_a_newer_tariff(march, monkeypatch):
    for _ in range(2):
        two_months(march)
    monkeypatch.setattr(bill_run, "_SITES_A_STEP", 1)

    def correct(done, total):
        edit(march.home, CORRECTION)
        march.bill("2025-01-31")

    with pytest.raises(Refused, match="newer tariff"):
        bill_run.bill(march.instance, date(2025, 1, 31), "test", progress=correct)
    assert march.bill("2025-01-31", "--recheck")["invoices"] == []


def test_a_dry_run_of_another_tariff_is_not_approved(march):
    two_months(march)
    path = edit(march.home, CORRECTION)
    kept = march.bill("2025-01-31", "--dry-run", "--keep")["kept"]
    path.unlink()
    assert "tariff has changed" in march.run("bill", "approve", kept, expect=1).err


@pytest.mark.parametrize(
    ("name", "old", "new", "found"),
    [
        (
            "apex",
            "above = 1, at_most = 2",
            "above = 1.5, at_most = 2",
            "contract_years is above 1 and at most 1.5",
        ),
        (
            "apex",
            "above = 1, at_most = 2",
            "above = 1, below = 2",
            "contract_years is at least 2 and at most 2",
        ),
        ("apex", "above = 2, at_most = 3", "above = 2, at_most = 2.5", "contract_years is above 2.5"),
        ("apex", "above = 1, at_most = 2", "at_least = 1, at_most = 2", "two of demand_1, demand_2"),
        ("gazifere", '["dawn-t", "ontario-t"]', '["dawn-t"]', "service is ontario-t"),
    ],
)
def test_tariff_check_finds_gaps_and_overlaps_in_conditions(tmp_path, name, old, new, found):
    run("tariff", "check", name, "--home", tmp_path)
    path = edit(tmp_path, (old, new), name=name)
    said = run("tariff", "check", name, "--home", tmp_path, expect=1).err
    assert found in said and f"{path}: rates." in said


def test_the_attention_check_parses_the_tariff_file_only_when_it_has_changed(market):
    market.run("bill", "--through", "2025-01-15")
    market.run("config", "copy", "tariffs/equs.toml")
    config = market.instance.config

    def attention():
        with market.instance.database.read() as db:
            return [item.key for check in BILLING.attention for item in check(market.instance, db, 0)]

    with mock.patch.object(config, "tariff", wraps=config.tariff) as parse:
        assert attention() == attention() == [] and parse.call_count == 1
        config.files("tariffs")["equs"].write_text("name =")
        assert attention() == ["tariff unreadable"]
