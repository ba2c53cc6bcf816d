import json
from contextlib import closing

import pytest
import sqlalchemy as sa

from gateway.store import import_steps, schema
from gateway.store.database import Database


@pytest.mark.parametrize("accepted", [0, 1])
def test_the_steps_of_a_file_of_sites_are_kept_if_it_was_accepted(tmp_path, database_url, accepted):
    with closing(Database(database_url or f"sqlite:///{tmp_path}/old.db")) as database:
        with database.write() as db:
            schema.upgrade(db, "0014")
            step = json.dumps({"effective": {"day": "2025-01-10"}, "added": []})
            db.execute(sa.text("INSERT INTO site_import_steps VALUES (3, :step)"), {"step": step})
            db.execute(sa.text("INSERT INTO counters VALUES ('site import accepted', :n)"), {"n": accepted})
        schema.bring_up_to_date(database)
        with database.read() as db:
            kept = import_steps.first(db, "sites")
            assert import_steps.accepted(db) == (["sites"] if accepted else [])
        assert kept == ((3, '{"effective": "2025-01-10", "added": []}') if accepted else None)
