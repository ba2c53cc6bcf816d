"""Someone who can write to the database, and has not got the home, cannot hide a change to the log."""

import hashlib
import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from gateway.instance.home_secret import AUDIT_START_FILE, SECRET_FILE, secret_key

LAST = "(SELECT max(number) FROM audit_log)"
CUT_BACK = (
    f"DELETE FROM audit_log WHERE number = {LAST}; UPDATE counters SET value = {LAST} WHERE name = 'audit'"
)
FORGET_THE_KEY = "DELETE FROM counters WHERE name IN ('audit first keyed', 'audit seal')"
EDIT = "UPDATE audit_log SET actor = 'someone else' WHERE number = 2"


def change(market, script):
    with closing(sqlite3.connect(market.home / "gateway.db")) as db:
        db.executescript(script)


def rechain_with_no_key(market, through=1_000):
    """As release 0.1.0 made its digests."""
    with closing(sqlite3.connect(market.home / "gateway.db")) as db, db:
        previous = ""
        query = (
            "SELECT number, at, actor, action, subject, detail FROM audit_log WHERE number <= ? ORDER BY 1"
        )
        for entry in db.execute(query, (through,)).fetchall():
            previous = hashlib.sha256(json.dumps([previous, *entry]).encode()).hexdigest()
            db.execute("UPDATE audit_log SET digest = ? WHERE number = ?", (previous, entry[0]))


def as_if_just_upgraded(market):
    rechain_with_no_key(market)
    change(market, FORGET_THE_KEY)
    for name in (AUDIT_START_FILE, SECRET_FILE):
        (market.home / name).unlink()


def breaks(market):
    return market.run("audit", "--json", expect=None).json["checks"]["the audit log is unbroken"]


@pytest.mark.parametrize(
    "script",
    [
        EDIT,
        "DELETE FROM audit_log WHERE number = 2",
        f"DELETE FROM audit_log WHERE number = {LAST}",
        CUT_BACK,
        "DELETE FROM audit_log; DELETE FROM counters WHERE name LIKE 'audit%'",
    ],
)
def test_an_edit_or_a_removal_shows(market, script):
    assert not breaks(market)
    change(market, script)
    assert breaks(market)


def test_a_log_that_was_cut_back_still_shows_it_after_more_entries(market):
    change(market, CUT_BACK)
    market.clock("2025-01-16T09:00")
    assert breaks(market)


def test_a_forged_log_cannot_pass_for_one_from_before_the_key(market):
    change(market, f"{EDIT}; {FORGET_THE_KEY}")
    rechain_with_no_key(market)
    assert breaks(market)
    market.clock("2025-01-16T09:00")
    assert breaks(market)


def test_old_entries_stay_checkable_and_the_first_keyed_one_vouches_for_them(market):
    as_if_just_upgraded(market)
    assert not breaks(market)
    market.clock("2025-01-16T09:00")
    assert not breaks(market)
    first_keyed = int((market.home / AUDIT_START_FILE).read_text())
    change(market, EDIT)
    assert breaks(market) == ["audit log entry 2 was altered, or one before it removed"]
    rechain_with_no_key(market, through=first_keyed - 1)
    assert breaks(market) == [f"audit log entry {first_keyed} was altered, or one before it removed"]


def test_upgraded_nodes_each_make_the_same_secret_and_keep_it_private(market):
    as_if_just_upgraded(market)
    other = shutil.copytree(market.home, market.folder / "other")
    assert secret_key(market.home, "one") == secret_key(other, "one") != secret_key(other, "another")
    assert (other / SECRET_FILE).stat().st_mode & 0o077 == 0


def test_another_secret_does_not_check_the_log_and_a_damaged_one_is_named(market):
    (market.home / SECRET_FILE).write_text("00" * 32)
    assert breaks(market)
    (market.home / SECRET_FILE).write_text("")
    assert "home_secret is damaged" in market.run("audit", expect=1).err
