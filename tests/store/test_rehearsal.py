from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict

import pytest

from gateway.imports.source import Source
from gateway.meter import dial_import, file_import
from gateway.operations.import_kinds import KINDS, preview
from gateway.store import schema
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
