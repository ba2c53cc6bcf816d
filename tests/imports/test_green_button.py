"""Importing Green Button feeds."""

import pytest

from tests.support import SHARED, need

DECEMBER = 1_733_036_400


def feed(values=(1500, 2500), declared=7200, kind="<uom>72</uom>", prolog=""):
    readings = "".join(
        f"<IntervalReading><timePeriod><duration>3600</duration><start>{DECEMBER + 3600 * n}</start>"
        f"</timePeriod><value>{value}</value></IntervalReading>"
        for n, value in enumerate(values)
    )
    espi = 'xmlns="http://naesb.org/espi"'
    return (
        f'{prolog}<feed xmlns="http://www.w3.org/2005/Atom">'
        f"<entry><content><ReadingType {espi}>{kind}</ReadingType></content></entry>"
        f"<entry><content><IntervalBlock {espi}><interval><duration>{declared}</duration>"
        f"<start>{DECEMBER}</start></interval>{readings}</IntervalBlock></content></entry></feed>"
    )


def total(market, site):
    return market.run("usage", site, "--from", "2010-01-01", "--to", "2024-12-31", "--json").json


@pytest.mark.parametrize(
    ("name", "readings", "kwh"),
    [
        ("TestGBDataHourlyNineDaysBinnedDaily.xml", 216, "199.563"),
        ("TestGBDataOneYearDailyBinnedMonthly.xml", 444, "9917.817"),
        ("InlandSingleFamily2011.xml", 8760, "8343.306"),
    ],
)
def test_the_public_samples_add_up(market, name, readings, kwh):
    sample = SHARED / "green-button" / name
    need(sample.exists(), "the Green Button samples in ../shared/green-button")
    [site] = market.add_sites(1)
    market.run("import", "reads", sample, "--site", site)
    assert (total(market, site)["reads"], total(market, site)["usage"]) == (readings, kwh)


def test_the_multiplier_applies(market):
    [site] = market.add_sites(1)
    content = feed(kind="<powerOfTenMultiplier>-1</powerOfTenMultiplier><uom>72</uom>")
    market.load("reads", content.encode("utf-16"), "--site", site)
    assert total(market, site)["usage"] == "0.4"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (feed(declared=86_400), "24 readings of 3600 seconds, but holds 2"),
        (feed(declared=10_800), "3 readings of 3600 seconds, but holds 2"),
        (feed(kind="<uom>169</uom>"), "not kWh"),
        (feed(kind="<uom>72</uom><flowDirection>19</flowDirection>"), "exported"),
        (feed(values=(1, "lots")), "'lots' is not a whole number"),
        (feed(values=(1, "&v;"), prolog='<!DOCTYPE feed [<!ENTITY v "5">]>'), "DOCTYPE"),
        (feed()[:-20], "not well formed"),
        ("<html/>", "no Green Button"),
    ],
    ids=range(8),
)
def test_a_feed_that_would_be_misread_is_refused(market, content, cause):
    [site] = market.add_sites(1)
    assert cause in market.load("reads", content, "--site", site, expect=1).err
    assert total(market, site)["reads"] == 0
