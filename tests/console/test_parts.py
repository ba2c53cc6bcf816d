"""The pieces of pages that are plain functions."""

from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.console.file_lines import read_lines
from gateway.instance.configuration import Configuration
from gateway.web import charts


@pytest.fixture(scope="module")
def profile(tmp_path_factory):
    return Configuration(tmp_path_factory.mktemp("home")).profile("electricity")


@given(
    lines=st.lists(st.text("aé,7", min_size=1, max_size=6), min_size=1, max_size=20),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    ends=st.booleans(),
    size=st.integers(1, 30),
    wanted=st.sets(st.integers(1, 22)),
)
def test_a_line_is_found_however_the_file_was_cut_into_chunks(profile, lines, ending, ends, size, wanted):
    data = (ending.join(lines) + ending * ends).encode()
    chunks = [data[start : start + size] for start in range(0, len(data), size)]
    found = read_lines(profile, None, chunks, sorted(wanted))
    assert [line[:2] for line in found] == [(n, line) for n, line in enumerate(lines, 1) if n in wanted]


def test_raw_bytes_are_escaped_and_fields_decoded(profile):
    data = b"SRR;1;20250115090000;100000001;;0990;0990000000013;;Ren\xe9e\x1b;;more\r\n"
    [line] = read_lines(profile, profile.layout("SRR"), [data], [1])
    assert r"Ren\xe9e\x1b" in line.raw
    assert [cell[:2] for cell in line.cells[-3:]] == [
        ("account_number", r"Renée\x1b"),
        ("reference", ""),
        ("extra", "more"),
    ]


@given(st.lists(st.decimals(-(10**9), 10**9, places=3) | st.none(), max_size=40))
def test_every_bar_is_inside_its_chart_and_on_its_side_of_zero(values):
    plot = charts.plot([{"label": "", "v": value} for value in values], "label", ["v"], [])
    [zero] = [y for y, text in plot.ticks if text == "0"]
    assert 2 <= len(plot.ticks) <= 7
    assert [bar.point["v"] for bar in plot.bars] == [value for value in values if value]
    for bar in plot.bars:
        assert -1.01 <= bar.y <= bar.y + bar.height <= 100.01
        assert bar.y < zero if bar.point["v"] > Decimal(0) else bar.y + bar.height >= zero - 0.01
