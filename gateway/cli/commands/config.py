"""gateway config."""

import re
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import DEFAULT_HOME, Home, day_option
from gateway.cli.output import Answer, table
from gateway.cli.profiles import LayoutDay, ProfileName, layout_day, profile_name_of
from gateway.errors import Refused
from gateway.instance.configuration import SHIPPED, Configuration, dated_folder
from gateway.instance.differences import differences

app = Commands(example="config list")

FirstDay = Annotated[
    date | None, day_option("--from", "Make it a new version of the layouts, from this day.")
]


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
    name: Annotated[str, typer.Argument(help="As `config list` prints it.")],
    first_day: FirstDay = None,
    home: Home = DEFAULT_HOME,
) -> str:
    """Copy a shipped file into the home, where your edits will win over it."""
    if name not in _names():
        raise Refused(f"no file {name!r} is shipped; see `gateway config list`")
    source, target = SHIPPED / name, home / "config" / name
    if first_day:
        if not name.startswith("markets/"):
            raise Refused("only the files of markets/ can be dated with --from")
        target = home / "config" / dated_folder(first_day) / name.removeprefix("markets/")
        source = Configuration(home).layout_files(source.parent.name, first_day)[source.stem]
    if target.exists():
        raise Refused(f"{target} exists already")
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_bytes(source.read_bytes())
    return f"Edit {target}, then restart the daemon."


@app.command("config check")
def check(home: Home = DEFAULT_HOME) -> Answer:
    """Load every file, try every layout, and show how your copies differ. Exits 1 on a fault."""
    from gateway.runtime.config_check import check_home

    found = check_home(home)
    copies = {name: _changes(name, path) for name, path in Configuration(home).copies().items()}
    lines = [line for name, changes in copies.items() for line in (name, *(f"  {each}" for each in changes))]
    lines.append(f"Your copies: {len(copies)}, faults: {len(found.faults)}, warnings: {len(found.warnings)}")
    data = {"faults": found.faults, "warnings": found.warnings, "copies": copies}
    return Answer(data, lines, warnings=found.warnings, errors=found.faults)


def _changes(name: str, path: Path) -> list[str]:
    """A commodity's file replaces the common one of its name, and so is compared with that."""
    undated = re.sub("^markets/from-[^/]*/", "markets/", name)
    originals = [SHIPPED / undated, SHIPPED / re.sub("^markets/[^/]*/", "markets/common/", undated)]
    for original in filter(Path.is_file, originals):
        with suppress(Refused, OSError):
            return differences(path, original) or ["the same as the shipped file"]
        return ["it cannot be read"]
    return ["no file of this name is shipped"]


@app.command("config export layouts.xlsx")
def export(
    workbook: Path, profile_name: ProfileName = None, on: LayoutDay = None, home: Home = DEFAULT_HOME
) -> str:
    """Write the layouts in force as a workbook, to be corrected beside the rules."""
    from gateway.runtime.layout_workbook import export_layouts

    if workbook.suffix.lower() != ".xlsx":
        raise Refused("give the workbook a name that ends in .xlsx")
    if workbook.exists():
        raise Refused(f"{workbook} exists already")
    export_layouts(Configuration(home), profile_name_of(home, profile_name), on or layout_day(home), workbook)
    return f"Correct {workbook}, then give it to `gateway config import`."


@app.command("config import layouts.xlsx")
def import_(
    workbook: Path, profile_name: ProfileName = None, first_day: FirstDay = None, home: Home = DEFAULT_HOME
) -> Answer:
    """Make a corrected workbook your copy of the layouts. One with faults changes nothing."""
    from gateway.runtime.layout_workbook import import_layouts

    profile, day = profile_name_of(home, profile_name), first_day or layout_day(home)
    written, found = import_layouts(home, profile, day, workbook, is_new_version=first_day is not None)
    ending = "Restart the daemon." if written else "The workbook has the layouts that are in force."
    lines = [*(f"Wrote {path}" for path in written), ending]
    return Answer({"written": written, "warnings": found.warnings}, lines, warnings=found.warnings)
