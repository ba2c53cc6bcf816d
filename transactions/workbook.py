"""A profile's files as the tables of a workbook, and back. Every cell is text."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

from transactions.cells import yes_or_no
from transactions.errors import BadValue, LayoutError, shown
from transactions.profile import FIXED, Code, Conventions, Document, FieldType, RecordEntry, TransactionEntry
from transactions.sheets import Row, read_sheets, write_sheets

# What the Layouts sheet calls a fixed field. One with no text is a filler.
_FIXED_FIELD = "(fixed)"
_FIELD_KEYS = [name for name in FieldType.model_fields if name != "values"]
_COLUMNS = {
    "Layouts": ["transaction", "record", "field", "optional", "fixed_text"],
    "Records": ["file", "transaction", "record", "code", "sender", "parent", "role", "about"],
    "Fields": ["file", "field", *_FIELD_KEYS],
    "Choices": ["field", "name", "value"],
    "Codes": ["file", "reason", "code", "text"],
    "Profile": ["file", "setting", "value"],
}
# Spaces in these may be meant.
_EXACT = ("fixed_text", "default", "about", "text")

M = TypeVar("M", bound=BaseModel)
Cells = Mapping[str, object]


def write_workbook(path: Path, documents: Mapping[str, Document]) -> None:
    """`documents` are by the name that the `file` column gives them."""
    rows: dict[str, list[Cells]] = {sheet: [] for sheet in _COLUMNS}
    for file, document in documents.items():
        for sheet, cells in _rows_of(document):
            rows[sheet].append({"file": file, **cells})
    write_sheets(
        path,
        {
            sheet: [columns, *([_text(cells.get(name)) for name in columns] for cells in rows[sheet])]
            for sheet, columns in _COLUMNS.items()
        },
    )


def _rows_of(document: Document) -> Iterator[tuple[str, Cells]]:
    if document.profile:
        for setting, value in document.profile.model_dump().items():
            yield "Profile", {"setting": setting, "value": value}
    for name, spec in document.fields.items():
        yield "Fields", {"field": name, **spec.model_dump(exclude_unset=True)}
        for word, wire in spec.values.items():
            yield "Choices", {"field": name, "name": word, "value": wire}
    for reason, code in document.codes.items():
        yield "Codes", {"reason": reason, **code.model_dump()}
    for name, transaction in document.transactions.items():
        for record, entry in {"": transaction, **transaction.records}.items():
            which = {"transaction": name, "record": record}
            yield "Records", {**which, **entry.model_dump(exclude_defaults=True)}
            for written in entry.fields:
                if written.startswith(FIXED):
                    yield (
                        "Layouts",
                        {**which, "field": _FIXED_FIELD, "fixed_text": written.removeprefix(FIXED)},
                    )
                else:
                    yield (
                        "Layouts",
                        {**which, "field": written.removesuffix("?"), "optional": written.endswith("?")},
                    )


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)


class _Key(NamedTuple):
    transaction: str
    record: str


@dataclass
class _File:
    settings: dict[str, str] = field(default_factory=dict)
    fields: dict[str, FieldType] = field(default_factory=dict)
    codes: dict[str, Code] = field(default_factory=dict)
    transactions: dict[str, TransactionEntry] = field(default_factory=dict)


def read_workbook(path: Path) -> dict[str, Document]:
    """Raises `LayoutError` with the sheet and row of every mistake."""
    return _Reading(path).documents()


class _Reading:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._sheets = read_sheets(path, _COLUMNS, _EXACT)
        self._files: dict[str, _File] = {}
        self._mistakes: list[str] = []

    def documents(self) -> dict[str, Document]:
        self._fields()
        self._codes()
        self._transactions()
        for row, file in self._by_file("Profile", "setting"):
            if row.cells["value"]:
                file.settings[row.cells["setting"]] = row.cells["value"]
        documents = {name: self._document(name, file) for name, file in self._files.items()}
        if self._mistakes:
            raise LayoutError("\n".join(f"{self._path}: {mistake}" for mistake in self._mistakes))
        return {name: document for name, document in documents.items() if document}

    def _document(self, name: str, file: _File) -> Document | None:
        profile = self._made(Conventions, "sheet Profile", file.settings) if file.settings else None
        tables = {"fields": file.fields, "codes": file.codes, "transactions": file.transactions}
        return self._made(Document, f"file {name}", {"profile": profile, **tables})

    def _fields(self) -> None:
        choices: dict[str, list[Row]] = {}
        for row in self._distinct("Choices", "field", "name"):
            choices.setdefault(row.cells["field"], []).append(row)
        for row, file in self._by_file("Fields", "field"):
            values = {each.cells["name"]: each.cells["value"] for each in choices.pop(row.cells["field"], ())}
            if spec := self._made(FieldType, row.place, {**_given(row, _FIELD_KEYS), "values": values}):
                file.fields[row.cells["field"]] = spec
        for name, [row, *_] in choices.items():
            self._mistakes.append(f"{row.place}: {shown(name)} is not on the sheet Fields")

    def _codes(self) -> None:
        for row, file in self._by_file("Codes", "reason"):
            if code := self._made(Code, row.place, _given(row, ("code", "text"))):
                file.codes[row.cells["reason"]] = code

    def _transactions(self) -> None:
        layouts: dict[_Key, list[Row]] = {}
        for row in self._sheets["Layouts"]:
            layouts.setdefault(_key(row), []).append(row)
        records: dict[str, dict[str, RecordEntry | None]] = {}
        heads = []
        for row, file in self._by_file("Records", "transaction", "record"):
            key = _key(row)
            own = _given(row, ("code", "parent", "role", "about"))
            listed = {**own, "fields": [self._written(each) for each in layouts.pop(key, ())]}
            if key.record:
                records.setdefault(key.transaction, {})[key.record] = self._made(
                    RecordEntry, row.place, listed
                )
            else:
                heads.append((row, file, {**listed, **_given(row, ("sender",))}))
        for row, file, listed in heads:
            name = row.cells["transaction"]
            beneath = {record: entry for record, entry in records.pop(name, {}).items() if entry}
            if entry := self._made(TransactionEntry, row.place, {**listed, "records": beneath}):
                file.transactions[name] = entry
        for key, [row, *_] in layouts.items():
            self._mistakes.append(f"{row.place}: {shown(' '.join(key).strip())} is not on the sheet Records")
        for name in records:
            self._mistakes.append(f"sheet Records: {shown(name)} needs a row of its own, with no record")

    def _written(self, row: Row) -> str:
        name = row.cells["field"]
        if name.lower() == _FIXED_FIELD:
            return FIXED + row.cells["fixed_text"]
        if not name or row.cells["fixed_text"].strip():
            self._mistakes.append(f"{row.place}: give either a field, or {_FIXED_FIELD} and its text")
        try:
            return f"{name}?" if row.cells["optional"] and yes_or_no(row.cells["optional"]) else name
        except BadValue as error:
            self._mistakes.append(f"{row.place}: optional: {error}")
            return name

    def _by_file(self, sheet: str, *key: str) -> Iterator[tuple[Row, _File]]:
        """A row with no file goes in that of the row above."""
        name = ""
        for row in self._distinct(sheet, *key):
            name = row.cells["file"] or name
            yield row, self._files.setdefault(name, _File())

    def _distinct(self, sheet: str, *key: str) -> Iterator[Row]:
        seen: dict[str, Row] = {}
        for row in self._sheets[sheet]:
            name = " ".join(row.cells[column] for column in key).strip()
            if not row.cells[key[0]]:
                self._mistakes.append(f"{row.place}: it has no {key[0]}")
            elif seen.setdefault(name, row) is not row:
                self._mistakes.append(f"{row.place}: {shown(name)} is already on row {seen[name].number}")
            else:
                yield row

    def _made(self, model: type[M], place: str, values: Cells) -> M | None:
        try:
            return model.model_validate(values)
        except ValidationError as error:
            for each in error.errors():
                self._mistakes.append(": ".join([place, *map(str, each["loc"]), each["msg"]]))
            return None


def _key(row: Row) -> _Key:
    return _Key(row.cells["transaction"], row.cells["record"])


def _given(row: Row, columns: Iterable[str]) -> dict[str, object]:
    return {name: row.cells[name] for name in columns if row.cells[name]}
