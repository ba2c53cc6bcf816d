"""What every command has in common."""

import pkgutil
import subprocess

import pytest

from gateway.cli import commands
from gateway.cli.main import load
from tests.support import GATEWAY, A, run


def every_command():
    for name in commands.COMMANDS:
        yield (name,)
        yield from ((name, word) for word in getattr(load(name), "commands", ()))


def test_the_table_names_every_module_of_commands():
    modules = [module.name.rstrip("_") for module in pkgutil.iter_modules(commands.__path__)]
    assert sorted(modules) == list(commands.COMMANDS)


def test_every_command_has_help_with_an_example():
    assert [path for path in every_command() if "Example: gateway" not in run(*path, "--help").out] == []


@pytest.mark.parametrize(
    ("args", "code", "said"),
    [
        (["status"], 1, "run `gateway init`"),
        (["rate", "absent.csv"], 1, "No such file"),
        (["init", "--distributor", "nobody", "--id", "0990"], 1, "choose from"),
        (["init", "--distributor", "equs", "--id", "99"], 1, "4 digits"),
        (["bill", "--through", "someday"], 2, "not a date"),
        (["frobnicate"], 2, "No such command"),
    ],
)
def test_refused_input_exits_1_and_wrong_usage_2_with_no_traceback(tmp_path, args, code, said):
    done = subprocess.run([*GATEWAY, *args], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, said in done.stderr, "Traceback" in done.stderr) == (code, True, False)
    assert list(tmp_path.iterdir()) == []


def test_a_private_key_or_a_second_retailer_of_one_id_is_refused(market):
    add = ("retailer", "add", "100000009", "--name", "Nine", "--ssh-key")
    assert "private key" in market.run(*add, market.key(A), expect=1).err
    assert "already exists" in market.run("retailer", "add", A, "--name", "Again", expect=1).err


def test_secrets_are_readable_by_their_owner_alone(market):
    for name in ("settings.toml", "gateway.db", "keys/ssh_host_ed25519_key"):
        assert (market.home / name).stat().st_mode & 0o077 == 0


def test_a_port_in_use_is_a_plain_error(market, daemon):
    command = [*GATEWAY, "serve", "--home", market.home, "--sftp-port", str(daemon.ports["sftp"])]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, "cannot listen" in done.stderr, "Traceback" in done.stderr) == (1, True, False)


def test_a_shipped_file_is_copied_once_and_then_wins(market):
    market.run("config", "copy", "distributors/equs/terms.toml")
    copy = market.home / "config/distributors/equs/terms.toml"
    copy.write_text(copy.read_text().replace('name = "EQUS REA"', 'name = "Ours"'))
    assert "exists already" in market.run("config", "copy", "distributors/equs/terms.toml", expect=1).err
    assert "is shipped" in market.run("config", "copy", "../pyproject.toml", expect=1).err
    assert market.run("status", "--json").json["distributor"] == "Ours"
    listed = market.run("config", "list", "--json").json
    assert [file["name"] for file in listed if file["copied"]] == ["distributors/equs/terms.toml"]
