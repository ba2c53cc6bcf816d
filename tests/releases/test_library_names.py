"""A program that imports `rating`, `transactions` or `certs` of a release keeps working."""

import importlib
import json
from pathlib import Path

import pytest

from tests.releases.surface import described

RELEASED = json.loads((Path(__file__).parent / "0.1.0-names.json").read_text())


def still_takes(was, now):
    """Whether every call that fitted the old parameters fits the new."""
    old, new = was.split(), now.split()

    def positional(words):
        return [word.rstrip("=") for word in " ".join(words).partition("*")[0].split()]

    kept = all(word in new or f"{word}=" in new for word in old if word != "*")
    optional = all(word in old or word.endswith("=") or word.startswith("*") for word in new)
    return kept and optional and positional(new)[: len(positional(old))] == positional(old)


@pytest.mark.parametrize(
    ("now", "fits"),
    [
        ("a b= * c", True),
        ("a= b= d= * c e=", True),
        ("a b * c", False),
        ("b= a * c", False),
        ("a * b= c", False),
        ("a b= * c d", False),
        ("a b=", False),
    ],
)
def test_which_changes_of_parameters_break_a_caller(now, fits):
    assert still_takes("a b= * c", now) == fits


def test_every_released_name_is_there_and_takes_its_arguments():
    found = {}
    for path in {key.partition(":")[0] for key in RELEASED}:
        module = importlib.import_module(path)
        for name in dir(module):
            if f"{path}:{name}" in RELEASED:
                found |= described(module, name)
    assert [key for key in RELEASED if key not in found] == []
    changed = {
        key: (was, found[key])
        for key, was in RELEASED.items()
        if was is not None and (found[key] is None or not still_takes(was, found[key]))
    }
    assert changed == {}
