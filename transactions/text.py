"""Turns a file's bytes into text, however it was saved."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from typing import IO

from transactions.errors import Unreadable

MAX_LINE = 16_384
_BLOCK = 1 << 20
_STRAY_BYTES = "stray-windows-1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_NOT_TEXT = {
    WORKBOOK_SIGNATURES[0]: "a workbook or zip archive",
    WORKBOOK_SIGNATURES[1]: "an Excel or Office document",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_SEPARATOR_LINE = re.compile(r'"?sep=([^\w"\r\n\0])"?\s*$', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')


@dataclass(frozen=True)
class Text:
    """A seekable stream known to decode from its first byte to its last."""

    stream: IO[bytes]
    encoding: str
    delimiter: str
    line_count: int
    names_delimiter: bool
    mixed: bool
    # No line is long or holds a stray mark, so lines need no inspection.
    tame: bool
    # No cell is quoted or padded.
    bare: bool
    quoted: bool = True

    @property
    def simple(self) -> bool:
        return self.tame and self.bare and not self.names_delimiter

    def bare_lines(self) -> Iterator[str]:
        """The lines of a simple text, without their endings."""
        return chain.from_iterable(self._blocks())

    def _blocks(self) -> Iterator[list[str]]:
        self.stream.seek(0)
        decoder, rest = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(self.encoding)(), True), ""
        while block := self.stream.read(_BLOCK):
            *lines, rest = (rest + decoder.decode(block)).split("\n")
            yield lines
        yield (rest + decoder.decode(b"", final=True)).splitlines()

    def passages(self, after_line: int, size: int) -> Iterator[str]:
        """Whole lines of a tame text, about `size` characters at a time."""
        with self._reader() as reader:
            for _ in range(after_line):
                reader.readline()
            while passage := reader.read(size):
                yield passage + reader.readline()

    def lines(self) -> Iterator[str]:
        """Every line, ending in LF. One over `MAX_LINE` is cut just past it, so its length shows it."""
        with self._reader() as reader:
            if self.names_delimiter:
                reader.readline()
                yield "\n"
            if self.tame:
                yield from iter(reader.readline, "")
            while line := reader.readline(MAX_LINE + 2):
                rest = line
                while len(rest) > MAX_LINE + 1 and rest[-1] != "\n":
                    rest = reader.readline(MAX_LINE + 2)
                # A byte-order mark recurs where files were joined; Ctrl-Z ends a DOS file.
                yield line.strip("\ufeff\x1a")

    @contextmanager
    def _reader(self) -> Iterator[IO[str]]:
        self.stream.seek(0)
        encoding, errors = ("utf-8", _STRAY_BYTES) if self.mixed else (self.encoding, "strict")
        reader = io.TextIOWrapper(self.stream, encoding, errors, newline=None)
        try:
            yield reader
        finally:
            if not self.stream.closed:
                reader.detach()


def open_text(stream: IO[bytes]) -> Text:
    """Find the encoding and delimiter, reading the whole stream once so that no fault appears midway."""
    stream.seek(0)
    head = stream.read(65_536)
    for signature, kind in _NOT_TEXT.items():
        if head.startswith(signature):
            raise Unreadable(f"the file is {kind}, not text; save it as CSV")
    for encoding in _candidates(head):
        try:
            line_count, tame, bare, quoted = _survey(stream, encoding)
        except UnicodeError:
            continue
        sample = head.decode(encoding, "ignore")
        if len(_CONTROL.findall(sample)) > len(sample) // 50 + 1:
            break
        lines = sample.splitlines()[:50]
        named = _SEPARATOR_LINE.match(lines[0]) if lines else None
        delimiter = named[1] if named else _delimiter(lines)
        mixed = encoding == "cp1252" and _mostly_utf8(stream)
        return Text(stream, encoding, delimiter, line_count, bool(named), mixed, tame, bare, quoted)
    raise Unreadable("the file is not text in UTF-8, UTF-16 or Windows-1252, or is cut off mid-character")


def _candidates(head: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return (encoding,)
    if head[1::2].count(0) > len(head) // 4:
        return ("utf-16-le",)
    if head[0::2].count(0) > len(head) // 4:
        return ("utf-16-be",)
    return ("utf-8", "cp1252")


def _mostly_utf8(stream: IO[bytes]) -> bool:
    """UTF-8 into which a few bytes of Windows-1252 were pasted, as opposed to Windows-1252 throughout."""
    stream.seek(0)
    stray = sound = 0
    while block := stream.read(_BLOCK):
        text = block.decode("utf-8", "replace")
        stray += text.count("\ufffd")
        sound += len(text) - len(text.encode("ascii", "ignore")) - text.count("\ufffd")
    return sound >= stray


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252"), error.end


codecs.register_error(_STRAY_BYTES, _as_windows_1252)


def _survey(stream: IO[bytes], encoding: str) -> tuple[int, bool, bool, bool]:
    """The number of lines, and whether the text is tame, bare and quoted."""
    stream.seek(0)
    decoder = codecs.getincrementaldecoder(encoding)()
    count, tame, bare = 0, True, True
    quoted = False
    # A line past the limit covers at least one whole window, even across two blocks.
    window = MAX_LINE // 4
    while block := stream.read(_BLOCK):
        text = decoder.decode(block)
        count += max(text.count("\n"), text.count("\r"))
        windows = range(0, len(text) - window + 1, window)
        tame = tame and all(text.find("\n", n, n + window) >= 0 for n in windows)
        tame = tame and not any(mark in text for mark in "\0\x1a\ufeff")
        bare = bare and text.isascii() and not any(mark in text for mark in '" \t\v\f\x1c\x1d\x1e\x1f')
        quoted = quoted or '"' in text
    decoder.decode(b"", final=True)
    return count, tame, bare, quoted


def _delimiter(lines: list[str]) -> str:
    """The candidate on the most lines, then the most often: decimal commas miss the header row."""
    bare = [_QUOTED.sub("", line) for line in lines]
    most = {mark: max((line.count(mark) for line in bare), default=0) for mark in ",;\t|"}
    plausible = [mark for mark in most if 2 * most[mark] >= max(most.values())]
    return max(plausible, key=lambda m: (sum(m in line for line in bare), sum(b.count(m) for b in bare)))
