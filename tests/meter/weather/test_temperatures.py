import pytest

from gateway.store import temperatures


def stored(town):
    with town.instance.database.read() as db:
        return {(t.heat_zone, str(t.day), t.forecast): t.hundredths for t in temperatures.every(db)}


def test_a_correction_replaces_its_own_day_zone_and_kind(each_town):
    each_town.load(
        "temperatures",
        "date,mean,forecast,heat_zone\n2025-01-10,-20,no,\n2025-01-10,-18.5,yes,\n2025-01-10,-25,,north\n",
    )
    assert "0 added, 1 changed" in each_town.mean("2025-01-10", "-21.255").out
    assert "1 unchanged" in each_town.mean("2025-01-10", "-18.50", "forecast").out
    assert stored(each_town) == {
        ("", "2025-01-10", False): -2126,
        ("", "2025-01-10", True): -1850,
        ("NORTH", "2025-01-10", False): -2500,
    }


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("date,mean (°F)\n2025-01-10,14\n", []),
        ("date,mean_f\n2025-01-10,14\n", []),
        ("date,Mean Fahrenheit\n2025-01-10,14\n", []),
        ("date,mean,unit\n2025-01-10,14,F\n", []),
        ("date,mean\n2025-01-10,14 °F\n", []),
        ("date,mean\n2025-01-10,14F\n", []),
        ("date,mean\n2025-01-10,\u221210°\n", []),
        ("Day,Avg (deg F)\n2025-01-10,14\n", ["--column", "date=Day", "--column", "mean=Avg (deg F)"]),
        (
            "Date/Time,Max Temp (°C),Mean Temp (°C)\n2025-01-10,-2,-10\n2025-12-31,,\n",
            ["--column", "date=Date/Time", "--column", "mean=Mean Temp (°C)"],
        ),
    ],
)
def test_a_stated_unit_is_converted(town, text, flags):
    town.load("temperatures", text, *flags)
    assert stored(town) == {("", "2025-01-10", False): -1000}


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("date,mean\n2024-07-10,68\n", "Fahrenheit"),
        ("date,mean\n2024-07-10,-9999\n", "not a daily mean"),
        ("date,mean (K)\n2024-07-10,20\n", "mean (K)"),
        ("date,mean\n2024-07-10,20\n2024-07-10,21\n", "line 2 gives another temperature"),
        ("date,mean\n2025-01-16,-5\n", "has not begun"),
        ("date,mean,forecast\n2025-01-10,-5,maybe\n", "not yes or no"),
        ("date,low\n2025-01-10,-5\n", "mean"),
    ],
)
def test_a_doubtful_file_is_refused_whole(town, text, named):
    assert named in town.load("temperatures", text, expect=1).err
    assert not stored(town)


@pytest.mark.parametrize("header", ["AvgF", "TEMPF", "Temp°F", "Fahr."])
def test_a_header_that_hints_at_fahrenheit_is_never_taken_for_celsius(town, header):
    result = town.load(
        "temperatures", f"date,{header}\n2025-01-10,14\n", "--column", f"mean={header}", expect=None
    )
    assert header in result.err if result.code else list(stored(town).values()) == [-1000]


def test_a_past_day_with_no_value_is_reported(town):
    assert "2025-01-09 has no temperature" in town.load("temperatures", "date,mean\n2025-01-09,\n").err


def test_an_electric_distributor_is_pointed_to_overnight_lows(market):
    assert "import forecasts" in market.load("temperatures", "date,mean\n2025-01-10,1\n", expect=1).err
