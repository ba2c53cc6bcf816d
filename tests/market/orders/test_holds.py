from datetime import date, datetime, time
from decimal import Decimal

import pytest

from gateway.instance.market_time import MarketCalendar
from gateway.market.orders import winter
from gateway.market.orders.holds import RETAILER_CHANGED, Rules, hold
from gateway.market.orders.premises import Premises
from gateway.market.orders.terms import Season, ServiceRules, Winter
from gateway.market.orders.winter import Hold
from gateway.store.field_orders import (
    DISCONNECT,
    DONE,
    ENERGIZE,
    EVERYWHERE,
    LIMITED,
    LIMITER,
    OFF,
    ON,
    READ,
    Order,
)
from tests.life import jan, served, timeline

# Gas days, which begin at 08:00, so that a market day and a civil day can differ.
CALENDAR = MarketCalendar("America/Edmonton", time(8), "America/Edmonton")
TERMS = Winter(
    season=Season(first="10-15", last="04-15"),
    section="9.9",
    forecast_below=Decimal(0),
    exceptions={"safety": ("safety",), "vacant": ("vacancy",)},
)
ASKED_AT = CALENDAR.start_of(jan(2))
MAY_1, MAY_2 = date(2025, 5, 1), date(2025, 5, 2)
IN_WINTER = Hold("winter_protection", "a home may not be disconnected from October 15 to April 15 (9.9)")


def order(work=DISCONNECT, reason="non_payment", retailer="A", not_before=date.min, number=1):
    return Order(number, "site", work, reason, retailer, "", "", "", not_before, "", "", "", ASKED_AT)


def worked(effect, at, reason="", exception="", number=1):
    return order(reason=reason, number=number)._replace(
        state=DONE, effect=effect, worked_at=at, exception=exception
    )


def held(asked, when="2025-01-15T12:00", lows=None, *, past=(), service=(), energized=True, **allowances):
    site = timeline(served("A", 1), *service, residential=True, energized=energized)
    at = CALENDAR.instant(datetime.fromisoformat(when))
    return hold(
        Rules(CALENDAR, TERMS, ServiceRules()),
        asked,
        Premises(site, list(past)),
        at,
        lows or {},
        **allowances,
    )


@pytest.mark.parametrize(
    ("day", "found"),
    [("10-14", None), ("10-15", IN_WINTER), ("01-01", IN_WINTER), ("04-15", IN_WINTER), ("04-16", None)],
)
def test_the_season_includes_both_its_days(day, found):
    assert winter.protection(TERMS, True, date.fromisoformat(f"2025-{day}"), Decimal(5)) == found


def test_a_season_may_lie_within_a_year():
    season = Season(first="02-01", last="02-29")
    days = [date(2024, 1, 31), date(2024, 2, 1), date(2024, 2, 29), date(2024, 3, 1)]
    assert [day in season for day in days] == [False, True, True, False]
    assert "February 1 to February 29" in winter.protection(Winter(season=season), True, days[1], None).text


def test_only_a_site_known_to_be_a_business_is_unprotected():
    assert winter.protection(TERMS, False, jan(15), Decimal(-30)) is None
    assert winter.protection(TERMS, None, jan(15), None).text.startswith("a site that may be a home may not")


def test_outside_the_season_the_forecast_decides_where_the_terms_say_so():
    assert winter.protection(TERMS, True, MAY_1, Decimal(0)) is None
    assert winter.protection(TERMS, True, MAY_1, Decimal("-0.1")) == Hold(
        "cold_forecast", "a home may not be disconnected when the night's forecast is -0.1 C (9.9)"
    )
    assert winter.protection(TERMS, True, MAY_1, None) == Hold(
        "no_forecast", "a home may not be disconnected without a forecast for the night of 2025-05-01"
    )
    assert winter.protection(Winter(season=TERMS.season), True, MAY_1, Decimal(-30)) is None


def test_last_night_counts_until_eight():
    assert winter.nights(datetime(2025, 5, 2, 7, 59)) == [MAY_2, MAY_1]
    assert winter.nights(datetime(2025, 5, 2, 8)) == [MAY_2]


def test_the_coldest_forecast_counts_and_the_coming_night_must_have_one():
    lows = {(MAY_1, "site"): 3, (MAY_1, EVERYWHERE): 2, (MAY_2, "site"): 4, (MAY_2, "other"): -9}
    assert winter.lowest(lows, "site", [MAY_2]) == 4
    assert winter.lowest(lows, "site", [MAY_2, MAY_1]) == 2
    assert winter.lowest(lows, "third", [MAY_2, MAY_1]) is None


def test_a_disconnect_is_held_by_the_civil_day_and_its_own_forecast():
    assert held(order(), "2025-10-15T00:00") == IN_WINTER
    lows = {(MAY_1, "site"): Decimal(-1), (MAY_2, "site"): Decimal(5)}
    assert held(order(), "2025-05-02T07:00", lows).reason == "cold_forecast"
    assert held(order(), "2025-05-02T08:00", lows) is None


def test_winter_holds_only_the_cutting_of_a_live_supply():
    assert [held(order(work)) for work in (ENERGIZE, READ, LIMITER)] == [None] * 3
    assert held(order(), limiter=True) is None
    assert held(order(), energized=False) is None


def test_an_exception_must_be_confirmed_unless_it_is_safety():
    assert held(order(reason="safety")) is None
    unconfirmed = Hold("unconfirmed", f"{IN_WINTER.text}, unless staff confirm the exception `vacant`")
    assert held(order(reason="vacancy")) == unconfirmed
    assert held(order(reason="vacancy"), exception="vacant") is None
    assert held(order(reason="vacancy"), "2025-05-01T12:00", {(MAY_1, EVERYWHERE): Decimal(5)}) is None
    assert held(order(), exception="invented") == IN_WINTER


def test_all_work_waits_for_its_day():
    early = Hold("too_early", "the work is not to be done before 2025-01-16")
    works = DISCONNECT, LIMITER, ENERGIZE, READ
    assert [held(order(work, not_before=jan(16))) for work in works] == [early] * 4
    assert held(order(LIMITER, not_before=jan(16)), "2025-01-16T00:00") is None


def test_a_disconnect_is_its_retailers_until_the_market_day_of_a_switch():
    switch = [served("B", 16, "1")]
    assert held(order(), "2025-01-16T07:59", service=switch) == IN_WINTER
    assert held(order(), "2025-01-16T08:00", service=switch) == RETAILER_CHANGED
    assert held(order(retailer=""), "2025-01-16T08:00", service=switch) == IN_WINTER
    assert [held(order(work, retailer="B"), service=switch) for work in (READ, ENERGIZE)] == [None, None]


def test_a_site_marked_off_at_a_desk_keeps_its_protection():
    site = timeline(served("A", 1), residential=True)
    site = site._replace(states=[*site.states, site.states[0]._replace(start=jan(5), energized=False)])
    rules, at = Rules(CALENDAR, TERMS, ServiceRules()), CALENDAR.start_of(jan(15))
    assert hold(rules, order(), Premises(site, []), at, {}) == IN_WINTER
    assert hold(rules, order(), Premises(site, [worked(OFF, 10)]), at, {}) is None


@pytest.mark.parametrize("cut", [worked(OFF, 10, "safety"), worked(OFF, 10, "theft", exception="safety")])
def test_a_hazard_stays_off_until_staff_clear_it(cut):
    past = [worked(OFF, 20, "non_payment"), cut, worked(ON, 5)]
    assert held(order(ENERGIZE), past=past, energized=False) == Hold(
        "unsafe", "the site was disconnected for safety; staff must confirm that the hazard is cleared"
    )
    assert held(order(ENERGIZE), past=past, energized=False, cleared=True) is None
    assert held(order(READ), past=past, energized=False) is None
    cleared_since = [worked(ON, 10, number=2), cut, worked(OFF, 30, "theft")]
    assert held(order(ENERGIZE), past=cleared_since, energized=False) is None


def test_a_limiter_lasts_until_the_next_work_on_the_supply():
    def premises(*orders):
        return Premises(timeline(served("A", 1)), list(orders))

    assert premises(worked(ON, 5), worked(LIMITED, 10), order(READ)).limited
    assert not premises(worked(ON, 20), worked(LIMITED, 10)).limited
    assert premises(worked(LIMITED, 10, "theft")).cut_for == set()
    assert premises(worked(OFF, 5), order(READ), order()).open_orders(DISCONNECT) == [order()]
