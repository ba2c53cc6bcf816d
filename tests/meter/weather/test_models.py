from datetime import date

import pytest

from gateway.errors import Refused
from gateway.meter.weather.models import Models
from gateway.sites.timeline import timelines
from tests.meter.weather.climate import days, months, use


def fit(town, site, as_of=date(2025, 1, 1)):
    with town.instance.database.read() as db:
        models = Models(town.instance, db)
        (found,) = models.sites(db, timelines(db, [site]), as_of, as_of)
        return pytest.approx(tuple(models.fit(db, found, as_of, as_of)), abs=1e-9)


@pytest.fixture
def year(town):
    town.weather("2024-01-01", "2024-12-31")
    return town


def test_a_site_with_few_reads_has_its_rates_shape_and_one_with_none_its_size_too(each_town):
    each_town.weather("2024-01-01", "2024-12-31")
    small, large, few, none = (each_town.home_of(n) for n in range(1, 5))
    each_town.monthly_reads(small)
    each_town.monthly_reads(large, base="0.3", slope="0.04")
    each_town.monthly_reads(each_town.home_of(5, rate="12"), base="9", slope="0")
    each_town.monthly_reads(few, "2024-11-01", base="0.6", slope="0.09")
    assert fit(each_town, small) == (0.1, 0.02)
    assert fit(each_town, few) == (0.6, 0.09)
    assert fit(each_town, none) == (0.2, 0.03)


def test_reads_of_one_season_are_too_few_however_many(year):
    year.monthly_reads(year.home_of(1))
    summer = year.home_of(2)
    for week in range(9):
        period = days("2024-06-15", "2024-08-16")[week * 7 :][:7]
        year.read(summer, period[0], period[-1], 1)
    size = 9 / float(use(days("2024-06-15", "2024-08-16")))
    assert fit(year, summer) == (0.1 * size, 0.02 * size)


def test_neither_figure_is_negative(year):
    pool, heater = year.home_of(1), year.home_of(2)
    year.monthly_reads(pool, base="2", slope="-0.02")
    year.monthly_reads(heater, last="2024-04-30", base="-0.1")
    assert fit(year, pool) == (float(use(days("2024-01-01", "2024-12-31"), "2", "-0.02")) / 366, 0)
    spring = months("2024-01-01", "2024-04-30")
    cold = [float(use(month, "0", "1")) for month in spring]
    slope = sum(c * float(use(m, "-0.1")) / len(m) for c, m in zip(cold, spring, strict=True))
    assert fit(year, heater) == (0, slope / sum(c * c / len(m) for c, m in zip(cold, spring, strict=True)))


def test_only_the_two_years_before_the_day_count(town):
    site = town.home_of(1, since="2022-01-01")
    town.weather("2022-01-01", "2025-01-14")
    town.monthly_reads(site, "2022-01-01", "2022-12-31", base="5")
    town.monthly_reads(site, "2023-01-01")
    town.read(site, "2025-01-01", "2025-01-10", 500)
    assert fit(town, site) == (0.1, 0.02)
    assert fit(town, site, date(2023, 1, 1)) == (5, 0.02)


def test_estimates_and_reads_without_temperatures_are_left_out(town):
    site = town.home_of(1)
    town.weather("2024-01-01", "2024-12-31", without=["2024-11-09"])
    town.monthly_reads(site, last="2024-10-31")
    town.read(site, "2024-11-01", "2024-11-30", 90)
    town.load("reads", f"site_id,start,end,usage,estimated\n{site},2024-12-01,2024-12-31,90,yes\n")
    assert fit(town, site) == (0.1, 0.02)


def test_disconnected_days_are_no_part_of_a_read(year):
    site = year.home_of(1)
    year.disconnect(site, "2024-02-11", "2024-03-20")
    off = set(days("2024-02-11", "2024-03-20"))
    for month in months("2024-01-01", "2024-06-30"):
        year.read(site, month[0], month[-1], use(set(month) - off))
    assert fit(year, site) == (0.1, 0.02)


def test_meters_side_by_side_add_up_while_both_are_read(year):
    site = year.home_of(1)
    rows = [
        f"{site},{meter},{month[0]},{month[-1]},{use(month)}\n"
        for meter, last in (("M1", "2024-12-31"), ("M2", "2024-10-31"))
        for month in months("2024-01-01", last)
    ]
    year.load("reads", "site_id,meter,start,end,usage\n" + "".join(rows))
    assert fit(year, site) == (0.2, 0.04)


def test_a_rate_with_no_reads_is_named_until_the_terms_give_its_figures(year):
    site = year.home_of(1)
    with pytest.raises(Refused, match=f"site {site} has no read .* rate 11"):
        fit(year, site)
    year.set_terms("weather", "[usual.11]\nbase = 0.2\nslope = 0.01\n")
    assert fit(year, site) == (0.2, 0.01)


def test_reads_with_no_temperatures_at_all_are_named(town):
    site = town.home_of(1)
    town.monthly_reads(site)
    with pytest.raises(Refused, match="no temperature for 2024-01-01 to 2024-12-31"):
        fit(town, site)
