"""The commands that someone new would guess."""

import re

from gateway.cli.commands import BY_TASK, COMMANDS
from tests.support import A, B, rows, run


def test_dash_h_is_help_at_every_level():
    for words in ((), ("site",), ("site", "list"), ("bill",), ("status",)):
        assert run(*words, "-h").out == run(*words, "--help").out != ""


def test_the_top_level_help_lists_each_command_once_under_its_task():
    said = run("--help").out
    assert sorted(re.findall(r"^  ([a-z]\w+)  ", said, re.MULTILINE)) == list(COMMANDS)
    assert [heading for heading in re.findall(r"^(\w.*):$", said, re.MULTILINE) if heading in BY_TASK] == [
        *BY_TASK
    ]
    assert said.index("Bills and money:") < said.index("  ledger  ") < said.index("Transaction files:")


def test_sites_are_listed_by_retailer_rate_and_day(market):
    first, second, third = map(market.site, (1, 2, 3))
    table = (
        f"site_id,rate,retailer_id,energized\n{first},1137,{A},yes\n{second},1137,{A},no\n{third},1137,{B},\n"
    )
    market.load("sites", table)
    market.send(B, "SRR", market.srr(B, first))

    def listed(*flags):
        return [site["site_id"] for site in market.run("site", "list", "--json", *flags).json]

    assert listed() == listed("--rate", "1137") == [first, second, third]
    assert listed("--retailer", B) == [third]
    assert listed("--retailer", B, "--on", "2025-01-16") == [first, third]
    assert (listed("--limit", "1"), listed("--rate", "4167")) == ([first], [])
    assert rows(market.run("site", "list", "--csv").out.encode())[2] == [second, A, "1137", "disconnected"]
    assert "no retailer" in market.run("site", "list", "--retailer", "100000009", expect=1).err
    assert "1137" in market.run("site", "list", "--rate", "1", expect=1).err


def test_a_site_disconnected_this_morning_is_listed_as_disconnected(equs):
    site = equs.add()
    equs.run("order", "raise", site, "--work", "disconnect", "--reason", "theft")
    equs.complete()
    assert [each["state"] for each in equs.run("site", "list", "--json").json] == ["disconnected"]
