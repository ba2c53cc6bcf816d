"""Days of intervals, and exported energy. Rate 1137 is billed by energy alone."""

import hashlib
from datetime import UTC, datetime, timedelta

import pytest
import sqlalchemy as sa

from gateway.exchange.folders import Folders
from gateway.meter.intervals import count, unpacked
from tests.meter.support import held, usage
from tests.support import A, B

HEADER = "site_id,start,end,usage"


def rows(site, start, values, minutes=60):
    """`start` is of 2025, in standard time."""
    first = datetime.fromisoformat(f"2025-{start}-07:00").astimezone(UTC)
    edges = [(first + timedelta(minutes=minutes * n)).isoformat() for n in range(len(values) + 1)]
    return "".join(
        f"{site},{edges[n]},{edges[n + 1]},{value}\n" for n, value in enumerate(values) if value is not None
    )


def load(life, text, *more, columns="", expect=0):
    done = life.load("reads", f"{HEADER}{columns}\n{text}", "--json", *more, expect=expect)
    return done.json if expect else tuple(done.json[key] for key in ("added", "changed", "unchanged"))


def days(life, site):
    return [(count(read), read.usage, read.estimated) for read in held(life, site)]


def test_a_day_is_one_row_and_one_hour_of_it_can_be_corrected(each):
    site = each.add()
    two_days = rows(site, "01-01T00:00", ["0.1"] * 47 + ["0.123456789012"])
    assert load(each, two_days) == (48, 0, 0)
    assert days(each, site) == [(24, "2.4", False), (24, "2.423456789012", False)]
    assert [r["usage"] for r in each.records(A, "DIM")] == ["0.1"] * 47 + ["0.123456789012"]
    assert load(each, two_days) == (0, 0, 48)
    assert load(each, rows(site, "01-01T04:00", ["0.1", "5"])) == (0, 1, 1)
    assert days(each, site)[0] == (24, "7.3", False)
    assert [(r["read_from"], r["usage"], r["cancelled"]) for r in each.records(A, "DCM")] == [
        ("20250101050000", "0.1", "CA")
    ]
    assert [(r["hour_ending"], r["usage"]) for r in each.records(A, "DIM")] == [("06", "5")]
    shown = each.run("meter", "show", site, "--json").json
    assert (len(shown), sum(row["cancelled"] for row in shown)) == (49, 1)
    assert usage(each, site, "01-01", "01-02")["reads"] == 48
    each.run("audit")


def test_clock_changes_quarter_hours_parts_of_days_and_mixed_quality(start):
    life = start(time="2025-11-20T09:00")
    site = life.add()
    load(life, rows(site, "03-09T00:00", [1] * 23) + rows(site, "11-01T23:00", [1] * 100, 15))
    marked = ["2,no"] * 3 + ["3,yes"] * 2 + [None, "4,no"]
    load(life, rows(site, "11-10T00:00", marked), columns=",estimated")
    assert days(life, site) == [
        (23, "23", False),
        (100, "100", False),
        (3, "6", False),
        (2, "6", True),
        (1, "4", False),
    ]
    sent = life.records(A, "DIM")
    assert [r["hour_ending"] for r in sent[:3]] == ["01", "02", "04"]
    assert [(r["hour_ending"], r["minutes"]) for r in sent[30:32]] == [("02", "15"), ("02*", "15")]
    assert [r["quality"] for r in sent[-6:]] == ["ME"] * 3 + ["ES"] * 2 + ["ME"]


def test_a_meter_error_corrects_each_interval_and_outlasts_a_corrected_hour(equs):
    site = equs.add()
    load(equs, rows(site, "01-01T00:00", ["11,22"] * 24), columns=",peak_kw")
    equs.run("bill", "adjust", site, "--from", "2025-01-01", "--to", "2025-01-01", "--meter-error", "10")
    equs.collect(A)
    load(equs, rows(site, "01-01T03:00", ["22,33"]), columns=",peak_kw")
    [day] = held(equs, site)
    assert (day.usage, day.facts) == ("250", '{"peak_kw":30}')
    assert [r["usage"] for r in equs.records(A, "DCM")] == ["10"]
    assert [(r["usage"], r["demand"]) for r in equs.records(A, "DIM")] == [("20", "30")]
    equs.run("bill", "adjust", site, "--from", "2025-01-01", "--to", "2025-01-01", "--meter-error", "0")
    assert days(equs, site) == [(24, "275", False)]


@pytest.mark.parametrize("column", ["", ",peak_kw"])
def test_a_peak_is_the_highest_interval_of_the_meters_together(start, column):
    """Meters that peak at 60 kW in different hours come to 70, as one meter that reads 70 does."""
    life = start(time="2025-02-03T09:00")
    two, one = life.add(rate="4167"), life.add(rate="4167")

    def month(site, meter, values):
        cells = [f"{kwh},{meter}" + (f",{kwh}" if column else "") for kwh in values + [values[-1]] * 741]
        return rows(site, "01-01T00:00", cells)

    text = month(two, "M1", [60, 10, 10]) + month(two, "M2", [10, 60, 10]) + month(one, "M3", [70, 70, 20])
    load(life, text, columns=f",meter{column}")
    life.bill("2025-01-31")
    explained = life.run("bill", "explain", 1, "--json").out
    assert explained.count('"peak_kw": "70"') == 2


def test_exported_energy_is_kept_apart_sent_and_cancelled(equs):
    site = equs.add()
    load(equs, rows(site, "01-01T00:00", [5] * 22 + [-4, -3]))
    found = usage(equs, site, "01-01", "01-01")
    assert (found["usage"], found["exported"]) == ("110", "7")
    assert [(r["read_from"][8:10], r["exported"]) for r in equs.records(A, "EXP")] == [
        ("22", "4"),
        ("23", "3"),
    ]
    assert load(equs, rows(site, "01-01T22:00", [-1])) == (0, 1, 0)
    assert [(r["exported"], r["cancelled"]) for r in equs.records(A, "EXP")] == [("4", "CA"), ("1", "")]


def test_exported_energy_is_divided_at_a_switch_as_usage_is(equs):
    site = equs.add()
    equs.send(B, "SRR", equs.srr(B, site))
    equs.clock("2025-02-03T09:00")
    served = int(equs.service(site)[1][0][3:]) - 1
    equs.read(site, "2025-01-01", "2025-01-31", 620, exported=310)
    assert [[r["exported"] for r in equs.records(each, "EXP")] for each in (A, B)] == [
        [str(10 * served)],
        [str(310 - 10 * served)],
    ]
    equs.read(site, "2025-01-01", f"2025-01-{served}", 100, exported=10)
    assert [(read.usage, read.exported) for read in held(equs, site)] == [("100", "10"), ("520", "300")]


def test_short_gaps_are_interpolated_and_long_ones_come_from_like_days(equs):
    """January 1 is a Wednesday. Each hour's use is the day of the month, plus a hundredth for the hour."""
    site = equs.add()
    values = [f"{day}.{hour:02}" for day in range(1, 15) for hour in range(24)]
    values[9:13] = ["1", None, None, "4"]
    values[10 * 24 + 6 : 11 * 24] = [None] * 18
    load(equs, rows(site, "01-01T00:00", values))
    equs.collect(A)
    equs.run("meter", "estimate", "--through", "2025-01-14")
    estimates = [read.usage for read in unpacked(held(equs, site)) if read.estimated]
    assert estimates == ["2", "3", *(f"4.{hour:02}".rstrip("0") for hour in range(6, 24))]
    assert [r["quality"] for r in equs.records(A, "DIM")] == ["ES"] * 20
    assert load(equs, rows(site, "01-01T10:00", [9])) == (0, 1, 0)
    assert [read.usage for read in unpacked(held(equs, site)) if read.estimated] == estimates[1:]


def test_a_dim_file_is_stored_small_and_served_whole(each):
    site = each.add()
    load(each, rows(site, "01-01T00:00", range(240)))
    folders = Folders(each.instance, A, "live", "test")
    [file] = folders.listing("download")
    [content] = each.collect(A).values()
    assert (file.size, file.sha256) == (len(content), hashlib.sha256(content).hexdigest())
    with each.instance.database.write() as db:
        assert db.scalar(sa.text("SELECT sum(length(data)) FROM blob_chunks")) < file.size / 4
        db.execute(sa.text("UPDATE blob_chunks SET data = substr(data, 2)"))
    done = each.run("audit", expect=1)
    assert "is damaged" in done.out + done.err


def test_exported_intervals_are_corrected_for_a_meter_error(equs):
    site = equs.add()
    load(equs, rows(site, "01-01T00:00", ["1.1"] * 22 + ["-2.2", "-3.3"]))
    equs.run("bill", "adjust", site, "--from", "2025-01-01", "--to", "2025-01-01", "--meter-error", 10)
    [day] = held(equs, site)
    assert (day.usage, day.exported) == ("22", "5")
    assert [hour.exported for hour in unpacked([day])] == [""] * 22 + ["2", "3"]


def test_exported_energy_is_estimated_across_gaps(equs):
    """Each hour from 10:00 to 14:00 exports the day of the month."""
    site = equs.add()
    values = [-day if 10 <= hour < 14 else 1 for day in range(1, 15) for hour in range(24)]
    values[24 + 13 : 24 + 15] = [None, None]
    values[10 * 24 : 11 * 24] = [None] * 24
    load(equs, rows(site, "01-01T00:00", values))
    equs.collect(A)
    equs.run("meter", "estimate", "--through", "2025-01-14")
    assert [(r["read_from"][6:10], r["exported"], r["quality"]) for r in equs.records(A, "EXP")] == [
        ("0213", "1.333", "ES"),
        ("0214", "0.667", "ES"),
        *((f"11{hour}", "4", "ES") for hour in range(10, 14)),
    ]


def test_a_long_reads_estimate_has_exported_energy_only_if_the_site_exports(spring):
    solar, other = spring.add(), spring.add()
    spring.read(solar, "2025-01-01", "2025-01-31", 620, exported=93)
    spring.read(other, "2025-01-01", "2025-01-31", 620)
    spring.run("meter", "estimate", "--through", "2025-02-28")
    estimates = [held(spring, site)[-1] for site in (solar, other)]
    assert [(read.usage, read.exported) for read in estimates] == [("560", "84"), ("560", "")]


def test_days_keep_their_own_peaks_and_exports_and_exact_totals(equs):
    first, second = equs.add(rate="4167"), equs.add(rate="4167")
    large = "999999999999999.00000000000000000001"
    text = rows(first, "01-01T00:00", [f"{large},,9", f"{large},0,10.5", "1,,", "2,,"])
    text += rows(second, "01-01T00:00", ["0,0.5,", "0,0.25,"]) + rows(second, "01-02T00:00", ["7,,3"])
    load(equs, text, columns=",exported,peak_kw")
    assert [(r.usage, r.exported, r.facts, r.intervals) for r in held(equs, first) + held(equs, second)] == [
        (
            "1999999999999998.00000000000000000002",
            "0",
            '{"peak_kw":10.5}',
            f'{{"exported":",0","peak_kw":"9,10.5","usage":"{large},{large}"}}',
        ),
        ("3", "", "", '{"usage":"1,2"}'),
        ("0", "0.75", "", '{"exported":"0.5,0.25","usage":"0,0"}'),
        ("7", "", '{"peak_kw":3}', ""),
    ]
    assert [r["demand"] for r in equs.records(A, "DIM")] == ["9", "10.5", "", "", "", "", "3"]
