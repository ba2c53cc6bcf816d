"""gateway validate."""

from collections.abc import Iterator
from pathlib import Path
from typing import TypedDict

from gateway.cli.declaring import Commands
from gateway.cli.options import DEFAULT_HOME, Home
from gateway.cli.output import Answer
from gateway.cli.profiles import LayoutDay, ProfileName, chosen_profile
from gateway.operations.status import UNVERIFIED
from transactions.errors import Unreadable
from transactions.profile import Profile
from transactions.validation import Validation

app = Commands()


@app.command("validate SRR_100000001_0990_20250115090000.CSV")
def validate(
    files: list[Path], profile_name: ProfileName = None, on: LayoutDay = None, home: Home = DEFAULT_HOME
) -> Answer:
    profile = chosen_profile(home, profile_name, on)
    reports = [_check(profile, path) for path in files]
    valid, verified = all(report["valid"] for report in reports), profile.conventions.verified
    lines = [f"{report['file']}: {line}" for report in reports for line in _describe(report)]
    if not verified:
        lines.append(UNVERIFIED)
    return Answer({"valid": valid, "layouts_verified": verified, "files": reports}, lines, failed=not valid)


class _Error(TypedDict):
    line: int | None
    field: str
    code: str
    cause: str


class _Report(TypedDict):
    file: str
    type: str | None
    records: int
    notes: list[str]
    valid: bool
    errors: list[_Error]


def _check(profile: Profile, path: Path) -> _Report:
    def error(line: int | None, field: str, reason: str, detail: str) -> _Error:
        code = profile.code(reason)
        return _Error(line=line, field=field, code=code.code, cause=f"{code.text}: {detail}")

    try:
        with path.open("rb") as stream:
            check = Validation(profile, path.name, stream)
            errors = [error(f.line, f.field, f.reason, f.detail) for f in check.faults()]
    except (Unreadable, OSError) as cause:
        errors = [error(None, "", "file_unreadable", getattr(cause, "strerror", None) or str(cause))]
        return _Report(file=str(path), type=None, records=0, notes=[], valid=False, errors=errors)
    return _Report(
        file=str(path),
        type=check.layout.code,
        records=check.records,
        notes=check.notes,
        valid=not errors,
        errors=errors,
    )


def _describe(report: _Report) -> Iterator[str]:
    yield from (f"note: {note}" for note in report["notes"])
    for error in report["errors"]:
        line = f"line {error['line']}: " if error["line"] else ""
        field = f"field {error['field']}: " if error["field"] else ""
        yield f"{line}{field}{error['code']} {error['cause']}"
    if report["type"]:
        yield f"{report['records']} {report['type']} records, {len(report['errors'])} refused"
