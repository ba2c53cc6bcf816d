"""A market profile: the layouts, codes and conventions of one commodity, loaded from TOML."""

import hashlib
import json
import keyword
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    StringConstraints,
    ValidationError,
    field_validator,
    model_validator,
)

from transactions.errors import LayoutError, Unreadable
from transactions.moments import checked_format
from transactions.saved_text import read_saved
from transactions.signs import NEGATIVE, POSITIVE, Sign

SUCCESS = "success"
# In a record's `fields`, this begins a field that always holds the text after it. Alone, it is a filler.
FIXED = "="
_Name = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]*$")]
_Format = Annotated[str, AfterValidator(checked_format)]
_PLAIN_STAMP = "%Y%m%d%H%M%S"
_NAME_CHARACTERS = r"[A-Za-z0-9_.-]"

T = TypeVar("T")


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
    # For a date or time that is not in the profile's format.
    format: _Format | None = None
    # For a decimal: how a negative is shown, and whether the file's sign is the opposite of ours.
    sign: Sign = "leading"
    negated: bool = False
    # For a choice that holds the sign of a decimal. In a record that has both, the decimal has none.
    sign_of: str = ""

    @model_validator(mode="after")
    def _choices_are_distinct(self) -> "FieldType":
        if self.type == "choice" and not self.values:
            raise ValueError("a choice needs `values`")
        if len({value.upper() for value in self.values.values()}) < len(self.values):
            raise ValueError("two choices share one value")
        return self

    @model_validator(mode="after")
    def _options_suit_the_type(self) -> "FieldType":
        if self.format and self.type not in ("date", "datetime"):
            raise ValueError("only a date or datetime has a `format`")
        if (self.negated or self.sign != "leading") and self.type != "decimal":
            raise ValueError("only a decimal has `sign` or `negated`")
        if self.sign_of and (self.type != "choice" or set(self.values) != {POSITIVE, NEGATIVE}):
            raise ValueError(f"`sign_of` is for a choice whose values are {POSITIVE} and {NEGATIVE}")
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
    date_format: _Format
    datetime_format: _Format
    check_digit_modulus: int
    stamp_format: _Format | None = None

    @field_validator("file_name")
    @classmethod
    def _has_known_parts(cls, template: str) -> str:
        if re.search("[{}]", re.sub(r"\{(type|sender|recipient|stamp)\}", "", template)):
            raise ValueError("may use only {type}, {sender}, {recipient} and {stamp}")
        if template.count("{type}") != 1 or template.count("{stamp}") != 1:
            raise ValueError("needs {type} and {stamp}, each once")
        return template

    @field_validator("stamp_format")
    @classmethod
    def _suits_a_name(cls, form: str | None) -> str | None:
        if form and not _is_stamp(form):
            raise ValueError("needs %H, %M and %S, and only letters, digits, _ . and - between its parts")
        return form

    @property
    def stamp(self) -> str:
        """The format of the time in a file's name."""
        if self.stamp_format:
            return self.stamp_format
        return self.datetime_format if _is_stamp(self.datetime_format) else _PLAIN_STAMP

    def format_of(self, spec: FieldType) -> str:
        return spec.format or (self.date_format if spec.type == "date" else self.datetime_format)


def _is_stamp(form: str) -> bool:
    """Names are told apart by their seconds."""
    is_usable = re.fullmatch(f"(%|{_NAME_CHARACTERS})+", form)
    return bool(is_usable) and all(part in form for part in ("%H", "%M", "%S"))


class RecordEntry(_Strict):
    fields: list[str] = []
    code: str = ""
    about: str = ""
    parent: str = ""
    role: Literal["header", "body", "trailer"] = "body"


class TransactionEntry(RecordEntry):
    sender: Literal["retailer", "distributor"]
    records: dict[str, RecordEntry] = {}


class Document(_Strict):
    """One file of a profile."""

    profile: Conventions | None = None
    fields: dict[_Name, FieldType] = {}
    codes: dict[_Name, Code] = {}
    transactions: dict[str, TransactionEntry] = {}


@dataclass(frozen=True)
class Field:
    name: str
    optional: bool
    spec: FieldType
    # A fixed or filler field: it is written as its default, and whatever is read in it is ignored.
    fixed: bool = False

    @property
    def written(self) -> str:
        """As a record's `fields` lists it."""
        if self.fixed:
            return FIXED + self.spec.default
        return f"{self.name}?" if self.optional else self.name


@dataclass(frozen=True, eq=False)
class RecordLayout:
    name: str
    code: str
    about: str
    fields: tuple[Field, ...]
    parent: str
    role: str

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The fields that carry a value."""
        return tuple(item.name for item in self.fields if not item.fixed and item.spec.type != "type")

    @cached_property
    def signs(self) -> dict[str, str]:
        """Each decimal whose sign is in a field of its own, and that field."""
        return {item.spec.sign_of: item.name for item in self.fields if item.spec.sign_of in self.names}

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

    def with_role(self, role: str) -> RecordLayout | None:
        return next((record for record in self.records.values() if record.role == role), None)

    def above(self, name: str) -> Iterator[str]:
        """A record's parent, that one's parent, and so on."""
        while name := self.records[name].parent:
            yield name


@dataclass(frozen=True, eq=False)
class Profile:
    conventions: Conventions
    fields: Mapping[str, FieldType]
    codes: Mapping[str, Code]
    layouts: dict[str, Layout] = field(default_factory=dict)
    # The file that defines each thing, by a key such as `transactions.SRR`.
    sources: dict[str, Path] = field(default_factory=dict)

    @cached_property
    def as_json(self) -> str:
        """All of it, for `profile_from_json`."""
        transactions = {name: _entry(layout) for name, layout in self.layouts.items()}
        whole = Document(
            profile=self.conventions,
            fields=dict(self.fields),
            codes=dict(self.codes),
            transactions=transactions,
        )
        return json.dumps(whole.model_dump(exclude_defaults=True))

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.as_json.encode()).hexdigest()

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


def load_profile(paths: Iterable[Path], originals: Iterable[Path] = ()) -> Profile:
    """Merge the files of one profile. Each name may be defined in only one of them.

    `originals` are the shipped files, where some of `paths` are an operator's. A copy may be older than
    they are, so its names win over theirs, and they supply the fields, codes and sent files that it lacks.
    """
    shipped = {path: read_document(path) for path in originals}
    return merge_profile({path: shipped.get(path) or read_document(path) for path in paths}, shipped)


def profile_from_json(text: str) -> Profile:
    return merge_profile({Path("an earlier profile"): Document.model_validate_json(text)}, {})


def read_document(path: Path) -> Document:
    try:
        return Document.model_validate(tomllib.loads(read_saved(path)))
    except (tomllib.TOMLDecodeError, Unreadable) as error:
        raise LayoutError(f"{path}: {error}") from None
    except ValidationError as error:
        faults = (f"{path}: {'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
        raise LayoutError("\n".join(faults)) from None


def merge_profile(documents: Mapping[Path, Document], shipped: Mapping[Path, Document]) -> Profile:
    conventions = {path: document.profile for path, document in documents.items() if document.profile}
    if len(conventions) != 1:
        raise LayoutError("a market profile needs exactly one [profile] table")
    [(source, convention)] = conventions.items()
    sources = {"profile": source}

    def merged(table: str, entries: Mapping[Path, Mapping[str, T]]) -> dict[str, T]:
        found: dict[str, T] = {}
        for path, own in entries.items():
            for name, entry in own.items():
                earlier = sources.get(f"{table}.{name}")
                if earlier and (earlier in shipped) == (path in shipped):
                    raise LayoutError(f"{path}: {table}.{name} is already defined in another file")
                if not earlier or earlier in shipped:
                    found[name] = entry
                    sources[f"{table}.{name}"] = path
        return found

    fields = merged("fields", {path: each.fields for path, each in documents.items()})
    codes = merged("codes", {path: each.codes for path, each in documents.items()})
    transactions = merged("transactions", {path: each.transactions for path, each in documents.items()})
    for path, original in shipped.items():
        sent = {name: each for name, each in original.transactions.items() if each.sender == "distributor"}
        fields |= merged("fields", {path: _lacking(fields, original.fields)})
        codes |= merged("codes", {path: _lacking(codes, original.codes)})
        transactions |= merged("transactions", {path: _lacking(transactions, sent)})

    profile = Profile(convention, fields, codes, sources=sources)
    _check_codes_differ(profile)
    for name, entry in transactions.items():
        where = f"{sources[f'transactions.{name}']}: transactions.{name}"
        entries = entry.records or {name: entry}
        _check_parents(entries, where)
        records = {key: _record(key, record, profile, where) for key, record in entries.items()}
        profile.layouts[name] = Layout(name, entry.code or name, entry.about, entry.sender, records)
    return profile


def _lacking(found: Mapping[str, T], wanted: Mapping[str, T]) -> dict[str, T]:
    return {name: entry for name, entry in wanted.items() if name not in found}


def _check_codes_differ(profile: Profile) -> None:
    taken: dict[str, str] = {}
    for name, code in profile.codes.items():
        if (other := taken.setdefault(code.code, name)) != name:
            files = dict.fromkeys(str(profile.sources[f"codes.{each}"]) for each in (name, other))
            raise LayoutError(f"{' and '.join(files)}: codes.{name} and codes.{other} are both {code.code}")


def _check_parents(records: Mapping[str, RecordEntry], where: str) -> None:
    for name in records:
        line = [name]
        while parent := records[line[-1]].parent:
            if parent not in records:
                raise LayoutError(f"{where}: the parent of {line[-1]}, {parent}, is not one of its records")
            if parent in line:
                raise LayoutError(f"{where}: {parent} is beneath itself")
            line.append(parent)


def _record(name: str, entry: RecordEntry, profile: Profile, where: str) -> RecordLayout:
    fields: list[Field] = []
    for position, written in enumerate(entry.fields, 1):
        if written.startswith(FIXED):
            spec = FieldType(type="text", size=1000, default=written.removeprefix(FIXED))
            fields.append(Field(f"fixed_{position}", True, spec, fixed=True))
            continue
        bare = written.removesuffix("?")
        if bare not in profile.fields:
            raise LayoutError(f"{where}: {bare} is not defined under [fields], and {name} uses it")
        if bare == "line" or keyword.iskeyword(bare) or any(other.name == bare for other in fields):
            raise LayoutError(f"{where}: the name {bare} is taken in {name}")
        fields.append(Field(bare, written != bare, profile.fields[bare]))
    if sum(item.spec.type == "type" for item in fields) != 1:
        raise LayoutError(f'{where}: {name} needs exactly one field of type "type"')
    return RecordLayout(name, entry.code or name, entry.about, tuple(fields), entry.parent, entry.role)


def _entry(layout: Layout) -> TransactionEntry:
    """Without the descriptions, which change no file."""
    records = {
        name: {
            "code": record.code,
            "parent": record.parent,
            "role": record.role,
            "fields": [item.written for item in record.fields],
        }
        for name, record in layout.records.items()
    }
    own = {"code": layout.code, "records": records} if layout.is_tree else records[layout.name]
    return TransactionEntry.model_validate({"sender": layout.sender, **own})
