"""Validates rows of cells against one record layout, a batch at a time."""

import dataclasses
from collections import namedtuple
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, lru_cache
from typing import Annotated, Any

from pydantic import AfterValidator, StringConstraints, TypeAdapter, ValidationError

from transactions.errors import BadValue, shown
from transactions.ids import refuse_scientific, restore_digits
from transactions.moments import read_moment
from transactions.moments import spelled as spelled
from transactions.profile import Field, FieldType, Profile, RecordLayout
from transactions.shapes import Decoded
from transactions.signs import NEGATIVE, PATTERNS, opposite, read_signed

# For outside programs. Ours use `Decoded`, and give it a shape.
Record = Any

_TEXT = r"[^\x00-\x1f\x7f-\x9f\ufffe\uffff]"


@dataclass(frozen=True)
class Fault:
    """A refused line. `readable` holds those of its fields that were valid."""

    line: int
    field: str
    reason: str
    detail: str
    readable: Mapping[str, object] = dataclasses.field(default_factory=dict)


class RecordValidator:
    def __init__(self, profile: Profile, layout: RecordLayout) -> None:
        self.layout = layout
        self._width = len(layout.fields)
        self._tuple: Any = namedtuple("Record", ["line", *(f.name for f in layout.fields)])  # type: ignore[misc]
        types = [_annotation(profile, layout, item) for item in layout.fields]
        self._cells: list[TypeAdapter[Any]] = [TypeAdapter(item) for item in types]
        row: Any = tuple.__class_getitem__((int, *types))
        self._rows: TypeAdapter[list[Any]] = TypeAdapter(list[row])

    def validate(self, rows: Sequence[list[Any]]) -> list[Decoded | Fault]:
        """One result for each row, in order. A row is its line number followed by its cells."""
        results = self._validate(rows)
        if not self.layout.signs:
            return results
        return [each if isinstance(each, Fault) else self._signed(each) for each in results]

    def _signed(self, record: Decoded) -> Decoded:
        values = dict(record._asdict())
        for name, sign in self.layout.signs.items():
            if values[sign] == NEGATIVE and isinstance(number := values[name], Decimal):
                values[name] = opposite(number)
        signed: Decoded = self._tuple(**values)
        return signed

    def _validate(self, rows: Sequence[list[Any]]) -> list[Decoded | Fault]:
        width, new, kind = self._width + 1, tuple.__new__, self._tuple
        fitted = [row if len(row) == width else self._fit(row) for row in rows]
        try:
            return [new(kind, values) for values in self._rows.validate_python(fitted)]
        except ValidationError as error:
            bad = {e["loc"][0] for e in error.errors(include_url=False, include_input=False)}
        good = iter(self._rows.validate_python([row for i, row in enumerate(fitted) if i not in bad]))
        return [self._examine(row) if i in bad else new(kind, next(good)) for i, row in enumerate(fitted)]

    def _fit(self, row: list[Any]) -> list[Any]:
        """Supply missing last fields, and drop empty cells past the last."""
        width = self._width + 1
        if any(cell.strip() for cell in row[width:]):
            return row
        return row[:width] + [""] * (width - len(row))

    def _examine(self, row: list[Any]) -> Decoded | Fault:
        """The slow path: mend what a spreadsheet did, or name the first field at fault."""
        line, cells = row[0], row[1:]
        values: dict[str, object] = {}
        faults = []
        if len(cells) > self._width:
            detail = f"{len(cells)} fields where {self.layout.code} has {self._width}; quote a comma in text"
            faults.append(("", "field_count", detail))
        for item, adapter, cell in zip(self.layout.fields, self._cells, cells, strict=False):
            cell = cell.strip()
            if not cell and not item.optional:
                faults.append((item.name, "field_missing", "a value is required"))
                continue
            try:
                values[item.name] = _read_cell(item, adapter, cell)
            except BadValue as error:
                faults.append((item.name, "field_invalid", str(error)))
        if faults:
            return Fault(line, *faults[0], values)
        record: Decoded = self._tuple(line, **values)
        return record


@cache
def validator(profile: Profile, layout: RecordLayout) -> RecordValidator:
    return RecordValidator(profile, layout)


def _read_cell(item: Field, adapter: TypeAdapter[Any], cell: str) -> object:
    spec = item.spec
    try:
        return adapter.validate_python(cell)
    except ValidationError as error:
        cause = error.errors()[0].get("ctx", {}).get("error")
    if spec.type == "digits":
        return restore_digits(cell, spec)
    refuse_scientific(cell)
    expected = {
        "id": f"is not an ID of up to {spec.size} letters and digits",
        "text": f"is longer than {spec.size} characters"
        if len(cell) > spec.size
        else "holds a control character",
        "integer": "is not a whole number",
        "decimal": "is not a number such as 1234.5",
    }
    raise BadValue(f"{shown(cell)} {cause or expected[spec.type]}")


def _annotation(profile: Profile, layout: RecordLayout, item: Field) -> Any:
    spec, conventions = item.spec, profile.conventions

    def matching(pattern: str, convert: Callable[[str], object] | None = None) -> object:
        whole = f"^(?:{pattern}){'?' if item.optional else ''}$"
        text = Annotated[str, StringConstraints(strip_whitespace=True, pattern=whole)]
        return Annotated[text, AfterValidator(lambda v: convert(v) if v else None)] if convert else text

    def parsed(convert: Callable[[str], object], empty: object) -> object:
        @lru_cache(maxsize=4096)
        def parse(value: str) -> object:
            value = value.strip()
            return empty if item.optional and not value else convert(value)

        return Annotated[str, AfterValidator(parse)]

    match spec.type:
        case "text":
            return matching(f"{_TEXT}{{1,{spec.size}}}")
        case "id" | "digits":
            return matching(patterns(spec)[spec.type])
        case "integer":
            return matching(patterns(spec)[spec.type], int)
        case "decimal":
            return matching(patterns(spec)[spec.type], _number_reader(spec))
        case "date":
            return parsed(lambda value: read_moment(value, conventions.format_of(spec)).date(), None)
        case "datetime":
            return parsed(lambda value: read_moment(value, conventions.format_of(spec)), None)
        case "type":
            return parsed(_chooser({layout.name: layout.code}), "")
        case "choice":
            return parsed(_chooser(spec.values), "")
        case "status":
            return parsed(_chooser({name: code.code for name, code in profile.codes.items()}), "")


def patterns(spec: FieldType) -> dict[str, str]:
    """By type, in a syntax that XML Schema shares."""
    return {
        "id": rf"[A-Za-z0-9][A-Za-z0-9_.\-]{{0,{spec.size - 1}}}",
        "digits": f"[0-9]{{{spec.size}}}",
        "integer": "-?[0-9]{1,18}",
        "decimal": PATTERNS[spec.sign],
    }


def _number_reader(spec: FieldType) -> Callable[[str], Decimal]:
    if spec.negated:
        return lambda text: opposite(read_signed(text))
    return Decimal if spec.sign == "leading" else read_signed


def _chooser(values: Mapping[str, str]) -> Callable[[str], str]:
    names = {wire.lstrip("0") or "0": name for name, wire in values.items() if wire.isdigit()}
    names |= {wire.upper(): name for name, wire in values.items()}
    expected = " or ".join(values.values()) if len(values) < 10 else "a known code"

    def choose(value: str) -> str:
        if value.upper() not in names:
            raise ValueError(f"is not {expected}")
        return names[value.upper()]

    return choose
