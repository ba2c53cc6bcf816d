"""gateway config."""

from typing import Annotated

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, print_json, print_table, say
from gateway.cli.declaring import Commands
from gateway.errors import Refused
from gateway.instance.configuration import SHIPPED

app = Commands(example="config list")


def _names() -> list[str]:
    return sorted(path.relative_to(SHIPPED).as_posix() for path in SHIPPED.rglob("*.toml"))


@app.command("config list")
def list_(home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """List the shipped files, and which of them the home has a copy of."""
    files = [{"name": name, "copied": (home / "config" / name).exists()} for name in _names()]
    if as_json:
        print_json(files)
    else:
        print_table(
            ("File", "In force"), ((f["name"], "your copy" if f["copied"] else "shipped") for f in files)
        )


@app.command("config copy tariffs/equs.toml")
def copy(
    name: Annotated[str, typer.Argument(help="As `config list` prints it.")], home: Home = DEFAULT_HOME
) -> None:
    """Copy a shipped file into the home, where your edits will win over it."""
    target = home / "config" / name
    if name not in _names():
        raise Refused(f"no file {name!r} is shipped; see `gateway config list`")
    if target.exists():
        raise Refused(f"{target} exists already")
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_bytes((SHIPPED / name).read_bytes())
    say(f"Edit {target}, then restart the daemon.")
