"""A large CSV is read as coded columns. Each form of reads must mean there what it does in a small one."""

from datetime import datetime, timedelta

import pytest

from gateway.meter.intervals import unpacked
from tests.meter.support import held
from transactions import grids

# The clocks skip 02:00 on March 9.
STARTS = [
    at for n in range(72) if (at := datetime(2025, 3, 8) + timedelta(hours=n)) != datetime(2025, 3, 9, 2)
]
HOUR = timedelta(hours=1)

FORMS = {
    "site_id,start,usage,unit": lambda at, n: f"{at},{n - 9}00,Wh",
    "site_id,start,usage,peak_kw,read_quality": lambda at, n: (
        f"{at},{n},{n % 5 or ''},{'estimated' if n > 60 else ''}"
    ),
    "site_id,date,hour_ending,usage,exported,meter": lambda at, n: (
        f"{at.date()},{at.hour + 1},{n},{n % 3},M1"
    ),
    "site_id,start,end,usage,tz": lambda at, n: (
        f"{STARTS[0] + n * HOUR},{STARTS[0] + (n + 1) * HOUR},{n}.5,MST"
    ),
}


def imported(life, monkeypatch, header, row, *, large, expect=0):
    monkeypatch.setattr(grids, "_FEWEST_TO_SPLIT", 0 if large else 10**6)
    monkeypatch.setattr(grids, "_SPLIT_AT_ONCE", 1500)
    sites = life.add(), life.add()
    text = "".join(f"{site},{row(at, n)}\n" for n, at in enumerate(STARTS) for site in sites)
    done = life.load("reads", f"{header}\n{text}", "--json", expect=expect)
    found = [read._replace(site_id="", id=0, import_number=0) for site in sites for read in held(life, site)]
    return done.json, found


@pytest.mark.parametrize("header", FORMS)
def test_the_same_reads_are_stored(spring, monkeypatch, header):
    _, small = imported(spring, monkeypatch, header, FORMS[header], large=False)
    _, large = imported(spring, monkeypatch, header, FORMS[header], large=True)
    assert large == small
    assert len(unpacked(large)) == 2 * len(STARTS)


def test_the_same_lines_are_refused(spring, monkeypatch):
    faults = {
        3: "soon,1,",
        20: "2025-03-08 20:00,lots,",
        40: "2025-03-09 17:00,,",
        60: "2025-03-10 13:00,-1,2",
    }

    def row(at, n):
        return faults.get(n, f"{at},1,")

    header = "site_id,start,usage,exported"
    small, _ = imported(spring, monkeypatch, header, row, large=False, expect=1)
    large, stored = imported(spring, monkeypatch, header, row, large=True, expect=1)
    assert (large, stored) == (small, [])
    assert all(f"line {2 * n + 3}: " in str(large) for n in faults)
