"""gateway config."""

from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import DEFAULT_HOME, Home
from gateway.cli.output import Answer, table
from gateway.errors import Refused
from gateway.instance.configuration import SHIPPED

app = Commands(example="config list")


def _names() -> list[str]:
    return sorted(path.relative_to(SHIPPED).as_posix() for path in SHIPPED.rglob("*.toml"))


@app.command("config list")
def list_(home: Home = DEFAULT_HOME) -> Answer:
    """List the shipped files, and which of them the home has a copy of."""
    files = [{"name": name, "copied": (home / "config" / name).exists()} for name in _names()]
    rows = ((file["name"], "your copy" if file["copied"] else "shipped") for file in files)
    return Answer(files, table(("File", "In force"), rows))


@app.command("config copy tariffs/equs.toml")
def copy(
    name: Annotated[str, typer.Argument(help="As `config list` prints it.")], home: Home = DEFAULT_HOME
) -> str:
    """Copy a shipped file into the home, where your edits will win over it."""
    target = home / "config" / name
    if name not in _names():
        raise Refused(f"no file {name!r} is shipped; see `gateway config list`")
    if target.exists():
        raise Refused(f"{target} exists already")
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_bytes((SHIPPED / name).read_bytes())
    return f"Edit {target}, then restart the daemon."
