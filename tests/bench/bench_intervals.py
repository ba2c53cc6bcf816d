"""January, hour by hour, for a twentieth of the sites: one file, in order of day and then site."""

import json
import random
import shutil
import sqlite3
import subprocess
import time
from contextlib import closing
from datetime import date, timedelta

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from tests.bench.bench_latency import answer_time
from tests.bench.processes import timed_command
from tests.bench.support import median
from tests.support import GATEWAY, B

DAYS = 31
HOURS = 24 * DAYS
QUIET_ENROLMENTS = 20


def write_hours(path, sites):
    chance = random.Random(1)
    figures = [f"{wh / 1000:.3f}" for wh in range(100, 3000)]
    with path.open("w") as file:
        file.write("site_id,start,end,usage\n")
        for day in (date(2025, 1, 1) + timedelta(n) for n in range(DAYS)):
            edges = [f"{day} {hour:02}:00" for hour in range(24)] + [f"{day + timedelta(1)} 00:00"]
            hours = [f"{edges[hour]},{edges[hour + 1]}" for hour in range(24)]
            for site in sites:
                used = chance.choices(figures, k=24)
                file.writelines(f"{site},{hour},{kwh}\n" for hour, kwh in zip(hours, used, strict=True))
    return path


def floor(source, target):
    """Parse with types, sort, pack each site's day as scaled integers, and insert durably."""
    types = {
        "site_id": pa.string(),
        "start": pa.timestamp("s"),
        "end": pa.timestamp("s"),
        "usage": pa.float64(),
    }
    table = pyarrow.csv.read_csv(source, convert_options=pyarrow.csv.ConvertOptions(column_types=types))
    table = table.sort_by([("site_id", "ascending"), ("start", "ascending")])
    scaled = pc.round(pc.multiply(table["usage"], 1000)).cast(pa.int32()).combine_chunks()
    values = scaled.buffers()[1].to_pybytes()
    firsts = table.take(list(range(0, len(table), 24)))
    packed = (values[at : at + 96] for at in range(0, 4 * len(table), 96))
    days = zip(
        firsts["site_id"].to_pylist(), firsts["start"].cast(pa.int64()).to_pylist(), packed, strict=True
    )
    with closing(sqlite3.connect(target)) as db:
        db.executescript(
            "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL;"
            "CREATE TABLE days (site TEXT, day INTEGER, packed BLOB, PRIMARY KEY (site, day)) WITHOUT ROWID"
        )
        with db:
            db.executemany("INSERT INTO days VALUES (?, ?, ?)", days)


def prepared(bench, name, count):
    market = bench.market(name, time="2025-02-03T09:00")
    sites = market.add_sites(count)
    market.instance.database.close()
    return market, sites, write_hours(market.folder / "hours.csv", sites)


def size_of(home):
    return sum(path.stat().st_size for path in home.rglob("*") if path.is_file())


def timed_import(market, sites, path):
    timing = timed_command([*GATEWAY, "import", "reads", path, "--json", "--home", market.home])
    assert json.loads(timing.result)["added"] == len(sites) * HOURS
    return timing


def against_the_floor(bench, count):
    market, sites, path = prepared(bench, "intervals", count)
    intervals = count * HOURS
    least = median([bench.timed(floor, path, market.folder / f"floor{n}.db") for n in range(3)]).seconds
    print(f"{'The columnar floor (median of 3)':44} {intervals / least:,.0f} intervals/s", flush=True)
    timing = timed_import(market, sites, path)
    share = least / timing.seconds
    figure = f"{intervals / timing.seconds:,.0f}/s, {share:.2f} of the floor, {timing.megabytes:.0f} MB"
    bench.report(f"Intervals, {intervals:,} with their DIM files", figure, "0.25 or more", share >= 0.25)
    each = size_of(market.home) / intervals
    bench.report("Bytes an interval, all of the home", f"{each:.1f}", "30 or less", each <= 30)
    billing = timed_command([*GATEWAY, "bill", "--through", "2025-01-31", "--json", "--home", market.home])
    assert json.loads(billing.result)["bills"] == count
    ratio = billing.seconds / least
    figure = f"{billing.seconds:.1f} s, {ratio:.1f} times the floor's time"
    bench.report("The month's bill run on intervals", figure, "2 times or less", ratio <= 2)
    shutil.rmtree(market.folder)
    return timing


def ten_times(bench, count, small):
    market, sites, path = prepared(bench, "more intervals", 10 * count)
    timing = timed_import(market, sites, path)
    ratio = timing.seconds / small.seconds
    bench.report(
        f"Intervals, {10 * count:,} sites against {count:,}",
        f"{timing.seconds:.1f} s, {ratio:.1f} times, {timing.megabytes:.0f} MB",
        "12 times or less, under 1,000 MB",
        ratio <= 12 and timing.megabytes < 1000,
    )
    shutil.rmtree(market.folder)


def enrolments_meanwhile(bench, count):
    market, sites, path = prepared(bench, "intervals and enrolments", count)
    with market.serving() as daemon:
        sftp = daemon.paramiko(B)
        answer_time(market, B, sftp, [sites.pop()])
        quiet = sorted(answer_time(market, B, sftp, [sites.pop()]) for _ in range(QUIET_ENROLMENTS))
        command = [*GATEWAY, "import", "reads", path, "--home", market.home]
        times = []
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as importing:
            while importing.poll() is None and sites:
                times.append(answer_time(market, B, sftp, [sites.pop()]))
                time.sleep(0.1)
        assert importing.returncode == 0
    usual = quiet[len(quiet) // 2]
    ratio = max(times) / usual
    figure = f"{max(times):.2f} s of {len(times)}, {ratio:.1f} times a quiet one's {usual:.3f} s"
    bench.report("The slowest enrolment during that import", figure, "4 times or less", ratio <= 4)
    shutil.rmtree(market.folder)


def run(bench):
    count = bench.sites // 20
    small = against_the_floor(bench, count)
    enrolments_meanwhile(bench, count)
    ten_times(bench, count, small)
