"""A market profile: the layouts, codes and conventions of one commodity, loaded from TOML."""

import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, StringConstraints, ValidationError, model_validator

from transactions.errors import LayoutError

SUCCESS = "success"
_Name = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]*$")]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class FieldType(_Strict):
    type: Literal[
        "type", "id", "digits", "text", "integer", "decimal", "date", "datetime", "choice", "status"
    ]
    size: int = 30
    leading_zeros: int = 0
    values: dict[str, str] = {}
    default: str = ""
    about: str = ""

    @model_validator(mode="after")
    def _choices_are_distinct(self) -> "FieldType":
        if self.type == "choice" and not self.values:
            raise ValueError("a choice needs `values`")
        if len({value.upper() for value in self.values.values()}) < len(self.values):
            raise ValueError("two choices share one value")
        return self


class Code(_Strict):
    code: str
    text: str


class Conventions(_Strict):
    name: str
    version: str
    verified: bool
    file_name: str
    extension: str
    date_format: str
    datetime_format: str
    check_digit_modulus: int


class _RecordEntry(_Strict):
    fields: list[str] = []
    code: str = ""
    about: str = ""
    parent: str = ""
    role: Literal["header", "body", "trailer"] = "body"


class _TransactionEntry(_RecordEntry):
    sender: Literal["retailer", "distributor"]
    records: dict[str, _RecordEntry] = {}


class _Document(_Strict):
    profile: Conventions | None = None
    fields: dict[_Name, FieldType] = {}
    codes: dict[_Name, Code] = {}
    transactions: dict[str, _TransactionEntry] = {}


@dataclass(frozen=True)
class Field:
    name: str
    optional: bool
    spec: FieldType


@dataclass(frozen=True, eq=False)
class RecordLayout:
    name: str
    code: str
    about: str
    fields: tuple[Field, ...]
    parent: str
    role: str

    @property
    def type_position(self) -> int:
        return next(i for i, item in enumerate(self.fields) if item.spec.type == "type")


@dataclass(frozen=True, eq=False)
class Layout:
    """One transaction type. A flat one has a single record layout, under its own name."""

    name: str
    code: str
    about: str
    sender: str
    records: Mapping[str, RecordLayout]

    @property
    def first(self) -> RecordLayout:
        return next(iter(self.records.values()))

    @property
    def is_tree(self) -> bool:
        return self.name not in self.records


@dataclass(frozen=True, eq=False)
class Profile:
    conventions: Conventions
    fields: Mapping[str, FieldType]
    codes: Mapping[str, Code]
    layouts: dict[str, Layout] = field(default_factory=dict)

    def layout(self, name: str) -> Layout:
        if name not in self.layouts:
            raise LayoutError(f"the {self.conventions.name} profile has no transactions.{name}")
        return self.layouts[name]

    def by_code(self, code: str) -> Layout | None:
        return next((item for item in self.layouts.values() if item.code.upper() == code.upper()), None)

    def code(self, reason: str) -> Code:
        if reason not in self.codes:
            raise LayoutError(f"the {self.conventions.name} profile has no codes.{reason}")
        return self.codes[reason]


def load_profile(paths: Iterable[Path]) -> Profile:
    """Merge the files of one profile. Each name may be defined in only one of them."""
    documents = {path: _read(path) for path in paths}
    conventions = [document.profile for document in documents.values() if document.profile]
    if len(conventions) != 1:
        raise LayoutError("a market profile needs exactly one [profile] table")
    profile = Profile(conventions[0], _merged(documents, "fields"), _merged(documents, "codes"))
    taken: dict[str, str] = {}
    for name, code in profile.codes.items():
        if taken.setdefault(code.code, name) != name:
            raise LayoutError(f"codes.{name} and codes.{taken[code.code]} are both {code.code}")
    _merged(documents, "transactions")
    for path, document in documents.items():
        for name, entry in document.transactions.items():
            records = {
                key: _record(key, record, profile, f"{path}: transactions.{name}")
                for key, record in (entry.records or {name: entry}).items()
            }
            profile.layouts[name] = Layout(name, entry.code or name, entry.about, entry.sender, records)
    return profile


def _read(path: Path) -> _Document:
    try:
        return _Document.model_validate(tomllib.loads(path.read_text("utf-8-sig")))
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        raise LayoutError(f"{path}: {error}") from None
    except ValidationError as error:
        faults = (f"{path}: {'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
        raise LayoutError("\n".join(faults)) from None


def _merged(documents: Mapping[Path, _Document], table: str) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for path, document in documents.items():
        for name, entry in getattr(document, table).items():
            if name in merged:
                raise LayoutError(f"{path}: {table}.{name} is already defined in another file")
            merged[name] = entry
    return merged


def _record(name: str, entry: _RecordEntry, profile: Profile, where: str) -> RecordLayout:
    fields: list[Field] = []
    for written in entry.fields:
        bare = written.removesuffix("?")
        if bare not in profile.fields:
            raise LayoutError(f"{where}: {bare} is not defined under [fields]")
        if bare == "line" or any(other.name == bare for other in fields):
            raise LayoutError(f"{where}: the name {bare} is taken")
        fields.append(Field(bare, written != bare, profile.fields[bare]))
    if sum(item.spec.type == "type" for item in fields) != 1:
        raise LayoutError(f'{where}: {name} needs exactly one field of type "type"')
    return RecordLayout(name, entry.code or name, entry.about, tuple(fields), entry.parent, entry.role)
