"""A file's bytes, whether it stands alone or came in a zip."""

import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from transactions.errors import Unreadable, shown

MAX_UNPACKED_BYTES = 1 << 30
MAX_FILES = 100
ZIP_SIGNATURE = b"PK\x03\x04"
_MAX_DIRECTORY_BYTES = 1 << 20
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "xl/workbook.xml", "xl/workbook.bin", "mimetype"}
# What a download holds besides its data.
_NOT_DATA = {".xsl", ".xslt", ".xsd", ".pdf", ".htm", ".html", ".css", ".png", ".jpg"}


class Part(NamedTuple):
    name: str
    size: int
    open: Callable[[], AbstractContextManager[IO[bytes]]]


def parts(path: Path) -> list[Part]:
    """The data files in a zip. Any other file, a workbook included, is its own one part."""
    whole = [Part(path.name, path.stat().st_size, lambda: path.open("rb"))]
    with path.open("rb") as stream:
        if stream.read(4) != ZIP_SIGNATURE:
            return whole
        with opened_zip(stream) as archive:
            if _WORKBOOK_MEMBERS.intersection(archive.namelist()):
                return whole
            members = [each for each in archive.infolist() if _is_data(each.filename)]
    if not 0 < len(members) <= MAX_FILES:
        raise Unreadable(f"the zip holds {len(members)} data files; it may hold from 1 to {MAX_FILES}")
    return [Part(each.filename, each.file_size, partial(_member, path, each.filename)) for each in members]


@contextmanager
def opened_zip(stream: IO[bytes]) -> Iterator[ZipFile]:
    """No member gives more bytes than it declares, so the limit is checked before any is unpacked."""
    try:
        if _directory_size(stream) > _MAX_DIRECTORY_BYTES:
            raise Unreadable("the zip or workbook lists too many files")
        with ZipFile(stream) as archive:
            if sum(each.file_size for each in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise Unreadable(f"the file unpacks to more than {MAX_UNPACKED_BYTES >> 30} GiB; split it")
            for each in archive.infolist():
                if each.flag_bits & 1 or each.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
                    raise Unreadable(f"{shown(each.filename)} has a password or rare compression; unzip it")
            yield archive
    except (BadZipFile, zlib.error, EOFError, struct.error, NotImplementedError):
        raise Unreadable("the zip or workbook cannot be opened: it is damaged or cut short") from None


def _directory_size(stream: IO[bytes]) -> int:
    """From the record that ends a zip, in its 64-bit form if it has one."""
    stream.seek(max(0, stream.seek(0, 2) - 66_000))
    tail = stream.read()
    end = tail.rfind(b"PK\x05\x06")
    if end >= 76 and tail.startswith(b"PK\x06\x06", end - 76):
        return int(struct.unpack_from("<Q", tail, end - 36)[0])
    return int(struct.unpack_from("<I", tail, end + 12)[0]) if end >= 0 else 0


def _is_data(name: str) -> bool:
    path = PurePosixPath(name)
    hidden = path.name.startswith(".") or name.startswith("__MACOSX/")
    return not (name.endswith("/") or hidden or path.suffix.lower() in _NOT_DATA)


@contextmanager
def _member(path: Path, name: str) -> Iterator[IO[bytes]]:
    with path.open("rb") as stream, opened_zip(stream) as archive, archive.open(name) as member:
        yield member
