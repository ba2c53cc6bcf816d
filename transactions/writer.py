"""Renders records as CSV lines, whatever order the profile gives their fields."""

import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from itertools import repeat
from types import NoneType
from typing import Any

from transactions.errors import LayoutError
from transactions.profile import Field, Profile, RecordLayout

_NEEDS_CARE = re.compile(r'[",\x00-\x1f\x7f-\x9f\ufffe\uffff]')
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]")

_Column = Callable[[Sequence[Any]], Iterable[Any]]


class Encoder:
    """Renders rows of the named `columns`; `fixed` gives the values that every row shares.

    A field of the layout that is given no value takes its default or stays empty, and a value that the
    layout has no field for is left out. A decimal may be given as a `Decimal` or as its digits.
    """

    def __init__(
        self, profile: Profile, kind: str, columns: Sequence[str] = (), *, record: str = "", **fixed: Any
    ) -> None:
        layout = profile.layout(kind).records.get(record or kind)
        if layout is None:
            raise LayoutError(f"transactions.{kind} has no records.{record}")
        self._columns: list[tuple[int, _Column]] = []
        parts, numbered = [], []
        for item in layout.fields:
            if item.name in columns and item.spec.type != "type":
                self._columns.append((columns.index(item.name), _column(profile, item)))
                parts.append("\0")
                numbered.append(f"{{{columns.index(item.name)}}}")
            else:
                constant = _constant(profile, layout, item, fixed)
                parts.append(constant)
                numbered.append(constant.replace("{", "{{").replace("}", "}}"))
        # Renders one row whose values are IDs and digits, and so need no conversion.
        self.bare: Callable[..., str] = (",".join(numbered) + "\r\n").format
        self._between = (",".join(parts) + "\r\n").split("\0")

    def lines(self, rows: Sequence[Sequence[Any]]) -> list[str]:
        if not rows or not self._columns:
            return [self._between[0]] * len(rows)
        return self.lines_from_columns(list(zip(*rows, strict=True)))

    def lines_from_columns(self, given: Sequence[Sequence[Any]]) -> list[str]:
        """The same, for a caller that holds a sequence of values for each column."""
        rendered = [render(given[position]) for position, render in self._columns]
        cells: list[Iterable[str]] = [repeat(self._between[0])]
        for column, text in zip(rendered, self._between[1:], strict=True):
            cells += column, repeat(text)
        return list(map("".join, zip(*cells, strict=False)))

    def line(self, *values: Any) -> str:
        return self.lines([values])[0]


def _constant(profile: Profile, layout: RecordLayout, item: Field, fixed: dict[str, Any]) -> str:
    if item.spec.type == "type":
        return layout.code
    if item.name in fixed:
        return str(next(iter(_column(profile, item)([fixed[item.name]]))))
    if not item.optional and not item.spec.default:
        raise LayoutError(
            f"{layout.name}: the gateway has no value for {item.name}; mark it optional or give it a default"
        )
    return _text(item.spec.default, item.spec.size)


def _column(profile: Profile, item: Field) -> _Column:
    spec, conventions = item.spec, profile.conventions
    match spec.type:
        case "text":
            return lambda values: _texts(values, spec.size)
        case "date":
            return _each_distinct(lambda day: day.strftime(conventions.date_format))
        case "datetime":
            return _each_distinct(lambda moment: moment.strftime(conventions.datetime_format))
        case "status":
            return _each_distinct(lambda reason: profile.code(reason).code)
        case "choice":
            return _each_distinct(lambda name: _choice(item, name))
        case "decimal":
            return _decimals
        case _:
            return _as_they_are


def _as_they_are(values: Sequence[Any]) -> Iterable[str]:
    if type(values) is range:
        return map(str, values)
    if set(map(type, values)) == {str}:
        return values
    return ["" if v is None else str(v) for v in values]


def _decimals(values: Sequence[Decimal | int | str | None]) -> Iterable[object]:
    kinds = set(map(type, values))
    if kinds == {str}:
        return values
    if kinds == {NoneType}:
        return [""] * len(values)
    return ["" if v is None else format(v, "f") if type(v) is Decimal else str(v) for v in values]


def _choice(item: Field, name: str) -> str:
    if name not in item.spec.values:
        raise LayoutError(f"fields.{item.name}.values has no {name}")
    return item.spec.values[name]


def _each_distinct(render: Callable[[Any], str]) -> _Column:
    def column(values: Sequence[Any]) -> Iterable[str]:
        rendered = {value: render(value) if value else "" for value in set(values)}
        return map(rendered.__getitem__, values)

    return column


def _texts(values: Sequence[str | None], size: int) -> Iterable[str]:
    present: Any = [value or "" for value in values] if None in values else values
    joined = "".join(present)
    if (
        joined.isprintable()
        and '"' not in joined
        and "," not in joined
        and (not joined or max(map(len, present)) <= size)
    ):
        return iter(present)  # type: ignore[no-any-return]
    return _each_distinct(lambda value: _text(value, size))(present)


def _text(value: str, size: int) -> str:
    value = _CONTROL.sub(" ", value[:size])
    return '"' + value.replace('"', '""') + '"' if _NEEDS_CARE.search(value) else value
