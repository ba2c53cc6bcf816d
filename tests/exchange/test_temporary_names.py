"""Which uploads wait for a rename, and what happens when none comes."""

import io

import pytest

from gateway.exchange.folders import Folders
from gateway.exchange.temporary_names import is_doubtful, is_temporary
from gateway.exchange.unrenamed import follow_up
from gateway.store import journal
from tests.support import B

STEM = f"SRR_{B}_0990_20250115090000"


def test_each_kind_of_name(market):
    def kinds(*names, area="live"):
        profile = market.instance.profile
        return {(is_temporary(profile, name), is_doubtful(profile, area, name)) for name in names}

    marked = (
        f".{STEM}.CSV",
        f"~{STEM}.CSV",
        f"TMP_{STEM}.CSV",
        f"{STEM}.TMP",
        f"{STEM}.CSV.81",
        f"{STEM}.xml_",
    )
    assert kinds(*marked) == {(True, False)}
    misnamed = ("sites.csv", STEM, f"{STEM}.CSV.txt", f"{STEM}.CSV.pgp", "START.txt", f"{STEM}.tmp.CSV")
    assert kinds(*misnamed) == {(False, True)}
    assert kinds(f"{STEM}.CSV", f"{STEM}_part 2.xml", "START.txt", area="test") == {(False, False)}


@pytest.mark.parametrize("area", ["live", "test"])
def test_a_forgotten_file_is_reported_once_and_can_still_be_renamed(each_market, area):
    market, folders = each_market, Folders(each_market.instance, B, area, "sftp")
    folders.accept(f".{STEM}.CSV", io.BytesIO(b"kept"))
    follow_up(market.instance)
    assert folders.listing("receipts") == []

    market.clock("2025-01-15T10:05")
    follow_up(market.instance)
    (notice,) = folders.listing("receipts")
    assert f"File: .{STEM}.CSV".encode() in folders.chunk(notice, 0)[1]
    assert f".{STEM}.CSV" in market.run("status", expect=None).out
    folders.remove("receipts", notice.name)
    follow_up(market.instance)
    assert folders.listing("receipts") == []

    folders.rename_upload(f".{STEM}.CSV", f"{STEM}.CSV")
    with market.instance.database.read() as db:
        assert (journal.known(db, 1).name, journal.known(db, 1).size) == (f"{STEM}.CSV", 4)


def test_a_file_held_by_a_daemon_that_stopped_is_taken_later(market):
    Folders(market.instance, B, "live", "sftp").hold("sites.csv", io.BytesIO(b"x"))
    for time, arrivals in (("09:00", 0), ("09:02", 1), ("09:03", 1)):
        market.clock(f"2025-01-15T{time}")
        follow_up(market.instance)
        with market.instance.database.read() as db:
            assert journal.totals(db)["files"] == arrivals
