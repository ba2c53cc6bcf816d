"""gateway validate."""

from pathlib import Path
from typing import Any

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, print_json, say
from gateway.cli.declaring import Commands
from gateway.cli.profiles import ProfileName, chosen_profile
from gateway.operations.status import UNVERIFIED
from transactions.errors import Unreadable
from transactions.profile import Profile
from transactions.validation import Validation

app = Commands()


@app.command("validate SRR_100000001_0990_20250115090000.CSV")
def validate(
    files: list[Path], profile_name: ProfileName = None, home: Home = DEFAULT_HOME, as_json: AsJson = False
) -> None:
    profile = chosen_profile(home, profile_name)
    reports = [_check(profile, path) for path in files]
    valid = all(report["valid"] for report in reports)
    if as_json:
        print_json({"valid": valid, "layouts_verified": profile.conventions.verified, "files": reports})
    else:
        for report in reports:
            _print(report)
        if not profile.conventions.verified:
            say(UNVERIFIED)
    raise typer.Exit(0 if valid else 1)


def _check(profile: Profile, path: Path) -> dict[str, Any]:
    def error(line: int | None, field: str, reason: str, detail: str) -> dict[str, Any]:
        code = profile.code(reason)
        return {"line": line, "field": field, "code": code.code, "cause": f"{code.text}: {detail}"}

    report: dict[str, Any] = {"file": str(path), "type": None, "records": 0, "notes": []}
    try:
        with path.open("rb") as stream:
            check = Validation(profile, path.name, stream)
            errors = [error(f.line, f.field, f.reason, f.detail) for f in check.faults()]
        report |= {"type": check.layout.code, "records": check.records, "notes": check.notes}
    except (Unreadable, OSError) as cause:
        errors = [error(None, "", "file_unreadable", getattr(cause, "strerror", None) or str(cause))]
    return report | {"valid": not errors, "errors": errors}


def _print(report: dict[str, Any]) -> None:
    name = report["file"]
    for note in report["notes"]:
        say(f"{name}: note: {note}")
    for error in report["errors"]:
        place = "".join(f"{word} {error[word]}: " for word in ("line", "field") if error[word])
        say(f"{name}: {place}{error['code']} {error['cause']}")
    if report["type"]:
        say(f"{name}: {report['records']} {report['type']} records, {len(report['errors'])} refused")
