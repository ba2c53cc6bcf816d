"""Files as other systems write them, and the reads that they give."""

from datetime import datetime

import openpyxl

from gateway.imports.source import Source
from gateway.meter.read_files import open_reads
from gateway.progress import no_progress

HOUR = 3600


def instant(text):
    return int(datetime.fromisoformat(text).timestamp())


def taken(market, content, **how):
    """Each read of site 1 as a start, end, usage, export and whether it is an estimate, in time order."""
    path = market.file(content) if isinstance(content, str | bytes) else content
    file = open_reads(market.instance, Source(path, **how), market.site(1), no_progress)
    found = [
        read
        for each in file.columns
        for read in zip(each.starts, each.ends, each.usage, each.exported, each.estimated, strict=True)
    ]
    file.problems.check()
    return sorted(found)


def run_of(start, values, seconds=HOUR):
    first = instant(start)
    return [(first + n * seconds, first + (n + 1) * seconds, str(v), "", False) for n, v in enumerate(values)]


def lines(*rows):
    return "".join((row if isinstance(row, str) else ",".join(map(str, row))) + "\n" for row in rows)


def workbook(market, *rows, formats=None, cells=None):
    book, path = openpyxl.Workbook(), market.folder / "book.xlsx"
    for row in rows:
        book.active.append(row)
    for cell, code in (formats or {}).items():
        book.active[cell].number_format = code
    for cell, value in (cells or {}).items():
        book.active[cell] = value
    book.save(path)
    return path
