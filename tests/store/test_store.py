"""The store, on each database."""

import random
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from gateway.store import blobs, counters, schema, sites
from tests.support import B, run


def test_the_migrations_build_exactly_the_declared_tables(each_market):
    with each_market.instance.database.read() as db:
        assert compare_metadata(MigrationContext.configure(db), schema.all_tables()) == []


def test_a_newer_schema_is_refused(each_market):
    with each_market.instance.database.write() as db:
        db.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    assert "from a newer release" in each_market.run("status", expect=1).err


def test_init_does_not_take_over_a_home_or_a_database(each_market, tmp_path):
    init = ("init", "--distributor", "equs", "--id", "0990")
    assert "already holds" in each_market.run(*init, expect=1).err
    url = each_market.instance.settings.database or f"sqlite:///{each_market.home}/gateway.db"
    assert "already holds" in run(*init, "--home", tmp_path / "other", "--database", url, expect=1).err


def test_a_database_that_is_down_gives_a_plain_error(tmp_path):
    url = f"postgresql://gateway:secret@/none?host={tmp_path}"
    error = run(
        "init", "--distributor", "equs", "--id", "0990", "--home", tmp_path, "--database", url, expect=1
    ).err
    assert "the database is unavailable" in error
    assert "secret" not in error


def test_bytes_come_back_whole_and_from_any_offset(each_market):
    content = random.Random(3).randbytes(2 * blobs.CHUNK + 5)
    with each_market.instance.database.write() as db:
        blob_id = blobs.store(db, [content[:7], content[7:]])
        assert b"".join(blobs.chunks(db, blob_id)) == content
        for offset in (0, 7, blobs.CHUNK + 7, len(content) - 1):
            start, chunk = blobs.chunk_at(db, blob_id, offset)
            assert chunk[offset - start] == content[offset]


def test_numbers_are_gapless_under_contention_and_rollback(each_market):
    def take(n):
        try:
            with each_market.instance.database.write(exclusive=False) as db:
                [number] = counters.take(db, "n")
                if n % 4 == 0:
                    raise LookupError
            return number
        except LookupError:
            return None

    with ThreadPoolExecutor(4) as pool:
        assert sorted(filter(None, pool.map(take, range(40)))) == list(range(1, 31))


def test_a_reader_keeps_its_view_while_a_writer_commits(each_market):
    database = each_market.instance.database
    with database.read() as reader:
        assert counters.get(reader, "n") == 0
        with database.write() as writer:
            counters.put(writer, "n", 5)
        assert counters.get(reader, "n") == 0


def test_a_site_cannot_have_two_retailers_on_one_day(each_market):
    [site] = each_market.add_sites(1)
    database = each_market.instance.database
    with pytest.raises(database.engine.dialect.loaded_dbapi.IntegrityError), database.write() as db:
        sites.add_service(db, [sites.Service(site, sites.service_of(db, [site])[site][0].start, B)])


@pytest.mark.parametrize(
    ("damage", "finding"),
    [
        ("UPDATE blob_chunks SET data = substr(data, 2)", "is damaged"),
        ("DELETE FROM requests", "counts of arrival 1"),
        ("DELETE FROM mailbox WHERE folder = 'receipts'", "has no receipt"),
        ("DELETE FROM journal", "1 files were acknowledged"),
        ("DELETE FROM service", "has no retailer"),
        ("UPDATE audit_log SET actor = 'nobody' WHERE number = 2", "entry 2 was altered"),
        ("DELETE FROM audit_log WHERE number > 3", "has lost its entries"),
    ],
)
def test_the_audit_finds_damage(each_market, damage, finding):
    each_market.send(B, "SRR", each_market.srr(B, each_market.add_sites(1)[0]))
    each_market.run("audit")
    with each_market.instance.database.write() as db:
        db.execute(sa.text(damage))
    assert finding in each_market.run("audit", expect=1).out


def test_a_bulk_insert_that_fails_part_way_keeps_no_row(each_market):
    database = each_market.instance.database
    new = [sites.Site(f"site {n}", None, "", "", "", sites.ALWAYS) for n in range(300)]
    new[200] = new[0]
    with pytest.raises(Exception, match=r"(?i)unique"), database.write() as db:
        sites.add(db, new)
    with database.read() as db:
        assert sites.count(db) == 0
