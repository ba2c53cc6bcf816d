"""Renders records as CSV lines, whatever order the profile gives their fields."""

import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from itertools import repeat

from transactions.columns import Coded, joined, repeated
from transactions.errors import LayoutError
from transactions.profile import Field, FieldType, Profile, RecordLayout
from transactions.shapes import is_text
from transactions.signs import NEGATIVE, POSITIVE, opposite, write_signed

_NEEDS_CARE = re.compile(r'[",\x00-\x1f\x7f-\x9f\ufffe\uffff]')
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]")

_LONGEST_MOMENT = 100

_Column = Callable[[Sequence[object]], Iterable[str]]


class Encoder:
    """Renders rows of the named `columns`; `fixed` gives the values that every row shares.

    A field of the layout that is given no value takes its default or stays empty, and a value that the
    layout has no field for is left out. A decimal may be given as a `Decimal` or as its digits.
    """

    def __init__(
        self, profile: Profile, kind: str, columns: Sequence[str] = (), *, record: str = "", **fixed: object
    ) -> None:
        layout = profile.layout(kind).records.get(record or kind)
        if layout is None:
            raise LayoutError(f"transactions.{kind} has no records.{record}")
        self._columns: list[tuple[int, _Column]] = []
        parts = []
        for item in layout.fields:
            if (source := source_of(item)) in columns and item.name in layout.names:
                self._columns.append((columns.index(source), _column(profile, layout, item)))
                parts.append("\0")
            else:
                parts.append(_constant(profile, layout, item, fixed))
        self._between = (",".join(parts) + "\r\n").split("\0")
        # Renders one row whose values are IDs and digits, and so need no conversion.
        head, *rest = (text.replace("{", "{{").replace("}", "}}") for text in self._between)
        slots = (f"{{{position}}}{text}" for (position, _), text in zip(self._columns, rest, strict=True))
        self.bare = (head + "".join(slots)).format

    def lines(self, rows: Sequence[Iterable[object]]) -> list[str]:
        if not rows or not self._columns:
            return [self._between[0]] * len(rows)
        return self.lines_from_columns(list(zip(*rows, strict=True)))

    def lines_from_columns(self, given: Sequence[Sequence[object]]) -> list[str]:
        """The same, for a caller that holds a sequence of values for each column."""
        rendered = [render(given[position]) for position, render in self._columns]
        cells: list[Iterable[str]] = [repeat(self._between[0])]
        for column, text in zip(rendered, self._between[1:], strict=True):
            cells += column, repeat(text)
        return list(map("".join, zip(*cells, strict=False)))

    def bytes_from_columns(self, given: Sequence[Sequence[object]]) -> bytes:
        """The same lines, as a file has them. Each value of a coded column is rendered once."""
        like = next((column for column in given if isinstance(column, Coded)), None)
        if like is None:
            return "".join(self.lines_from_columns(given)).encode()
        cells: list[Sequence[str] | range] = [repeated(self._between[0], like)]
        for (position, render), after in zip(self._columns, self._between[1:], strict=True):
            column = given[position]
            if isinstance(column, Coded):
                cells.append(Coded(list(render(column.values)), column.codes))
            elif isinstance(column, range) and render is _numbers:
                cells.append(column)
            else:
                cells.append(list(render(column)))
            cells.append(repeated(after, like))
        return joined(cells)

    def line(self, *values: object) -> str:
        return self.lines([values])[0]


def source_of(item: Field) -> str:
    """The name of the value that a field shows."""
    return item.spec.sign_of or item.name


def _constant(profile: Profile, layout: RecordLayout, item: Field, fixed: dict[str, object]) -> str:
    if item.spec.type == "type":
        return layout.code
    if source_of(item) in fixed and not item.fixed:
        return next(iter(_column(profile, layout, item)([fixed[source_of(item)]])))
    if not item.optional and not item.spec.default:
        raise LayoutError(
            f"{layout.name}: the gateway has no value for {item.name}; mark it optional or give it a default"
        )
    return _text(item.spec.default, item.spec.size)


def _column(profile: Profile, layout: RecordLayout, item: Field) -> _Column:
    """A required field takes its default where its value is empty."""
    render = _by_type(profile, layout, item)
    if item.optional or not item.spec.default:
        return render
    default = _text(item.spec.default, item.spec.size)
    return lambda values: [cell or default for cell in render(values)]


def _by_type(profile: Profile, layout: RecordLayout, item: Field) -> _Column:
    spec = item.spec
    match spec.type:
        case "text":
            return lambda values: _texts(values, spec.size)
        case "date" | "datetime":
            form = profile.conventions.format_of(spec)
            return _each_distinct(lambda moment: _text(format(moment, form), _LONGEST_MOMENT))
        case "choice" if spec.sign_of:
            signed = profile.fields.get(spec.sign_of, spec)
            return _each_number(signed, lambda number: spec.values[NEGATIVE if number < 0 else POSITIVE])
        case "decimal" if item.name in layout.signs:
            return _each_number(spec, lambda number: format(number.copy_abs(), "f"))
        case "decimal" if spec.negated or spec.sign != "leading":
            return _each_number(spec, lambda number: write_signed(number, spec.sign))
        case "status":
            return _each_distinct(lambda reason: profile.code(str(reason)).code)
        case "choice":
            return _each_distinct(lambda name: _choice(item, str(name)))
        case _:
            return _numbers


def _numbers(values: Sequence[object]) -> Iterable[str]:
    """IDs too."""
    if is_text(values):
        return values
    if set(map(type, values)) == {int}:
        return map(str, values)
    return ["" if v is None else format(v, "f") if type(v) is Decimal else str(v) for v in values]


def _each_number(spec: FieldType, render: Callable[[Decimal], str]) -> _Column:
    """`render` is given each number with the sign that the file gives it."""

    def cell(digits: str) -> str:
        return render(opposite(Decimal(digits)) if spec.negated else Decimal(digits))

    return lambda values: [digits and cell(digits) for digits in _numbers(values)]


def _choice(item: Field, name: str) -> str:
    if name not in item.spec.values:
        raise LayoutError(f"fields.{item.name}.values has no {name}")
    return item.spec.values[name]


def _each_distinct(render: Callable[[object], str]) -> _Column:
    def column(values: Sequence[object]) -> Iterable[str]:
        rendered = {value: render(value) if value else "" for value in set(values)}
        return map(rendered.__getitem__, values)

    return column


def _texts(values: Sequence[object], size: int) -> Iterable[str]:
    """A column's distinct texts are searched together, since most need nothing cut or quoted."""
    texts = values if is_text(values) else [str(value or "") for value in values]
    distinct = set(texts)
    if _NEEDS_CARE.search("".join(distinct)) or max(map(len, distinct), default=0) > size:
        return map({text: _text(text, size) for text in distinct}.__getitem__, texts)
    return texts


def _text(value: str, size: int) -> str:
    value = _CONTROL.sub(" ", value[:size])
    return '"' + value.replace('"', '""') + '"' if _NEEDS_CARE.search(value) else value
