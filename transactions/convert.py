"""Turns a transaction file from CSV into XML, and back."""

import csv
from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from typing import IO
from xml.sax.saxutils import escape

from transactions.errors import Unreadable
from transactions.profile import Layout, Profile
from transactions.reader import BATCH, Reader
from transactions.records import Fault
from transactions.writer import Encoder
from transactions.xml_schema import element_name, root_name

XML_EXTENSION = "XML"


def as_xml(layout: Layout, lines: Iterable[str]) -> Iterator[bytes]:
    """`lines` are records as `Encoder` renders them. An empty field is left out."""
    position = layout.first.type_position
    names = {
        record.code: [item.name if item.name in record.names else None for item in record.fields]
        for record in layout.records.values()
    }
    tags = {code: element_name(code) for code in names}

    def element(cells: list[str]) -> str:
        code = cells[position]
        pairs = zip(names[code], cells, strict=True)
        fields = "".join([f"<{name}>{escape(cell)}</{name}>" for name, cell in pairs if name and cell])
        return f"<{tags[code]}>{fields}</{tags[code]}>\n"

    yield f'<?xml version="1.0" encoding="UTF-8"?>\n<{root_name(layout.code)}>\n'.encode()
    rows = csv.reader(lines)
    while batch := list(islice(rows, BATCH)):
        yield "".join(map(element, batch)).encode()
    yield f"</{root_name(layout.code)}>\n".encode()


def as_lines(profile: Profile, layout: Layout, stream: IO[bytes]) -> Iterator[str]:
    """Every record of a valid file, in either encoding, as a CSV line."""
    encoders = {
        name: Encoder(profile, layout.name, ("line", *(item.name for item in record.fields)), record=name)
        for name, record in layout.records.items()
    }
    for batch in Reader(profile, layout, stream).batches():
        records = []
        for item in batch:
            if isinstance(item, Fault):
                raise Unreadable(f"line {item.line}: {item.field} {item.detail}")
            records.append(item)
        for name, run in groupby(records, lambda record: getattr(record, "type", layout.name)):
            yield from encoders[name].lines(list(run))
