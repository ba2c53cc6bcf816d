"""Every command, argument, flag and JSON key of a release is still there."""

import json
from pathlib import Path

import pytest

from gateway.cli.commands import COMMANDS
from gateway.cli.main import gateway, load
from tests.releases.surface import command_lines
from tests.releases.tour import TOURS, Tour

LINES = json.loads((Path(__file__).parent / "0.1.0-commands.json").read_text())
KEYS = json.loads((Path(__file__).parent / "0.1.0-keys.json").read_text())


def test_every_released_command_takes_its_arguments_and_flags():
    found = command_lines({"": gateway()}) | command_lines({name: load(name) for name in COMMANDS})
    assert {line: found.get(line) for line in LINES} == LINES
    newly_required = [
        line
        for line, usage in found.items()
        if "required" in usage and line not in LINES and line.rpartition(" ")[0] in LINES
    ]
    assert newly_required == []


def test_the_tours_reach_every_released_command_that_prints_json():
    toured = {f"gateway {name} --json" for names in KEYS.values() for name, keys in names.items() if keys}
    assert toured == {line for line in LINES if line.endswith(" --json")}


@pytest.mark.parametrize("take", TOURS, ids=lambda take: take.__name__)
def test_every_released_json_key_is_printed(take, tmp_path, request):
    tour = Tour(tmp_path, LINES)
    take(tour, lambda: request.getfixturevalue("cluster").new_database())
    gone = {name: set(keys) - tour.keys[name] for name, keys in KEYS[take.__name__].items()}
    assert {name: keys for name, keys in gone.items() if keys} == {}
