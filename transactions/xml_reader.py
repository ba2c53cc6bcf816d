"""Streams an XML transaction file. A record's `line` is its place in the file, counted from 1."""

from collections.abc import Iterator
from itertools import islice
from typing import IO, Any

from lxml import etree

from transactions.errors import Unreadable, shown
from transactions.profile import Layout, Profile
from transactions.records import Fault, validator
from transactions.records import Record as Record
from transactions.shapes import Decoded
from transactions.text import MAX_LINE
from transactions.xml_schema import compiled_schema, element_name, root_name

MAX_REQUEST_BYTES = 1 << 30
MAX_DEPTH = 3
MAX_FIELDS = 200
_SAFE: dict[str, Any] = {"resolve_entities": False, "no_network": True, "load_dtd": False}


def is_xml(stream: IO[bytes]) -> bool:
    stream.seek(0)
    return stream.read(512).lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").startswith(b"<")


class _Survey:
    """A parser target that keeps nothing, and stops at the first thing past a limit."""

    def __init__(self) -> None:
        self.root = ""
        self.records = self._depth = self._fields = self._characters = 0

    def doctype(self, *_: object) -> None:
        raise Unreadable("XML with a DOCTYPE or entities is not accepted")

    def start(self, tag: str, attributes: Any) -> None:
        self._depth += 1
        self._fields += 1
        if self._depth == 1:
            self.root = tag
        elif self._depth == 2:
            self.records += 1
            self._fields = self._characters = 0
        elif self._depth > MAX_DEPTH:
            raise Unreadable(f"record {self.records} is nested too deep; a field holds only text")
        elif self._fields > MAX_FIELDS:
            raise Unreadable(f"record {self.records} has more than {MAX_FIELDS} fields")
        if attributes:
            self._count(sum(len(name) + len(value) for name, value in attributes.items()))

    def end(self, tag: str) -> None:
        self._depth -= 1

    def data(self, text: str) -> None:
        if self._depth == 1 and text.strip():
            raise Unreadable(f"the text {shown(text.strip())} is outside any record")
        self._count(len(text))

    def close(self) -> None:
        """The parser calls this at the end."""

    def _count(self, characters: int) -> None:
        self._characters += characters
        if self._characters > MAX_LINE:
            raise Unreadable(f"record {self.records} is longer than {MAX_LINE:,} characters")


def survey(stream: IO[bytes]) -> tuple[str, int]:
    """The root's name and the number of records, in a file that is then safe to parse."""
    target: Any = _Survey()
    parser = etree.XMLParser(target=target, **_SAFE)
    stream.seek(0)
    try:
        while block := stream.read(65_536):
            parser.feed(block)
        parser.close()
    except etree.XMLSyntaxError as error:
        raise Unreadable(f"the XML is not well formed: {error.msg}") from None
    # A target parser only logs an undeclared prefix, where the one that builds records would stop.
    if errors := parser.feed_error_log.filter_from_errors():
        raise Unreadable(f"the XML is not well formed: {errors[0].message}")
    return target.root, target.records


class XmlRecords:
    def __init__(self, profile: Profile, layout: Layout, stream: IO[bytes], most: int) -> None:
        if layout.sender == "retailer" and stream.seek(0, 2) > MAX_REQUEST_BYTES:
            raise Unreadable(f"the XML is larger than {MAX_REQUEST_BYTES >> 20:,} MiB; split it")
        root, records = survey(stream)
        if root != root_name(layout.code):
            raise Unreadable(f"the root element is {shown(root, 80)}, not {root_name(layout.code)}")
        if not 0 < records <= most:
            raise Unreadable(f"the file has more than {most:,} records" if records else "the file is empty")
        self._profile, self._stream, self._root = profile, stream, root
        self._records = {element_name(record.code): record for record in layout.records.values()}
        self.notes = ["in XML, a line number counts records"]

    def batches(self, size: int, after_line: int) -> Iterator[list[Decoded | Fault]]:
        results = (self._read(line, element) for line, element in self._elements() if line > after_line)
        while batch := list(islice(results, size)):
            yield batch

    def _elements(self) -> Iterator[tuple[int, Any]]:
        self._stream.seek(0)
        line = 0
        for _, element in etree.iterparse(self._stream, remove_comments=True, remove_pis=True, **_SAFE):
            root = element.getparent()
            if root is not None and root.getparent() is None:
                line += 1
                yield line, element
                root.remove(element)

    def _read(self, line: int, element: Any) -> Decoded | Fault:
        """The layout gives a bad value the reason that it has in CSV, and the XSD catches the rest."""
        layout = self._records.get(element.tag)
        if layout is None:
            return Fault(
                line, "type", "field_invalid", f"{shown(element.tag)} is not {' or '.join(self._records)}"
            )
        given = {child.tag: child.text or "" for child in element}
        cells = [layout.code if f.spec.type == "type" else given.get(f.name, "") for f in layout.fields]
        [result] = validator(self._profile, layout).validate([[line, *cells]])
        if isinstance(result, Fault):
            return result
        # The XSD judges a file of this record alone, so that the others go on. An empty field is absent.
        file = etree.Element(self._root)
        copy = etree.SubElement(file, element.tag, element.attrib)
        copy.text = element.text
        copy.extend(
            [c for c in element if c.tag not in result._fields or f"{c.text or ''}{c.tail or ''}".strip()]
        )
        schema = compiled_schema(self._profile)
        if schema.validate(file):
            return result
        return Fault(line, "", "xml_schema", schema.error_log[0].message[:300], result._asdict())
