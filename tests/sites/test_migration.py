"""The first release kept whole states, and knew a permanent disconnect only by its order."""

from contextlib import closing
from datetime import UTC, datetime

import pytest
import sqlalchemy as sa

from gateway.sites import dated
from gateway.store import schema, sites, unbilled
from gateway.store.database import Database
from gateway.store.sites import ALWAYS, Change
from tests.life import jan

FACTS = '{"contract_demand":20.5,"primary_metering":true,"service":"sales"}'
# Each site's states after its first, and the day of January on which it was permanently disconnected.
OLD = {
    "changed": ([(5, "2", True, FACTS), (6, "2", True, FACTS), (9, "2", False, '{"meters":2}')], None),
    "cut": ([(11, "1", False, ""), (20, "2", False, "")], 10),
    "long off": ([(3, "1", False, "")], 10),
    "rebuilt": ([(11, "1", False, ""), (20, "1", True, "")], 10),
    "same day": ([], 10),
}


def insert(db, table, **values):
    columns = sa.Table(table, sa.MetaData(), autoload_with=db)
    empty = {c.name: "" for c in columns.c if not c.nullable and isinstance(c.type, sa.Text)}
    db.execute(columns.insert().values(empty | values))


def at(day, hour):
    return int(datetime(2025, 1, day, hour, tzinfo=UTC).timestamp())


@pytest.mark.parametrize("day_starts", [7, 15], ids=["electricity", "gas"])
def test_states_become_changes_and_permanent_disconnects_retire(tmp_path, database_url, day_starts):
    with closing(Database(database_url or f"sqlite:///{tmp_path}/old.db")) as database:
        with database.write() as db:
            schema.upgrade(db, "0001")
            for number, (site, (states, cut)) in enumerate(OLD.items(), 1):
                insert(db, "sites", id=site, added_on=jan(1))
                insert(db, "unbilled", site_id=site, from_at=at(31, day_starts))
                for day, rate, on, facts in [(0, "1", True, ""), *states]:
                    start = jan(day) if day else ALWAYS
                    insert(db, "site_states", site_id=site, start=start, rate=rate, energized=on, facts=facts)
                if cut:
                    work = {"effect": "off", "reason": "permanent", "worked_at": at(cut + 1, day_starts) - 60}
                    insert(
                        db, "field_orders", id=number, site_id=site, not_before=jan(1), received_at=0, **work
                    )
        schema.bring_up_to_date(database)
        with database.read() as db:
            states, changes = sites.states_of(db, list(OLD)), sites.changes_of(db, list(OLD))
            queued = {row.site_id: row.from_at for row in unbilled.page(db, "", 10)}
    assert {site: [(s.start.day, s.retired) for s in own[1:]] for site, own in states.items()} == {
        "changed": [(5, False), (9, False)],
        "cut": [(11, True), (20, True)],
        "long off": [(3, False), (11, True)],
        "rebuilt": [(11, True), (20, False)],
        "same day": [],
    }
    assert all(own == dated.states(own[0], changes.get(site, [])) for site, own in states.items())
    assert states["changed"][1].facts == FACTS
    assert Change("changed", "fact service", "", jan(9)) in changes["changed"]
    assert (queued["cut"], queued["changed"]) == (at(10, day_starts), at(31, day_starts))
