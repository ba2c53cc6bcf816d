"""Green Button as utilities write it."""

from decimal import Decimal
from xml.etree import ElementTree

import pytest

from gateway.instance.market_time import load_zone
from tests.imports.files import HOUR, instant, run_of, taken
from tests.imports.test_limits import zipped
from transactions.errors import Unreadable
from transactions.green_button import Interval
from transactions.green_button_writer import feed as our_feed

NEW_YEAR = "2025-01-01T00:00-07:00"
WHOLE = run_of(NEW_YEAR, [1, 2, 3])


def series(values, start=NEW_YEAR, seconds=HOUR, timed=True, point=1, **kind):
    def period(tag, at, length):
        return f"<{tag}><duration>{length}</duration><start>{at}</start></{tag}>"

    first = instant(start)
    readings = (
        f"<IntervalReading>{period('timePeriod', first + n * seconds, seconds) if timed else ''}"
        f"<value>{value}</value></IntervalReading>"
        for n, value in enumerate(values)
        if value is not None
    )
    kind = {"uom": 72, "powerOfTenMultiplier": 3} | kind
    block = period("interval", first, len(values) * seconds) + "".join(readings)
    return point, "".join(f"<{name}>{value}</{name}>" for name, value in kind.items()), block


def feed(*every):
    def entry(name, tag, content, *related):
        links = f'<link rel="self" href="{name}"/>' + "".join(
            f'<link rel="related" href="{to}"/>' for to in related
        )
        return f"<entry>{links}<content><espi:{tag}>{content}</espi:{tag}></content></entry>"

    entries = []
    for n, (point, kind, block) in enumerate(every):
        name = f"/UsagePoint/{point}/MeterReading/{n}"
        entries.append(entry(f"{name}/IntervalBlock/1", "IntervalBlock", block))
        entries.append(entry(name, "MeterReading", "", f"{name}/IntervalBlock", f"/ReadingType/{n}"))
        entries.append(entry(f"/ReadingType/{n}", "ReadingType", kind))
    return f'<feed xmlns:espi="http://naesb.org/espi">{"".join(entries)}</feed>'


@pytest.mark.parametrize(
    "content",
    [
        feed(series([1, 2, 3], flowDirection=0, accumulationBehaviour=0)),
        feed(series([1, 2, 3], timed=False, intervalLength=HOUR)),
        feed(series([1, None, 3], tou=1), series([None, 2, None], tou=2)),
        feed(series([1, 0, 1], tou=1), series([0, 2, 2], tou=2)),
        feed(series([1, 2, 3]), series([1, 0, 0], tou=1), series([6], seconds=3 * HOUR)),
        feed(series([1, 2]), series([2, 3], "2025-01-01T01:00-07:00")),
        zipped({"1.xml": feed(series([1])), "2.xml": feed(series([2, 3], "2025-01-01T01:00-07:00"))}),
    ],
    ids=range(7),
)
def test_series_are_merged_and_nothing_counts_twice(equs, content):
    assert taken(equs, content) == WHOLE


def test_two_usage_points_are_never_added(equs):
    content = feed(series([1, 2, 3], tou=1), series([7, 7, 7], point=2, tou=2))
    with pytest.raises(Unreadable, match=r"/1', '/UsagePoint/2'.*--usage-point"):
        taken(equs, content)
    assert taken(equs, content, usage_point="1") == WHOLE


def test_gaps_are_allowed_only_where_each_reading_has_its_time(equs):
    with pytest.raises(Unreadable, match="holds 2; --allow-gaps"):
        taken(equs, feed(series([1, None, 3])))
    assert taken(equs, feed(series([1, None, 3])), allow_gaps=True) == WHOLE[::2]
    with pytest.raises(Unreadable, match="no times"):
        taken(equs, feed(series([1, None, 3], timed=False, intervalLength=HOUR)), allow_gaps=True)


@pytest.mark.parametrize(("code", "estimated"), [(8, True), (10, True), (15, True), (17, False)])
def test_a_default_quality(equs, code, estimated):
    assert taken(equs, feed(series([1], defaultQuality=code)))[0][4] is estimated


def test_a_reverse_or_net_series_gives_exported_energy(equs):
    for content in (
        feed(series([5, 0]), series([None, 4], flowDirection=19)),
        feed(series([5, -4], flowDirection=4)),
    ):
        assert [read[2:4] for read in taken(equs, content, allow_gaps=True)] == [("5", ""), ("0", "4")]


def test_a_gas_month_in_therms_from_midnight(apex):
    content = feed(series([100], "2025-01-01T00:00Z", 31 * 86_400, uom=169, powerOfTenMultiplier=0))
    assert taken(apex, content) == run_of("2025-01-01T15:00Z", ["10.5505585262"], 31 * 86_400)


@pytest.mark.parametrize(
    ("year", "rules"),
    [(2025, ["B40E2000", "3600", "360E2000", "-25200"]), (2027, ["FFFFFFFF", "0", "FFFFFFFF", "-21600"])],
)
def test_our_feed_states_its_local_time_and_interval_length(year, rules):
    start = instant(f"{year}-02-01T00:00Z")
    intervals = [Interval(0, start, start + 900, Decimal(1), False)]
    root = ElementTree.fromstring(our_feed("1", "kWh", intervals, start, load_zone("America/Edmonton")))
    assert [each.text for each in root.find(".//{*}LocalTimeParameters")] == rules
    assert root.findtext(".//{*}intervalLength") == "900"
