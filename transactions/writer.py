"""Renders records as CSV lines, whatever order the profile gives their fields."""

import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from itertools import repeat

from transactions.errors import LayoutError
from transactions.profile import Field, Profile, RecordLayout
from transactions.shapes import is_text

_NEEDS_CARE = re.compile(r'[",\x00-\x1f\x7f-\x9f\ufffe\uffff]')
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]")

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
        parts, names = [], []
        for item in layout.fields:
            if item.name in columns and item.spec.type != "type":
                self._columns.append((columns.index(item.name), _column(profile, item)))
                names.append(item.name)
                parts.append("\0")
            else:
                parts.append(_constant(profile, layout, item, fixed))
        self._between = (",".join(parts) + "\r\n").split("\0")
        # Each renders one row whose values are IDs and digits, and so need no conversion.
        self.named = self._template(names)
        self.bare = self._template([columns.index(name) for name in names])

    def _template(self, keys: Sequence[str | int]) -> Callable[..., str]:
        head, *rest = (text.replace("{", "{{").replace("}", "}}") for text in self._between)
        return (head + "".join(f"{{{key}}}{text}" for key, text in zip(keys, rest, strict=True))).format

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

    def line(self, *values: object) -> str:
        return self.lines([values])[0]


def _constant(profile: Profile, layout: RecordLayout, item: Field, fixed: dict[str, object]) -> str:
    if item.spec.type == "type":
        return layout.code
    if item.name in fixed:
        return next(iter(_column(profile, item)([fixed[item.name]])))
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
            return _each_distinct(lambda day: format(day, conventions.date_format))
        case "datetime":
            return _each_distinct(lambda moment: format(moment, conventions.datetime_format))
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
    return ["" if v is None else format(v, "f") if type(v) is Decimal else str(v) for v in values]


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
    """A column is searched whole, since most need nothing cut or quoted."""
    texts = values if is_text(values) else [str(value or "") for value in values]
    if _NEEDS_CARE.search("".join(texts)) or max(map(len, texts), default=0) > size:
        return _each_distinct(lambda text: _text(str(text), size))(texts)
    return texts


def _text(value: str, size: int) -> str:
    value = _CONTROL.sub(" ", value[:size])
    return '"' + value.replace('"', '""') + '"' if _NEEDS_CARE.search(value) else value
