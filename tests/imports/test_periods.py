"""The days and hours that a file's times mean."""

from datetime import date, datetime, timedelta

import pytest

from gateway.errors import Refused
from gateway.imports import read_ahead
from tests.imports.files import instant, lines, run_of, taken, workbook

NEW_YEAR, SPRING, FALL = "2025-01-01T00:00-07:00", "2025-03-09T00:00-07:00", "2025-11-02T00:00-06:00"


def days(market, *periods, **how):
    calendar = market.instance.calendar
    found = taken(market, lines("start,end,usage", *(f"{period},1" for period in periods)), **how)
    assert all(calendar.is_day_start(at) for read in found for at in read[:2])
    return [
        (calendar.day_of(start), (calendar.day_of(end) - calendar.day_of(start)).days)
        for start, end, *_ in found
    ]


@pytest.mark.parametrize(
    "period",
    [
        "2025-01-01,2025-01-31",
        "2025-01-01 00:00,2025-01-31 23:59",
        "2025-01-01,2025-01-31 23:59:59.999",
        "2025-01-01 00:00:01,2025-01-31 24:00",
        "2025-01-01 00:00,2025-02-01 00:00",
        "2025-01-01 00:00:00,2025-01-31 00:00:00",
        "2025-01-01T00:00-07:00,2025-02-01T00:00-07:00",
    ],
)
def test_january_has_31_market_days(equs, apex, period):
    assert days(equs, period) == days(apex, period) == [(date(2025, 1, 1), 31)]


def test_a_gas_month_may_be_stamped_at_midnight_utc(apex):
    assert days(apex, "2025-01-01T00:00Z,2025-02-01T00:00Z") == [(date(2025, 1, 1), 31)]


def test_the_next_period_shows_whether_a_midnight_end_is_included(equs):
    first = "2025-01-05 00:00,2025-02-03 00:00"
    assert days(equs, first, "2025-02-03 00:00,2025-03-04 00:00")[0] == (date(2025, 1, 5), 29)
    assert days(equs, first, "2025-02-04 00:00,2025-03-04 00:00")[0] == (date(2025, 1, 5), 30)
    with pytest.raises(Refused, match=r"line 2: '2025-02-03 00:00' is midnight.*--ends"):
        days(equs, first)
    assert days(equs, first, ends="included") == [(date(2025, 1, 5), 30)]
    assert days(equs, "2025-01-05,2025-02-03", ends="excluded") == [(date(2025, 1, 5), 29)]


def test_a_workbook_shows_whether_its_midnights_are_times(equs):
    path = workbook(equs, ["start", "end", "usage"], [datetime(2025, 1, 1), datetime(2025, 2, 1), 7])
    assert taken(equs, path) == run_of(NEW_YEAR, [7], 31 * 86_400)


def test_a_meter_read_at_10_14_was_read_then(equs):
    [read] = taken(equs, "start,end,usage\n2025-01-01 00:00,2025-01-15 10:14,1\n")
    assert read[1] == instant("2025-01-15T10:14-07:00")
    [read] = taken(equs, "start,end,usage\n2025-01-15 10:14,2025-01-31 23:59,1\n")
    assert read[1] == instant("2025-02-01T00:00-07:00")


@pytest.mark.parametrize("end", ["2025-01-31", "2025-01-31 23:59:59", "2025-02-01 00:00", "2025-01-31 00:00"])
def test_other_tables_periods_end_the_same_way(equs, end):
    text = f"tariff,rate,start,end,usage\nequs,1137,2025-01-01 00:00,{end},620\n"
    assert equs.run("rate", equs.file(text)).json["subtotal"] == "78.79"


@pytest.mark.parametrize("last", [14, 15])
def test_a_date_apart_from_its_times(equs, last):
    starts = [datetime(2025, 1, 1) + timedelta(minutes=15 * n) for n in range(96)]
    rows = [f"{at:%F},{at:%R},{at + timedelta(minutes=last):%R},{n}" for n, at in enumerate(starts)]
    found = taken(equs, lines("Day,From,To,usage", *rows), columns={"start": "Day+From", "end": "Day+To"})
    assert found == run_of(NEW_YEAR, range(96), 900)


@pytest.mark.parametrize(("midnight", "hours"), [(NEW_YEAR, 24), (SPRING, 23), (FALL, 25)])
@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("layout", ["both", "start plus length", "start", "end", "end from start"])
@pytest.mark.parametrize("direction", [1, -1])
def test_wall_clock_intervals_on_any_day(equs, midnight, hours, minutes, layout, direction):
    wanted = run_of(midnight, range(1, hours * 60 // minutes + 1), minutes * 60)
    clock, length = equs.instance.calendar.local, timedelta(minutes=minutes)
    header, times = {
        "both": ("start,end", lambda start, end: f"{clock(start)},{clock(end)}"),
        "start plus length": ("start,end", lambda start, end: f"{clock(start)},{clock(start) + length}"),
        "start": ("start", lambda start, end: clock(start)),
        "end": ("end", lambda start, end: clock(end)),
        "end from start": ("end", lambda start, end: clock(start) + length),
    }[layout]
    rows = [f"{times(start, end)},{usage}" for start, end, usage, *_ in wanted]
    assert taken(equs, lines(f"{header},usage", *rows[::direction])) == wanted


@pytest.mark.parametrize(
    ("midnight", "hours"),
    [
        (NEW_YEAR, range(1, 25)),
        (SPRING, [1, *range(3, 25)]),
        (SPRING, [1, 2, *range(4, 25)]),
        (SPRING, range(1, 24)),
        (FALL, range(1, 26)),
        (FALL, [1, 2, *range(2, 25)]),
        (FALL, [1, 2, "2*", *range(3, 25)]),
    ],
)
def test_numbered_hours_on_any_day(equs, midnight, hours):
    values = range(1, len(hours) + 1)
    rows = [(midnight[:10], hour, value) for hour, value in zip(hours, values, strict=True)]
    assert taken(equs, lines("date,hour_ending,usage", *rows)) == run_of(midnight, values)
    wide = lines(["date", *(f"Hour {hour}" for hour in hours)], [midnight[:10], *values])
    assert taken(equs, wide, wide=True) == run_of(midnight, values)


def test_a_clock_changes_rows_keep_their_order_while_they_wait_on_disk(equs, monkeypatch):
    monkeypatch.setattr(read_ahead, "ROWS_A_RUN", 2)
    hours = [1, 2, *range(2, 25)]
    rows = [(FALL[:10], hour, value) for value, hour in enumerate(hours, 1)]
    assert taken(equs, lines("date,hour_ending,usage", *rows)) == run_of(FALL, range(1, 26))


def test_24_hours_on_a_day_of_23_or_25_are_refused_unless_one_is_a_filler(equs):
    header = ["date", *range(1, 25)]
    filled = lines(header, ["2025-03-09", 1, 2, 0, *range(3, 24)])
    assert taken(equs, filled, wide=True) == run_of(SPRING, range(1, 24))
    for day in ("2025-03-09", "2025-11-02"):
        text = lines(header, [day, *range(1, 25)])
        with pytest.raises(Refused, match=f"line 2: a clock change gives {day} 2[35] hours"):
            taken(equs, text, wide=True)
        assert taken(equs, text, wide=True, allow_gaps=True) == []


def test_an_odd_interval_before_the_clocks_change_needs_no_other(equs):
    text = "start,end,usage\n2025-11-02 00:10,2025-11-02 00:17,1\n"
    assert taken(equs, text) == run_of("2025-11-02T00:10-06:00", [1], 420)


def test_a_zone_in_a_header_or_column_is_obeyed(equs):
    hours = lines("Day,Hour (MST),usage", *(("2025-03-09", n, n) for n in range(1, 25)))
    assert taken(equs, hours, columns={"date": "Day", "hour_ending": "Hour (MST)"}) == run_of(
        SPRING, range(1, 25)
    )
    stamps = "Time (UTC),usage\n2025-01-01 07:00,1\n2025-01-01 08:00,2\n"
    assert taken(equs, stamps, columns={"start": "Time (UTC)"}) == run_of(NEW_YEAR, [1, 2])
    zoned = "start,end,usage,Time Zone\n2025-01-01 02:00,2025-01-01 03:00,1,EST\n"
    assert taken(equs, zoned) == run_of(NEW_YEAR, [1])


@pytest.mark.parametrize("first", [0, 15])
def test_wide_quarter_hours_are_labelled_by_start_or_end(equs, first):
    labels = [f"{minute // 60 % 24:02}:{minute % 60:02} (Wh)" for minute in range(first, 1440 + first, 15)]
    text = lines(["date", *labels], ["2025-01-01", *range(0, 96_000, 1000)])
    assert taken(equs, text, wide=True) == run_of(NEW_YEAR, range(96), 900)


@pytest.mark.parametrize(
    ("stamps", "cause"),
    [
        (["2025-01-01", "2025-02-01"], "not a day, an hour"),
        (["2025-01-01 00:00"], "not a day, an hour"),
        (
            [f"2025-01-01 {clock}" for clock in ("0:00", "0:15", "1:00", "2:00", "3:00", "4:00", "5:00")],
            "changes",
        ),
    ],
)
def test_one_timestamp_needs_an_even_spacing(equs, stamps, cause):
    with pytest.raises(Refused, match=cause):
        taken(equs, lines("start,usage", *(f"{stamp},1" for stamp in stamps)))
