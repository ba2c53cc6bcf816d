"""A command imports what it needs and no more."""

import subprocess
import sys

import pytest

_PROBE = """
import atexit, sys
from gateway.cli.main import main
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
main()
"""
_HEAVY = {
    "alembic",
    "cryptography",
    "holidays",
    "jinja2",
    "lxml",
    "psycopg",
    "python_calamine",
    "reportlab",
    "rich",
    "sqlalchemy.dialects.postgresql",
    "twisted",
}


def imported(*args):
    done = subprocess.run([sys.executable, "-c", _PROBE, *args], capture_output=True, text=True, check=True)
    return set(done.stderr.split())


def test_showing_the_clock_loads_no_other_command_and_no_heavy_library(market):
    modules = imported("--home", market.home, "clock", "show")
    commands = {name for name in modules if name.startswith("gateway.cli.commands.")}
    assert commands == {"gateway.cli.commands.clock"}
    assert modules & {*_HEAVY, "rating.tariff", "transactions.profile"} == set()


@pytest.mark.parametrize("args", [["--help"], ["config", "list"]], ids=" ".join)
def test_a_command_with_no_instance_loads_no_database(args):
    assert imported(*args) & {*_HEAVY, "sqlalchemy"} == set()
