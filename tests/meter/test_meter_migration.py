"""The first release had one meter at a time, named only in a read's basis, and no record of a correction."""

from contextlib import closing
from datetime import date

import sqlalchemy as sa

from gateway.meter.corrections import as_read, is_measured
from gateway.meter.intervals import count, unpacked
from gateway.meter.packing import holding
from gateway.store import blobs, meters, reads, schema
from gateway.store.database import Database
from gateway.store.meters import METER_ERROR, Correction

READINGS = [("A", 1), ("A", 5), ("B", 5), ("B", 9), ("C", 12), ("C", 20)]
READS = [
    (1, 0, "40", False, '{"from_dial":0,"meter":"A","multiplier":1,"to_dial":40}', None),
    (2, 10, "110", False, '{"from_dial":0,"meter":"B","multiplier":1,"to_dial":110}', 2),
    (3, 10, "100", True, '{"adjusted":"a meter 10% fast"}', None),
    (4, 20, "7", False, "", None),
]
ADJUSTED = '{"first": "2025-01-05", "last": "2025-01-08", "meter_error": "10", "unauthorized": null}'


def test_meters_and_corrections_become_rows(tmp_path, database_url):
    with closing(Database(database_url or f"sqlite:///{tmp_path}/old.db")) as database:
        with database.write() as db:
            schema.upgrade(db, "0001")
            add = "INSERT INTO dial_readings VALUES ('s', :meter, :day, '0', NULL, '1', '1', '', false, '')"
            db.execute(sa.text(add), [{"meter": name, "day": date(2025, 1, day)} for name, day in READINGS])
            add = "INSERT INTO reads VALUES (:a, 's', :b, :end, :c, :d, '', :e, 1, :f)"
            db.execute(
                sa.text(add), [dict(zip("abcdef", row, strict=True), end=row[1] + 10) for row in READS]
            )
            add = "INSERT INTO audit_log VALUES (1, 0, 'staff', 'usage adjusted', 's', :detail, '')"
            db.execute(sa.text(add), {"detail": ADJUSTED})
        schema.bring_up_to_date(database)
        with database.read() as db:
            held = reads.overlapping(db, ["s"], 0)["s"]
            assert [(read.meter, read.usage) for read in held] == [("A", "40"), ("B", "100"), ("", "7")]
            assert (as_read(held[1]).usage, is_measured(held[1])) == ("110", True)
            assert [
                (m.meter, m.installed.day, m.removed and m.removed.day, m.removal_stated)
                for m in meters.of_site(db, "s")
            ] == [("A", 1, 5, False), ("B", 5, 12, True), ("C", 12, None, False)]
            error = Correction("s", METER_ERROR, "", date(2025, 1, 5), date(2025, 1, 9), "10")
            assert meters.corrections(db, ["s"]) == {"s": [error]}


def test_intervals_are_packed_by_the_day_and_their_files_compressed(tmp_path, database_url):
    hours = [
        {"at": 3600 * n, "usage": f"{n}.5", "estimated": n == 5, "facts": f'{{"peak_kw":{n % 7}}}'}
        for n in range(30)
    ]
    content = b"DIM,1\r\n" * 100
    with closing(Database(database_url or f"sqlite:///{tmp_path}/old.db")) as database:
        with database.write() as db:
            schema.upgrade(db, "0001")
            add = "INSERT INTO reads VALUES (:id, 's', :at, :end, :usage, :estimated, :facts, '', 1, NULL)"
            db.execute(sa.text(add), [dict(h, id=n, end=h["at"] + 3600) for n, h in enumerate(hours, 1)])
            db.execute(sa.text("INSERT INTO blobs VALUES (1, 700, '')"))
            db.execute(sa.text("INSERT INTO blob_chunks VALUES (1, 0, :data)"), {"data": content})
            old = sa.MetaData()
            old.reflect(db, only=["retailers", "mailbox"])
            for table, given in (("retailers", {}), ("mailbox", {"kind": "DIM", "blob_id": 1})):
                required = (c for c in old.tables[table].c if not c.nullable)
                ones = {c.name: c.type.python_type(1) for c in required}
                db.execute(old.tables[table].insert().values(ones | given))
        schema.bring_up_to_date(database, lambda at: date.fromordinal(1 + at // 86_400))
        with database.read() as db:
            held = reads.overlapping(db, ["s"], 0)["s"]
            assert b"".join(blobs.chunks(db, 1)) == content
            assert db.scalar(sa.text("SELECT length(data) FROM blob_chunks")) < 100
    assert [(count(read), read.usage) for read in held] == [(5, "12.5"), (1, "5.5"), (18, "270"), (6, "162")]
    assert [(r.start_at, r.usage, r.estimated, r.facts) for r in unpacked(held)] == [
        tuple(hour.values()) for hour in hours
    ]
    own = unpacked(held[2:3])
    assert held[2] == holding(held[2], own)
