"""docs/terms.md leaves out no article, and names only what exists."""

import re

import pytest

from gateway.cli.commands import COMMANDS
from gateway.cli.main import load
from gateway.instance.configuration import Configuration
from gateway.market.letters.terms import NoticeTerms
from tests.support import ROOT

_, EQUS, APEX = re.split(r"^## .*", (ROOT / "docs/terms.md").read_text("utf-8"), flags=re.M)
PARTS = {"equs": EQUS, "apex": APEX}
# How many sections each article has, from article 1 on, as the documents number them.
SECTIONS = {
    "equs": [0, 1, 6, 7, 3, 2, 4, 3, 2, 1, 1, 3, 2, 2, 2, 4, 1, 2, 0],
    "apex": [3, 3, 12, 7, 4, 4, 7, 3, 2, 2, 5, 9, 7, 4, 1, 4, 6, 11, 5, 3],
}
OTHER_ROWS = {"equs": {"1", "19", *(f"Appendix {letter}" for letter in "ABCD")}, "apex": {"Schedule A"}}


def covered(part):
    found = set()
    for cell in re.findall(r"^\| ([^|]+) \|", part, re.M):
        found.update(re.findall(r"(?:Appendix|Schedule) [A-Z]|^\d+(?![.\d])", cell))
        for article, first, last in re.findall(r"(?<![.\d])(\d+)\.(\d+)(?: to \d+\.(\d+))?", cell):
            found.update(f"{article}.{n}" for n in range(int(first), int(last or first) + 1))
    return found


@pytest.mark.parametrize("distributor", PARTS)
def test_every_article_has_a_row(distributor):
    counts = enumerate(SECTIONS[distributor], 1)
    sections = {f"{article}.{n}" for article, count in counts for n in range(1, count + 1)}
    assert (sections | OTHER_ROWS[distributor]) - covered(PARTS[distributor]) == set()


@pytest.mark.parametrize("distributor", PARTS)
def test_every_command_option_and_kind_of_notice_exists(distributor):
    kinds = Configuration().terms(distributor, "notices", NoticeTerms).kinds
    named = set(re.findall(r"`gateway ([^`]+)`", PARTS[distributor]))
    assert len(named) > 40
    for text in named:
        first, *words = text.split()
        assert first in COMMANDS, text
        command = load(first)
        while words and words[0] in getattr(command, "commands", {}):
            command = command.commands[words.pop(0)]
        assert not hasattr(command, "commands") or command.invoke_without_command, text
        options = {name for parameter in command.params for name in parameter.opts}
        allowed = options | kinds.keys() if text.startswith("notice send") else options
        assert set(words) <= allowed, text
