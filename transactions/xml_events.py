"""Streams XML to a listener, holding none of it."""

from collections.abc import Iterator
from typing import IO
from xml.parsers import expat

from transactions.errors import Unreadable

_BLOCK = 1 << 16
_MAX_TOKEN = 1 << 20
_MAX_DEPTH = 100


class XmlEvents:
    """`path` is the open elements, without their prefixes, and `text` what came since the latest tag.

    A subclass keeps what it wants in `opened` and `closed`.
    """

    def __init__(self) -> None:
        self.path: list[str] = []
        self.text = ""
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._characters
        self._parser.StartDoctypeDeclHandler = self._doctype

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        """The element is already on `path`."""

    def closed(self, tag: str) -> None:
        """The element is no longer on `path`."""

    def blocks(self, stream: IO[bytes]) -> Iterator[None]:
        """Pauses after each block, so that the caller can take what has been gathered."""
        fed = 0
        while block := stream.read(_BLOCK):
            self._parse(block, last=False)
            fed += len(block)
            if fed - self._parser.CurrentByteIndex > _MAX_TOKEN:
                raise Unreadable(f"line {self.line}: a tag or comment is longer than {_MAX_TOKEN >> 20} MiB")
            yield
        self._parse(b"", last=True)
        yield

    def read(self, stream: IO[bytes]) -> None:
        for _ in self.blocks(stream):
            pass

    def _parse(self, block: bytes, *, last: bool) -> None:
        try:
            self._parser.Parse(block, last)
        except Unreadable:
            raise
        except (expat.ExpatError, LookupError, ValueError, ArithmeticError) as error:
            cause = error if isinstance(error, expat.ExpatError) else f"see line {self.line}"
            raise Unreadable(f"the XML is not well formed: {cause}") from None

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        self.path.append(tag)
        if len(self.path) > _MAX_DEPTH:
            raise Unreadable(f"line {self.line}: the XML is nested more than {_MAX_DEPTH} deep")
        self.text = ""
        self.opened(tag, attributes)

    def _end(self, name: str) -> None:
        self.closed(self.path.pop())
        self.text = ""

    def _characters(self, text: str) -> None:
        self.text += text
        if len(self.text) > _MAX_TOKEN:
            raise Unreadable(f"line {self.line}: a text is longer than {_MAX_TOKEN >> 20} MiB")

    def _doctype(self, *_: object) -> None:
        raise Unreadable("XML with a DOCTYPE or entities is not accepted")
