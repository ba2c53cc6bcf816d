"""Puts a table's figures and times into our units, from those that its headers, columns or cells state."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from gateway.errors import Refused
from rating.tariff import Tariff
from transactions.cells import ZONE_OFFSETS, unmistakable
from transactions.columns import each_distinct, repeated
from transactions.errors import BadValue, Unreadable, shown
from transactions.table import Table
from transactions.units import converted, unit_in, unit_named

UNIT, CURRENCY, ZONE = "unit", "currency", "timezone"
ALIASES = {
    **dict.fromkeys(("units", "uom", "unit_of_measure", "units_of_measure", "unit_of_measurement"), UNIT),
    **dict.fromkeys(("measurement_unit", "usage_units", "usage_uom", "energy_unit", "unité", "per"), UNIT),
    **dict.fromkeys(("ccy", "currency_code", "devise"), CURRENCY),
    **dict.fromkeys(("tz", "utc_offset"), ZONE),
}
_WITH_UNIT = re.compile(r"([-+\u2212$]*[\d.,\s']*\d)\s*(\D.{0,30})")
_TITLE_UNIT = re.compile(
    r"\b(?:units?(?: of measure\w*)?|uom|(?:values|figures|usage) (?:are )?in)\b(.+)", re.I
)
_BRACKETED = re.compile(r"[(\[]([^)\]]*\w[^)\]]*)[)\]]")
_NO_UNIT = re.compile(
    r"net|gross|total|actual|billed|delivered|received|metered|daily|hourly|paid|cr|credit", re.I
)
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(\d\d?)(?::?(\d\d))?")
_ZONE_IN_HEADER = re.compile(
    r"(?<![A-Z])(?:(?:UTC|GMT)(?: ?[+-][\d:]+)?|[ECMP][SD]T)(?![A-Z])|\b[ECMP]P?T(?=\))"
)
_LOCAL_NAMES = {
    "America/Edmonton": ("MT", "MPT", "MOUNTAIN", "MOUNTAIN TIME"),
    "America/Toronto": ("ET", "EPT", "EASTERN", "EASTERN TIME"),
}

# A cell that could not be converted is replaced by the reason.
Cells = Sequence[str | BadValue]


class Varies(NamedTuple):
    """A unit that depends on another cell of the row."""

    column: str
    unit_of: Callable[[str], str]


@dataclass(frozen=True)
class Units:
    """The unit `wanted` for each column of figures. A column named only `unit` speaks for the `main` ones.

    A `fixed` column is refused in any other unit. `clocks` hold times, by default in `zone`.
    """

    wanted: Mapping[str, str | Varies] = field(default_factory=dict)
    main: Collection[str] = ()
    fixed: Collection[str] = ()
    clocks: Collection[str] = ()
    zone: str = ""

    def columns(self) -> list[str]:
        """The columns in which a file may state them."""
        names = [f"{name}_{UNIT}" for name in self.wanted]
        if self.main:
            names.append(UNIT)
        if any(isinstance(unit, Varies) or "$" in unit for unit in self.wanted.values()):
            names.append(CURRENCY)
        return [*names, ZONE] if self.clocks else names


def all_in(unit: str, *names: str, **others: str) -> Units:
    return Units(dict.fromkeys(names, unit) | others, main=names)


def fact_units(tariff: Tariff, names: Collection[str]) -> dict[str, str]:
    return {name: tariff.facts[name].unit for name in names if unit_named(tariff.facts[name].unit)}


class Measures:
    def __init__(self, table: Table, units: Units) -> None:
        self._table = table
        self._units = units
        titled = filter(None, map(_TITLE_UNIT.search, table.header.titles))
        self._in_title = next(filter(None, (unit_in(title[1], "") for title in titled)), "")

    def convert(self, name: str, cells: Sequence[str], beside: Mapping[str, Sequence[str]]) -> Cells:
        """A column, as it would be in our unit. It is untouched if the file states none."""
        if name in self._units.clocks:
            return self._zoned(name, cells, beside)
        wanted = self._units.wanted.get(name)
        if wanted is None:
            return cells
        main = name in self._units.main
        units = beside.get(f"{name}_{UNIT}") or (beside.get(UNIT) if main else None)
        header = self._table.headers.get(name, name)
        if isinstance(wanted, str):
            unseen = wanted == "%" and self._table.hides_formats
            if not (units or CURRENCY in beside or header != name or (main and self._in_title) or unseen):
                return cells
        deciding = beside.get(wanted.column) if isinstance(wanted, Varies) else None
        blank = repeated("", cells)
        stated = units or blank, beside.get(CURRENCY) or blank, deciding or blank
        return each_distinct(partial(self._or_reason, name), cells, *stated)

    def of_cell(self, name: str, cell: str) -> str:
        """A cell such as `620 Wh` in our unit. Any other is returned as it is."""
        wanted = self._units.wanted.get(name)
        return self._figure(name, cell, wanted, []) if isinstance(wanted, str) else cell

    def _or_reason(self, name: str, cell: str, unit: str, currency: str, deciding: str) -> str | BadValue:
        if not cell:
            return cell
        wanted = self._units.wanted[name]
        try:
            wanted = wanted if isinstance(wanted, str) else wanted.unit_of(deciding)
            if not unit_named(wanted):
                return cell
            if currency and "$" in wanted and unit_named(currency) != unit_named("$"):
                raise BadValue(f"the currency is {shown(currency)}; give it in Canadian dollars")
            if unit and not unit_named(unit):
                fix = f"give it in {wanted}, or --column {UNIT}= if that column holds something else"
                raise BadValue(f"the unit {shown(unit)} is not known; {fix}")
            stated = [each for each in (unit, self._in_header(name, wanted)) if each]
            return self._figure(name, cell, wanted, stated)
        except (BadValue, Refused) as error:
            return BadValue(str(error))

    def _figure(self, name: str, cell: str, wanted: str, stated: list[str]) -> str:
        spelling = self._table.spelling
        if (parts := _WITH_UNIT.fullmatch(cell)) and unit_named(parts[2]):
            cell, stated = parts[1], [*stated, parts[2]]
        elif wanted == "%" and self._table.hides_formats and 0 < abs(spelling.number(cell)) < 1:
            raise BadValue(
                f"{shown(cell)} may be formatted as a percentage; save the workbook as .xlsx or CSV"
            )
        if not stated and self._in_title and name in self._units.main:
            stated = [self._in_title]
        if all(unit_named(unit) == unit_named(wanted) for unit in stated):
            return cell
        number = spelling.number(cell)
        values = {converted(number, unit, wanted) for unit in stated}
        if len(values) > 1:
            raise BadValue(
                f"{shown(cell)} is said to be in both {' and '.join(map(shown, stated))}; keep one"
            )
        if name in self._units.fixed and values != {number}:
            raise BadValue(f"it is in {shown(stated[0])}, not {wanted}; give a multiplier, and no unit")
        return unmistakable(values.pop())

    def _in_header(self, name: str, wanted: str) -> str:
        header = self._table.headers.get(name, name)
        if header == name:
            return ""
        unit = unit_in(header, wanted)
        if re.search(r"000s|'000|x ?10|thousand|million", header, re.I) or (
            not unit and not all(map(_NO_UNIT.fullmatch, _BRACKETED.findall(header)))
        ):
            line = self._table.header.line
            raise Unreadable(
                f"line {line}: the unit in {shown(header)} is not known; give {name} in {wanted}"
            )
        return unit

    def _zoned(self, name: str, cells: Sequence[str], beside: Mapping[str, Sequence[str]]) -> Cells:
        if ZONE not in beside and not self.zone_in_header(name):
            return cells
        return each_distinct(partial(self._with_offset, name), cells, beside.get(ZONE) or repeated("", cells))

    def _with_offset(self, name: str, cell: str, zone: str) -> str | BadValue:
        try:
            offset = self._offset(zone or self.zone_in_header(name))
        except BadValue as error:
            return error
        if name == "hour_ending":
            return f"{cell} {offset}".strip() if cell else cell
        has_none = re.search(r"[T ]\d\d?:\d\d(?::[\d.]+)?(?: ?[AP]M)?$", cell, re.I)
        return cell + offset if has_none else cell

    def zone_in_header(self, name: str) -> str:
        """An hour's zone may be given with its date."""
        names = ("date", name) if name == "hour_ending" else (name,)
        found = _ZONE_IN_HEADER.search(" ".join(self._table.headers.get(each, "") for each in names).upper())
        return found[0] if found else ""

    def _offset(self, zone: str) -> str:
        """Nothing, for local time."""
        own, name = self._units.zone, zone.upper()
        if name in ("", "LOCAL", own.upper(), *_LOCAL_NAMES.get(own, ())):
            return ""
        if name in ZONE_OFFSETS:
            return ZONE_OFFSETS[name]
        if offset := _OFFSET.fullmatch(name):
            return f"{offset[1]}{int(offset[2]):02}:{offset[3] or '00'}"
        raise BadValue(f"the time zone {shown(zone)} is not {own}; give it as a UTC offset, such as -07:00")
