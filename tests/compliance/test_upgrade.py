"""The tests that release 0.1.0 lacked take nothing from what was earned or configured under it."""

import json
import shutil

import pytest

from gateway.compliance.record import carry_over
from gateway.instance.home import Instance
from gateway.store.certification import find_records
from tests.compliance.support import edit, sit, standing
from tests.layouts import restart
from tests.support import ROOT, Market, init, run

CERTIFIED = "100000009"
ADDED = ["de-enrolled", "energized", "disconnected", "reads-done", "intervals", "history", "settlement"]


@pytest.fixture
def released(tmp_path):
    """The first release's demo, in which one retailer earned a record. It was saved without its keys."""
    market = Market.__new__(Market)
    market.folder, market.home = tmp_path, tmp_path / "home"
    run("restore", ROOT / "tests/releases/0.1.0-equs.zip", "--home", market.home)
    init(tmp_path / "other", "equs")
    shutil.copytree(tmp_path / "other/keys", market.home / "keys", dirs_exist_ok=True)
    market.instance = Instance.open(market.home)
    yield market
    market.instance.database.close()


def states(market):
    tests = market.run("certification", "show", CERTIFIED, "--json").json["tests"]
    return {test["test"]: test["state"] for test in tests if test["state"] != "passed"}


def certification(market):
    items = market.run("qualification", "show", CERTIFIED, "--json").json["items"]
    return next(item for item in items if item["item"] == "certification")


def test_a_certified_retailer_is_excused_even_when_its_record_is_carried_over(released):
    assert states(released) == dict.fromkeys(ADDED, "excused")
    assert certification(released)["evidence"] == "record 1, layout version 1"

    edit(released, "markets/electricity/profile.toml", 'version = "1"', 'version = "2"')
    carry_over(released.instance)
    assert certification(released)["evidence"] == "record 2, layout version 2"
    assert states(released) == dict.fromkeys(ADDED, "excused")

    with released.instance.database.read() as db:
        [record] = find_records(db, version="2")
    named = {test["test"] for test in json.loads(record.document)["tests"]}
    assert len(named) == 14 and named.isdisjoint(ADDED)


def test_a_newcomer_is_not_excused_and_passes_beside_an_old_copy_of_the_common_tests(newcomer):
    newcomer.run("config", "copy", "compliance/common.toml")
    restart(newcomer)
    assert [standing(newcomer, test)["needed"] for test in ADDED] == [2] * len(ADDED)
    assert {sit(newcomer, test).outcome for test in ADDED} == {"passed"}
