"""Some lines of a stored file, as they were sent and as its layout names their fields."""

import codecs
import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, zip_longest
from typing import NamedTuple

from lxml import etree

from transactions.errors import Unreadable, printable
from transactions.profile import Field, Layout, Profile
from transactions.text import MAX_LINE, open_text
from transactions.xml_reader import is_xml

_SAMPLE = 60_000
_SHOWN = 2000
_STRAY = {0xDC00 + byte: f"\\x{byte:02x}" for byte in range(128, 256)}


class Cell(NamedTuple):
    name: str
    value: str
    meaning: str


class Line(NamedTuple):
    """In `raw`, a control character or a byte that is not UTF-8 is written as an escape."""

    number: int
    raw: str | None
    cells: list[Cell]


def read_lines(
    profile: Profile, layout: Layout | None, chunks: Iterable[bytes], wanted: Sequence[int]
) -> list[Line]:
    """`wanted` is in order, and numbered as receipts number lines. Unread XML must come with no layout."""
    rest = iter(chunks)
    head = next(rest, b"")
    if layout and is_xml(io.BytesIO(head)):
        return list(_xml_records(profile, layout, chain([head], rest), wanted))
    encoding, delimiter = _dialect(head)
    return [
        Line(
            number,
            printable(text[:_SHOWN].translate(_STRAY)) + ("…" if len(text) > _SHOWN else ""),
            _cells(profile, layout, text, delimiter) if layout else [],
        )
        for number, text in _pick(_texts(chain([head], rest), encoding), wanted)
    ]


def _xml_records(
    profile: Profile, layout: Layout, chunks: Iterable[bytes], wanted: Sequence[int]
) -> Iterator[Line]:
    fields = {field.name: field for record in layout.records.values() for field in record.fields}
    last = max(wanted, default=0)
    for number, record in enumerate(islice(_elements(chunks), last), 1):
        if number in wanted:
            text = " ".join(etree.tostring(record, encoding="unicode", with_tail=False).split())
            cells = [_cell(profile, fields.get(child.tag), child.text or "") for child in record]
            yield Line(number, printable(text[:_SHOWN]), cells)


def _elements(chunks: Iterable[bytes]) -> Iterator[etree._Element]:
    """The root's children, each forgotten once the next is read."""
    parser = etree.XMLPullParser(
        ("end",),
        remove_comments=True,
        remove_pis=True,
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
    )
    for chunk in chunks:
        for start in range(0, len(chunk), _SAMPLE):
            parser.feed(chunk[start : start + _SAMPLE])
            for _, element in parser.read_events():
                assert isinstance(element, etree._Element)
                root = element.getparent()
                if root is not None and root.getparent() is None:
                    yield element
                    element.clear()
                    del root[: root.index(element)]


def _dialect(head: bytes) -> tuple[str, str]:
    """The sample may end in mid-character, so shorter ones are tried."""
    for cut in range(4):
        try:
            text = open_text(io.BytesIO(head[: _SAMPLE - cut]))
        except Unreadable:
            continue
        if text.encoding != "cp1252" or cut == 3:
            return "utf-8" if text.encoding == "cp1252" else text.encoding, text.delimiter
    return "utf-8", ","


def _texts(chunks: Iterable[bytes], encoding: str) -> Iterator[str]:
    errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), translate=True)
    yield from map(decoder.decode, chunks)
    yield decoder.decode(b"", final=True)


def _pick(texts: Iterable[str], wanted: Sequence[int]) -> Iterator[tuple[int, str]]:
    numbers = iter(wanted)
    target, number, begun = next(numbers, None), 1, ""
    for text in texts:
        ends = text.count("\n")
        if target is not None and target < number + ends:
            lines = (begun + text).split("\n")
            while target is not None and target < number + ends:
                yield target, lines[target - number]
                target = next(numbers, None)
        if target is None:
            return
        begun = ((begun if not ends else "") + text.rpartition("\n")[2])[: MAX_LINE + 1]
        number += ends
    if begun and target == number:
        yield number, begun


def _cells(profile: Profile, layout: Layout, text: str, delimiter: str) -> list[Cell]:
    if len(text) > MAX_LINE or not text.strip():
        return []
    if any(ord(mark) in _STRAY for mark in text):
        text = text.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
    values = next(csv.reader([text.strip("\ufeff")], delimiter=delimiter, skipinitialspace=True), [])
    for record in layout.records.values():
        typed = "".join(values[record.type_position : record.type_position + 1]).strip().upper()
        if typed == record.code.upper() or not layout.is_tree:
            pairs = list(zip_longest(record.fields, values))[: len(record.fields) + 10]
            return [_cell(profile, field, value or "") for field, value in pairs]
    return []


def _cell(profile: Profile, field: Field | None, value: str) -> Cell:
    if field is None:
        return Cell("extra", printable(value), "")
    meanings = {wire.upper(): name.replace("_", " ") for name, wire in field.spec.values.items()}
    if field.spec.type == "status":
        meanings = {code.code: code.text for code in profile.codes.values()}
    return Cell(field.name, printable(value), meanings.get(value.strip().upper(), ""))
