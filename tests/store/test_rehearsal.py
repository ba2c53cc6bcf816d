from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict

import pytest
import sqlalchemy as sa

from gateway.imports.source import Source
from gateway.instance.home import Instance
from gateway.meter import dial_import, file_import
from gateway.operations.import_kinds import KINDS, preview
from gateway.store import reads, schema
from gateway.store.rehearsal import rehearsal
from tests.life import der
from tests.support import A


def contents(life):
    with life.instance.database.read() as db:
        return {name: db.execute(table.select()).all() for name, table in schema.all_tables().tables.items()}


@pytest.mark.parametrize("rows_a_step", [1, 100])
def test_a_preview_reports_what_the_import_will_while_another_has_the_lock(each, monkeypatch, rows_a_step):
    for module in (dial_import, file_import):
        monkeypatch.setattr(module, "ROWS_A_STEP", rows_a_step)
    one, other = each.add(), each.add()
    each.read(one, "2025-01-01", "2025-01-05", 5)
    each.ask(der(A, one))
    each.clock("2025-01-16T15:00")
    files = {
        "reads": f"site_id,start,end,usage\n{one},2025-01-01,2025-01-05,6\n{one},2025-01-08,2025-01-09,7",
        "dials": f"site_id,meter,date,reading\n{other},M,2025-01-02,5\n{other},M,2025-01-09,8",
        "orders": "order_id,result,completed_at\n1,done,2025-01-16 14:00",
        "payments": f"retailer_id,date,amount,reference\n{A},2025-01-10,5,a",
        "sites": f"site_id,rate\n{each.site(7)},1137",
    }
    for name, text in files.items():
        source, before = Source(each.file(text)), contents(each)
        with ThreadPoolExecutor(1) as pool, each.instance.database.write():
            previewed = pool.submit(preview, each.instance, KINDS[name], source, "pat", {}).result(30)
        assert contents(each) == before
        real = KINDS[name].load(each.instance, source, "pat")
        assert real.added + real.changed
        assert asdict(previewed) | {"files": len(previewed.files)} == asdict(real) | {
            "files": len(real.files)
        }


@pytest.mark.parametrize("rows_a_step", [1, 100])
def test_a_rehearsal_copies_only_the_reads_that_it_changes_and_sees_them_all(each, monkeypatch, rows_a_step):
    monkeypatch.setattr(file_import, "ROWS_A_STEP", rows_a_step)
    site, header = each.add(), "site_id,meter,start,end,usage\n"
    day = f"{site},M,2025-01-{{0:02}},2025-01-{{0:02}},{{1}}\n".format
    each.load("reads", header + "".join(day(n, n) for n in range(1, 11)))
    source = Source(each.file(header + day(3, 33) + day(11, 11)))

    def seen(db):
        held = reads.overlapping(db, [site], 0)[site]
        assert reads.latest(db, [site])[site] == held[-1]
        return (
            [read.usage for read in held],
            reads.runs(db, [site]),
            len(reads.ever_held(db, site, 0, 1 << 40)),
        )

    stand_in = Instance(each.instance.home, each.instance.settings)
    with rehearsal(each.instance.database) as stand_in.database, stand_in.database.read() as db:
        file_import.import_reads(stand_in, source, "pat")
        rehearsed = seen(db)
        copied = sa.text("SELECT usage FROM reads")
        assert sorted(map(int, db.scalars(copied))) == [3, 10, 11, 33]
        # A query that knows nothing of rehearsals still finds every read.
        assert db.scalar(sa.select(sa.func.count()).select_from(reads.reads).where(reads.is_live())) == 11
        assert seen(db) == rehearsed
    file_import.import_reads(each.instance, source, "pat")
    with each.instance.database.read() as db:
        assert seen(db) == rehearsed
