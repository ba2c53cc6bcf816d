"""Imports a row or two typed into a form, so that they pass through the rules that a file does."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from gateway.errors import Refused
from gateway.imports.importing import ImportRefused, Report
from gateway.imports.source import Source
from gateway.instance.home import Instance
from gateway.operations.import_kinds import KINDS

Row = Mapping[str, object]


def import_rows(instance: Instance, kind: str, rows: Sequence[Row], actor: str, **options: object) -> Report:
    """A fault in a column marks the field of that name. A column with no value is left out."""
    columns = list(dict.fromkeys(name for row in rows for name in row if row[name] not in (None, "")))
    with TemporaryDirectory(prefix="gateway-form-") as folder:
        path = Path(folder) / "form.csv"
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, columns, extrasaction="ignore", quoting=csv.QUOTE_ALL)
            writer.writeheader()
            writer.writerows(rows)
        try:
            report = KINDS[kind].load(instance, Source(path, ends="included"), actor, **options)
        except ImportRefused as error:
            _, text = error.problems[0]
            column, _, fault = text.partition(": ")
            raise (Refused(fault, field=column) if column in columns else Refused(text)) from None
    report.warnings = [_without_line(text) for text in report.warnings]
    return report


def _without_line(text: str) -> str:
    return text.partition(": ")[2] if text.startswith("line ") else text
