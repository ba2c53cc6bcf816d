"""Gives an analyst the layouts in force as a workbook, and takes a corrected one as the operator's copies."""

import re
import shutil
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import tomlkit

from gateway.errors import Refused
from gateway.instance.configuration import Configuration, dated_folder
from gateway.runtime.config_check import Findings, check_layouts
from transactions.errors import shown
from transactions.profile import Document, read_document
from transactions.workbook import read_workbook, write_workbook


def export_layouts(config: Configuration, profile: str, on: date, workbook: Path) -> None:
    write_workbook(workbook, _in_force(config, profile, on))


def import_layouts(
    home: Path, profile: str, on: date, workbook: Path, *, is_new_version: bool
) -> tuple[list[Path], Findings]:
    """Corrects the version in force `on` a day, or begins one then. Only files that change are written."""
    config = Configuration(home)
    begun = [on] if is_new_version else [day for day in config.layout_dates() if day <= on]
    folder = Path("config", dated_folder(begun[-1]) if begun else "markets")
    now, wanted = _in_force(config, profile, on), read_workbook(workbook)
    for name in wanted:
        if not re.fullmatch(rf"(common|{re.escape(profile)})/[\w-][\w .-]*", name):
            raise Refused(f"{workbook}: the file {shown(name)} is not common/NAME or {profile}/NAME")
    changed = {
        folder / f"{name}.toml": _as_toml(wanted.get(name, Document()))
        for name in {**now, **wanted}
        if _as_tables(wanted.get(name, Document())) != _as_tables(now.get(name, Document()))
    }
    found = _tried(home, profile, changed)
    if found.faults:
        raise Refused("\n".join([*found.faults, "nothing was imported"]))
    _write(home, changed)
    return [home / path for path in changed], found


def _in_force(config: Configuration, profile: str, on: date) -> dict[str, Document]:
    """Without the shipped definitions that the operator's own have overruled."""
    sources = config.profile(profile, on).sources
    documents = {}
    for path in config.layout_files(profile, on).values():
        document = read_document(path)
        tables = {
            table: {
                name: each
                for name, each in getattr(document, table).items()
                if sources[f"{table}.{name}"] == path
            }
            for table in ("fields", "codes", "transactions")
        }
        documents[f"{path.parent.name}/{path.stem}"] = document.model_copy(update=tables)
    return documents


def _tried(home: Path, profile: str, changed: Mapping[Path, str]) -> Findings:
    """Checks the new files in a scratch home, and words the findings as if they were in the real one."""
    with TemporaryDirectory() as scratch:
        if (home / "config/markets").is_dir():
            shutil.copytree(home / "config/markets", Path(scratch, "config/markets"))
        _write(Path(scratch), changed)
        found = check_layouts(Configuration(Path(scratch)), [profile])
    faults, warnings = (
        [line.replace(scratch, str(home)) for line in each] for each in (found.faults, found.warnings)
    )
    return Findings(faults, warnings)


def _write(home: Path, files: Mapping[Path, str]) -> None:
    """An earlier copy is kept beside the new one, since its comments are not in the workbook."""
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    for name, text in files.items():
        path = home / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists():
            shutil.copyfile(path, path.with_suffix(".toml.before"))
        path.write_text(text, "utf-8")


def _as_tables(document: Document) -> dict[str, dict[str, object]]:
    return document.model_dump(exclude_defaults=True)


def _as_toml(document: Document) -> str:
    """Fields and codes take a line each, as in the shipped files."""
    tables = _as_tables(document)
    for name in tables.keys() & {"fields", "codes"}:
        for key, entry in tables[name].items():
            line = tomlkit.inline_table()
            line.update(tomlkit.item(entry).unwrap())
            tables[name][key] = line
    return f"# Written by `gateway config import`.\n\n{tomlkit.dumps(tables)}"
