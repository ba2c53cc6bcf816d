"""Each gas demo plays against its daemon, and ends with books that add up."""

import pytest

from tests.support import run


@pytest.mark.parametrize(
    ("distributor", "told"),
    [
        ("apex", "no nomination from you"),
        ("gazifere", "Banked gas sold, contract T-100: 2,105 m³ at $0.1418"),
        ("enbridge", "deficiency, contract LV-200: 27,150 m³ at $0.05, $1,357.50"),
    ],
)
def test_the_demo(tmp_path, distributor, told):
    story = run("demo", "--once", "--distributor", distributor, "--home", tmp_path / "home").out
    assert told in story
    assert "The audit passed" in story
