"""Finds what a profile could not write, read back or put in a file's name, before a real file meets it."""

import re
from collections.abc import Collection, Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from transactions.convert import as_xml
from transactions.errors import LayoutError, Unreadable
from transactions.names import make_name, parse_name
from transactions.offers import COVERING, LINKS, always_above, further, offered
from transactions.profile import SUCCESS, Field, FieldType, Layout, Profile, RecordLayout
from transactions.reader import decode
from transactions.records import Fault
from transactions.tree_writer import Branch, TreeWriter
from transactions.writer import Encoder, source_of

_MOMENT = datetime(2025, 1, 31, 13, 45, 56)
_TEXTS = {"text", "id", "digits"}
_FIRST_ID = 100_000_001
_SAMPLES: dict[str, object] = {
    "date": date(2025, 1, 31),
    "datetime": _MOMENT,
    "decimal": Decimal("-12.50"),
    "integer": 1,
    "status": SUCCESS,
}
_IN_A_NAME = re.compile(r"[A-Za-z0-9_ ().+@=~#-]+")
_UNQUOTABLE = re.compile(r'[,"]|[^ -~\xa0-\uffff]')


class Finding(NamedTuple):
    """A fault stops files from being exchanged. Anything else is a warning."""

    file: Path
    place: str
    text: str
    is_fault: bool = True

    def __str__(self) -> str:
        return f"{self.file}: {self.place}: {self.text}" if self.place else f"{self.file}: {self.text}"


class Use(NamedTuple):
    """Of a request: the fields that the gateway `needs`, all that it `reads`, and its answer's type."""

    needs: Collection[str]
    reads: Collection[str]
    answer: str | None


def check_profile(profile: Profile, shipped: Profile, uses: Mapping[str, Use]) -> Iterator[Finding]:
    checks = [_LayoutCheck(profile, shipped, layout, uses) for layout in profile.layouts.values()]
    basic = [*_conventions(profile), *(each for check in checks for each in (*check.shape(), *check.name()))]
    yield from basic
    for check in checks:
        found = list(check.fields())
        yield from found
        # A sample would only fail for the same causes.
        if not basic and not any(finding.is_fault for finding in found):
            yield from check.sample()


def _conventions(profile: Profile) -> Iterator[Finding]:
    conventions, file = profile.conventions, profile.sources["profile"]
    for key, text in (
        ("file_name", re.sub("[{}]", "", conventions.file_name)),
        ("extension", conventions.extension),
    ):
        if not _IN_A_NAME.fullmatch(text) or text.startswith("."):
            yield Finding(file, f"profile.{key}", "it gives names that not every system can store")
    for name, code in profile.codes.items():
        if not code.code or _UNQUOTABLE.search(code.code):
            yield Finding(profile.sources[f"codes.{name}"], f"codes.{name}", "a field cannot hold this code")
    for name, spec in profile.fields.items():
        file, place = profile.sources[f"fields.{name}"], f"fields.{name}"
        if _UNQUOTABLE.search("".join(spec.values.values())):
            yield Finding(file, place, "a value has a comma, a quotation mark or a control character")
        if spec.sign_of and profile.fields.get(spec.sign_of, spec).type != "decimal":
            yield Finding(file, place, f"sign_of: {spec.sign_of} is not a decimal field")


class _LayoutCheck:
    def __init__(self, profile: Profile, shipped: Profile, layout: Layout, uses: Mapping[str, Use]) -> None:
        self._profile = profile
        self._layout = layout
        self._uses = uses
        self._shipped_fields = shipped.fields
        # An operator's own type has nothing to be compared with.
        self._shipped = shipped.layouts.get(layout.name, layout)

    def shape(self) -> Iterator[Finding]:
        layout, records = self._layout, list(self._layout.records.values())
        if (layout.is_tree, layout.sender) != (self._shipped.is_tree, self._shipped.sender):
            form = "a tree of records" if self._shipped.is_tree else "one record"
            yield self._finding(None, "", f"it must be {form}, sent by the {self._shipped.sender}")
            return
        roles = [record.role for record in records]
        if layout.is_tree and (roles.count("header") != 1 or roles.count("trailer") > 1):
            yield self._finding(None, "", "it needs one header, and may have one trailer")
        codes = [record.code.upper() for record in records]
        for record in records:
            if codes.count(record.code.upper()) > 1 or _UNQUOTABLE.search(record.code):
                yield self._finding(record, "", f"the code {record.code!r} cannot tell it from the others")
            if record.type_position != layout.first.type_position:
                yield self._finding(
                    record, "type", f"it must have the same position as in {layout.first.name}"
                )
            for above in layout.above(record.name):
                if record.name in always_above(layout.name, above) or layout.records[above].role == "trailer":
                    yield self._finding(record, "", f"it cannot go beneath {above}")
        for name, record in self._shipped.records.items():
            if "amount" in record.names and (
                name not in layout.records or "amount" not in layout.records[name].names
            ):
                yield self._finding(record, "amount", "without it the file cannot add up to its invoice")

    def name(self) -> Iterator[Finding]:
        parties = {party: str(self._value(f"{party}_id")) for party in ("retailer", "distributor")}
        sender = parties.pop(self._layout.sender)
        [recipient] = parties.values()
        name = make_name(self._profile, self._layout.name, sender, recipient, _MOMENT)
        try:
            read = parse_name(self._profile, name)
        except Unreadable:
            read = None
        if not _IN_A_NAME.fullmatch(self._layout.code):
            yield self._finding(None, "", f"the code {self._layout.code!r} cannot be used in a file's name")
        elif read is None or read.sender not in ("", sender) or read.recipient not in ("", recipient):
            yield self._finding(None, "", f"its file's name, {name}, cannot be read back; see file_name")
        elif read.layout is not self._layout:
            yield self._finding(None, "", f"its file's name, {name}, is taken for that of {read.layout.name}")

    def fields(self) -> Iterator[Finding]:
        return self._filling() if self._layout.sender == "distributor" else self._reading()

    def _filling(self) -> Iterator[Finding]:
        for record in self._layout.records.values():
            if record.name not in self._shipped.records:
                yield self._finding(record, "", "the gateway writes no such record", is_fault=False)
                continue
            values = self._echoes() | offered(self._shipped, self._layout, record.name)
            for item in record.fields:
                if item.name in record.names:
                    yield from self._field_filling(record, item, values.get(source_of(item)))

    def _reading(self) -> Iterator[Finding]:
        record = self._layout.first
        use = self._uses.get(self._layout.name, Use((), (), None))
        for name in use.needs:
            if name not in record.names:
                yield self._finding(record, name, "the gateway needs this field")
        for item in record.fields:
            was = self._shipped_fields.get(item.name, item.spec).type
            if item.name in use.reads and was != item.spec.type and not {was, item.spec.type} <= _TEXTS:
                yield self._finding(record, item.name, f"the gateway needs it to be of type {was}")

    def sample(self) -> Iterator[Finding]:
        """Render a file, and read it back as CSV and as XML."""
        profile, layout = self._profile, self._layout
        try:
            lines = self._tree_sample() if layout.is_tree else self._flat_sample()
            faults = self._faults("".join(lines).encode()) or self._faults(b"".join(as_xml(layout, lines)))
        except (ValueError, TypeError, ArithmeticError) as error:
            cause = error if isinstance(error, LayoutError | Unreadable) else self._changed_types()
            yield self._finding(None, "", f"a sample cannot be written and read back: {cause}")
            return
        for fault in faults:
            kind = next(
                (fault.readable.get(f.name) for f in layout.first.fields if f.spec.type == "type"), ""
            )
            record = layout.records.get(str(kind)) or (
                None if layout.is_tree else profile.layout(layout.name).first
            )
            yield self._finding(record, fault.field, f"a sample cannot be read back: {fault.detail}")

    def _field_filling(self, record: RecordLayout, item: Field, always: bool | None) -> Iterator[Finding]:
        if not item.optional and not item.spec.default:
            if always is None:
                text = "the gateway has no value for it; mark it optional or give it a default"
                yield self._finding(record, item.name, text)
            elif not always:
                text = (
                    "the gateway does not always have a value for it; mark it optional or give it a default"
                )
                yield self._finding(record, item.name, text, is_fault=False)
        was = self._shipped_fields.get(item.name, item.spec)
        if always is not None and item.spec.type == "choice":
            for name in was.values:
                if name not in item.spec.values:
                    yield self._finding(record, item.name, f"its values have no {name}")

    def _echoes(self) -> dict[str, bool]:
        """An answer may carry its request's fields, which a refused record may not have given."""
        kinds = (kind for kind, use in self._uses.items() if use.answer == self._layout.name)
        requests = (self._profile.layouts[kind] for kind in kinds if kind in self._profile.layouts)
        names = (name for request in requests for name in request.first.names)
        return {} if self._layout.is_tree else dict.fromkeys(names, False)

    def _flat_sample(self) -> list[str]:
        record = self._layout.first
        known = {*self._echoes(), *offered(self._shipped, self._layout, record.name)}
        is_sent = self._layout.sender == "distributor"
        values = {name: self._value(name) for name in record.names if name in known or not is_sent}
        values |= {name: self._value(name) for name in known if name in self._profile.fields}
        return [Encoder(self._profile, self._layout.name, list(values)).line(*values.values())]

    def _tree_sample(self) -> list[str]:
        shipped = self._shipped
        header: dict[str, object] = {}
        branches: dict[str, Branch] = {}
        for record in sorted(shipped.records.values(), key=lambda each: len(list(shipped.above(each.name)))):
            names = {*record.names, *further(shipped.name, record.name)} - {*LINKS, *COVERING}
            values = {name: self._value(name) for name in names if name in self._profile.fields}
            if record.role == "header":
                header = values
            elif record.role == "body":
                values |= dict.fromkeys(("first_day", "last_day"), _SAMPLES["date"])
                columns = {name: [value] for name, value in values.items()}
                branches[record.name] = Branch(record.name, columns, branches.get(record.parent), [0])
        return TreeWriter(self._profile, shipped.name, header, _FIRST_ID).whole(list(branches.values()))

    def _faults(self, content: bytes) -> list[Fault]:
        """A field that may be empty has had its warning."""
        items = decode(self._profile, self._layout.name, content)
        return [item for item in items if isinstance(item, Fault) and item.reason != "field_missing"]

    def _value(self, name: str) -> object:
        """As the gateway would give it. Its texts and IDs come from outside, and so may be anything."""
        spec = self._profile.fields[name]
        was = self._shipped_fields.get(name, spec)
        return _sample_of(spec if was.type in _TEXTS or was.type == spec.type else was)

    def _changed_types(self) -> str:
        names = {name for record in self._layout.records.values() for name in record.names}
        specs = {name: self._profile.fields[name] for name in sorted(names)}
        changed = [
            name for name, spec in specs.items() if self._shipped_fields.get(name, spec).type != spec.type
        ]
        return f"check the type of {', '.join(changed) or 'each field'}"

    def _finding(self, record: RecordLayout | None, field: str, text: str, is_fault: bool = True) -> Finding:
        place = f"transactions.{self._layout.name}"
        if record and self._layout.is_tree:
            place += f", record {record.name}"
        if field:
            place += f", field {field}"
        return Finding(self._profile.sources[f"transactions.{self._layout.name}"], place, text, is_fault)


def _sample_of(spec: FieldType) -> object:
    if spec.type == "choice":
        return next(iter(spec.values))
    return _SAMPLES.get(spec.type, "1" * spec.size if spec.type == "digits" else "1")
