"""Backup, restore, moving to PostgreSQL, and retention."""

import io
import time
import zipfile
from datetime import date

import pytest

from gateway.access import sessions, users
from gateway.errors import Refused
from gateway.exchange.folders import Folders
from gateway.instance.home import Instance
from gateway.store import schema, transfer
from gateway.store.database import MOVED, StorageUnavailable
from tests.console.desk import PASSWORD
from tests.console.test_access import app_code
from tests.portal.browsing import add_logins
from tests.settlement.zone import Zone, hours, jan, span
from tests.support import A, B, run, wait_for


def trade(market):
    sites = market.add_sites(3)
    market.send(B, "SRR", market.srr(B, sites[0], "T1"))
    market.clock("2025-02-01T09:00")
    market.load(
        "reads", "site_id,start,end,usage\n" + "".join(f"{s},2025-01-01,2025-01-31,620\n" for s in sites)
    )
    market.run("bill", "--through", "2025-01-31")
    return sites


def contents(instance):
    """Every row, but for the audit log's, which notes the backup itself."""
    with instance.database.read() as db:
        tables = [
            table
            for table in schema.all_tables().sorted_tables
            if table.name not in ("audit_log", "counters")
        ]
        return {table.name: sorted(map(repr, db.execute(table.select()))) for table in tables}


def carry_on(market, home, site):
    market.instance.database.close()
    market.home, market.instance = home, Instance.open(home)
    assert "Arrival: 2\r\n" in market.send(B, "SRR", market.srr(B, site, "T2"))
    assert market.records(B, "SRN")[-1]["status"] == "0000"
    market.run("audit")


@pytest.mark.parametrize("onto_postgresql", [False, True])
def test_a_backup_restores_whole_on_either_database(each_market, cluster, onto_postgresql):
    market, file, home = each_market, each_market.folder / "backup.zip", each_market.folder / "restored"
    sites = trade(market)
    market.run("backup", file)
    assert file.stat().st_mode & 0o077 == 0
    run("restore", file, "--home", home, "--database", cluster.new_database() if onto_postgresql else "")
    restored = Instance.open(home)
    assert restored.database.is_sqlite != onto_postgresql
    assert contents(restored) == contents(market.instance)
    key = "keys/ssh_host_ed25519_key"
    assert (home / key).read_bytes() == (market.home / key).read_bytes()
    carry_on(market, home, sites[1])


def put_a_row_in_each(market, names):
    """Of the tables whose rows mean nothing to the audit."""
    samples = {str: "é", int: 7, bool: True, date: jan(2)}
    with market.instance.database.write() as db:
        for table in (schema.all_tables().tables[name] for name in names):
            plain = [column for column in table.c if not column.foreign_keys]
            row = {column.name: samples[column.type.python_type] for column in plain}
            db.execute(table.insert().values(row | ({"retailer_id": A} if "retailer_id" in table.c else {})))


def test_settlement_the_portal_and_a_second_factor_survive_every_way_of_copying(market, cluster):
    zone, key = Zone(market), "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ"
    zone.two_sites()
    zone.table("loss-factors", "loss_class,start,end,percent", "PRI,2025-01-01,,1")
    zone.table("profiles", "profile_class,start,end,weight", f"LIGHT,{span(hours(jan(1))[0])},1")
    zone.settle(jan(1), jan(2))
    add_logins(market)
    users.start_totp(market.instance, "ann", key, app_code(key, time.time()), "test")
    put_a_row_in_each(market, ["portal_sends", "key_requests", "notice_addresses", "notices_emailed"])
    put_a_row_in_each(market, ["import_steps", "accepted_imports", "left_out_rows"])
    put_a_row_in_each(market, ["forms_sent", "temperatures", "settlement_looks"])
    before, settled = contents(market.instance), zone.shown(jan(1), jan(2))
    assert all(rows for name, rows in before.items() if name.startswith("settlement"))
    assert before["system_load"] and before["load_points"] and key not in str(before["console_users"])

    def assert_whole():
        market.instance.database.close()
        market.instance = Instance.open(market.home)
        assert contents(market.instance) == before and zone.shown(jan(1), jan(2)) == settled

    for number, url in enumerate([cluster.new_database(), ""]):
        file = market.folder / f"backup{number}.zip"
        market.run("backup", file)
        market.home = market.folder / f"restored{number}"
        market.run("restore", file, "--database", url)
        assert_whole()
    market.run("move", "--database", cluster.new_database())
    assert_whole()
    later = int(time.time()) + 90
    with pytest.raises(Refused, match="code"):
        sessions.prove(market.instance, "portal", "ann", PASSWORD, "", "127.0.0.1", later)
    sessions.prove(market.instance, "portal", "ann", PASSWORD, app_code(key, later), "127.0.0.1", later)


def test_a_backup_taken_in_the_middle_of_a_file_finishes_it_after_a_restore(market):
    sites, file = market.add_sites(20_000), market.folder / "backup.zip"
    with market.serving() as daemon:
        content = "".join(market.srr(B, site) for site in sites).encode()
        daemon.paramiko(B).putfo(io.BytesIO(content), f"/upload/{market.name('SRR', B)}")
        market.run("backup", file)
    market.home = market.folder / "restored"
    market.run("restore", file)
    market.instance = Instance.open(market.home)
    with market.serving():
        answers = wait_for(lambda: market.records(B, "SRN"))
    assert [(r["site_id"], r["status"]) for r in answers] == [(site, "0000") for site in sites]


def test_nothing_is_overwritten_and_a_bad_backup_leaves_no_instance(market):
    file, home = market.folder / "backup.zip", market.folder / "restored"
    market.run("backup", file)
    assert "never replaces" in market.run("backup", file, expect=1).err
    assert "not empty" in market.run("restore", file, expect=1).err
    damaged = bytearray(file.read_bytes())
    with zipfile.ZipFile(file, "a") as archive:
        database = archive.getinfo("gateway.db")
        damaged[database.header_offset + database.compress_size // 2] ^= 0xFF
        archive.writestr("../../outside", "x")
    for bad in (market.file(bytes(damaged)), market.file("text"), file):
        assert "not a gateway backup" in run("restore", bad, "--home", home, expect=1).err
        assert not home.exists()


def test_a_file_that_was_left_behind_says_so(market):
    [site] = market.add_sites(1)
    with market.instance.database.write() as db:
        transfer.fence(db, MOVED)
    for refused in (
        market.load("sites", f"site_id,rate\n{market.site(2)},1137\n", expect=1),
        market.load("reads", f"site_id,start,end,usage\n{site},2025-01-01,2025-01-02,5\n", expect=1),
        market.run("bill", "--through", "2025-01-10", expect=1),
    ):
        assert "has moved to PostgreSQL" in refused.err and "settings.toml" in refused.err


def test_one_command_moves_to_postgresql_and_closes_the_old_file(market, cluster):
    sites, url = trade(market), cluster.new_database()
    with market.serving():
        assert "stop it first" in market.run("move", "--database", url, expect=1).err
    before = contents(market.instance)
    market.run("move", "--database", url)
    assert contents(Instance.open(market.home)) == before
    with pytest.raises(StorageUnavailable, match="has moved"):
        Folders(market.instance, B, "live", "test").accept("late.CSV", io.BytesIO(b"x"))
    carry_on(market, market.home, sites[1])


def test_pruning_keeps_bills_and_whatever_is_uncollected_or_recent(each_market):
    market = each_market
    sites = trade(market)
    market.collect(B)
    market.clock("2027-06-01T09:00")
    assert market.run("prune", "--keep-years", "3", "--json").json["files"] == 0
    assert "at least 3" in market.run("prune", "--keep-years", "2", expect=1).err
    market.clock("2029-01-01T09:00")
    # B's DCM alone: the SRR, its receipt and SRN stay while A has not collected the SRO.
    assert market.run("prune", "--keep-years", "3", "--dry-run", "--json").json["files"] == 1
    assert all(market.collect(A).values())
    market.clock("2033-01-01T09:00")
    # Both DCMs, and the SRR with its receipt, SRN and SRO.
    assert market.run("prune", "--keep-years", "3", "--json").json["files"] == 6
    assert "Repeated: 1" in market.send(B, "SRR", market.srr(B, sites[0], "T1"))
    assert market.records(B, "SRN")[0]["switch_date"] == "20250116"
    market.run("audit")
