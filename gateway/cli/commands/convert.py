"""gateway convert."""

import shutil
import sys
from pathlib import Path
from tempfile import TemporaryFile
from typing import Annotated, Literal

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import DEFAULT_HOME, Home
from gateway.cli.output import warn
from gateway.cli.profiles import LayoutDay, ProfileName, chosen_profile
from gateway.errors import Refused
from transactions.convert import as_lines, as_xml
from transactions.validation import Validation
from transactions.xml_reader import is_xml

app = Commands()


@app.command("convert SRR_100000001_0990_20250115090000.CSV --output enrol.xml")
def convert(
    file: Path,
    to: Annotated[
        Literal["csv", "xml"] | None, typer.Option(case_sensitive=False, help="Default: the one it is not.")
    ] = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: standard output.")] = None,
    profile_name: ProfileName = None,
    on: LayoutDay = None,
    home: Home = DEFAULT_HOME,
) -> None:
    profile = chosen_profile(home, profile_name, on)
    with file.open("rb") as stream, TemporaryFile() as result:
        check = Validation(profile, file.name, stream)
        if faults := [f"line {f.line}: {f.field}{': ' * bool(f.field)}{f.detail}" for f in check.faults()]:
            raise Refused("\n".join([*faults, "nothing was converted"]))
        for note in check.notes:
            if note.startswith(("the file", "line")):
                warn(note)
        wants_xml = to == "xml" if to else not is_xml(stream)
        lines = as_lines(profile, check.layout, stream)
        result.writelines(as_xml(check.layout, lines) if wants_xml else map(str.encode, lines))
        result.seek(0)
        if output:
            with output.open("wb") as target:
                shutil.copyfileobj(result, target)
        else:
            shutil.copyfileobj(result, sys.stdout.buffer)
