"""The fuzzers' seeds, and every input that once crashed a parser, are read or refused cleanly."""

import pytest

from tests.fuzz.targets import FINDINGS, TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_no_known_input_crashes_its_parser(name):
    inputs = TARGETS[name].seeds + [path.read_bytes() for path in FINDINGS.glob(f"{name}-*")]
    assert inputs
    for data in inputs:
        TARGETS[name].parse(data)
