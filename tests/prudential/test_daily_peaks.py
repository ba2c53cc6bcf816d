"""The security check keeps hourly sites' past peaks, and gets what it would from all their reads."""

import random
from datetime import date, timedelta
from unittest import mock

import pytest

from gateway.prudential import daily_peaks
from gateway.prudential.projection import project
from gateway.store import security_sites
from tests.support import A

JANUARY = [date(2025, 1, 1) + timedelta(days=n) for n in range(31)]


def load_hours(market, site, kwh_by_day, peak_column=False):
    header = "site_id,date,hour_ending,usage" + (",peak_kva" if peak_column else "")
    rows = [
        f"{site},{day},{hour},{kwh}" + (f",{kwh + 3}" if peak_column else "")
        for day, kwh in kwh_by_day.items()
        for hour in range(1, 25)
    ]
    market.load("reads", "\n".join([header, *rows]))


def charges(market, day):
    with market.instance.database.read() as db:
        found = project(market.instance, db, day, {A: A})[A]
    assert not found.errors
    return found.now.charges


@pytest.mark.parametrize("peak_column", [False, True])
def test_kept_peaks_give_the_same_as_every_read_while_they_come_and_lapse(market, peak_column):
    market.clock("2026-02-15T09:00")
    [site] = market.add_sites(1, rate="4167")
    chance = random.Random(3)
    load_hours(market, site, {day: chance.randint(30, 200) for day in JANUARY}, peak_column)
    load_hours(market, site, {date(2025, 6, 1) + timedelta(days=n): 5 for n in range(30)}, peak_column)
    days = [*JANUARY[::3], *(day.replace(year=2026) for day in JANUARY[::2])]
    kept = [charges(market, day) for day in days]
    with mock.patch.object(daily_peaks, "of_sites", return_value={}):
        assert kept == [charges(market, day) for day in days]
    assert len(set(kept)) > 5


def test_a_month_is_read_again_only_after_a_change_that_reaches_it(each_market):
    market, day = each_market, date(2025, 3, 20)
    market.clock(f"{day}T09:00")
    [site] = market.add_sites(1, rate="4167")
    load_hours(market, site, dict.fromkeys(JANUARY[:3], 40))
    load_hours(market, site, {date(2025, 3, 14): 10})
    before = charges(market, day)
    load_hours(market, site, {date(2025, 3, 15): 10})
    with mock.patch.object(daily_peaks, "readings_of", wraps=daily_peaks.readings_of) as worked:
        assert charges(market, day) == before
    assert [len(call.args[2]) for call in worked.call_args_list] == [2]
    load_hours(market, site, {JANUARY[1]: 90})
    assert charges(market, day) > before


def test_last_years_usage_takes_no_longer_for_the_hours_that_followed_it(market):
    market.clock("2025-03-01T09:00")
    [site] = market.add_sites(1)
    period = [market.instance.calendar.start_of(day) for day in (JANUARY[0], JANUARY[2])]

    def usage_and_steps():
        steps = []
        with market.instance.database.read() as db:
            security_sites.usage_between(db, [site], *period)
            driver = db.connection.driver_connection
            driver.set_progress_handler(lambda: steps.append(1), 1)
            found = security_sites.usage_between(db, [site], *period)
            driver.set_progress_handler(None, 1)
        return found[site].scaled // security_sites.USAGE_SCALE, len(steps)

    load_hours(market, site, dict.fromkeys(JANUARY[:4], 1))
    before = usage_and_steps()
    load_hours(market, site, dict.fromkeys(JANUARY[4:], 1))
    assert usage_and_steps() == before and before[0] == 48
