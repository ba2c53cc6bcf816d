"""Answers SFTP version 3 requests.

Conch's own `FileTransferServer` closes files when a connection drops, as if they were complete, and leaves
some requests unanswered. Here each request is a coroutine that ends in exactly one reply.
"""

import logging
import stat
import struct
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from itertools import count
from typing import TypeVar

from twisted.conch.ssh import filetransfer as fx
from twisted.conch.ssh.common import NS

from gateway.errors import Refused
from gateway.exchange.folders import UPLOAD, File, Folders, NoSuchFile
from gateway.store.database import StorageUnavailable
from gateway.transport.access import Denied
from gateway.transport.paths import REPORTS_FOLDER, Place, absolute, locate
from gateway.transport.reactor import off_reactor
from gateway.transport.reports.serving import READ_ONLY
from gateway.transport.sftp.handles import Download, Upload
from gateway.transport.sftp.shelf import Shelf
from gateway.transport.sftp.visit import Visit

log = logging.getLogger(__name__)

MAX_PACKET = 256 << 10
MAX_HANDLES = 32
_MAX_DATA = MAX_PACKET - 1024
_NAMES_A_REPLY = 100
_EXTENSIONS = (b"posix-rename@openssh.com", b"limits@openssh.com")

_Reply = tuple[int, bytes]
H = TypeVar("H")


class _Denied(Refused):
    """The request is understood and not allowed."""


class _Fields:
    def __init__(self, packet: bytes) -> None:
        self._packet, self._position = packet, 5

    def number(self, size: int = 4) -> int:
        return int.from_bytes(self._take(size))

    def text(self) -> bytes:
        return self._take(self.number())

    def _take(self, size: int) -> bytes:
        start, self._position = self._position, self._position + size
        if self._position > len(self._packet):
            raise struct.error
        return self._packet[start : self._position]


class Session:
    def __init__(self, visit: Visit) -> None:
        self._visit = visit
        self._handles: dict[bytes, Upload | Download | list[bytes]] = {}
        self._numbers = count()
        self._reports = Shelf()
        self._requests: dict[int, Callable[[_Fields], Awaitable[_Reply | None]]] = {
            fx.FXP_OPEN: self._open,
            fx.FXP_CLOSE: self._close,
            fx.FXP_READ: self._read,
            fx.FXP_WRITE: self._write,
            fx.FXP_STAT: self._stat,
            fx.FXP_LSTAT: self._stat,
            fx.FXP_FSTAT: self._fstat,
            fx.FXP_SETSTAT: self._setstat,
            fx.FXP_FSETSTAT: self._fsetstat,
            fx.FXP_OPENDIR: self._opendir,
            fx.FXP_READDIR: self._readdir,
            fx.FXP_MKDIR: self._mkdir,
            fx.FXP_REMOVE: self._remove,
            fx.FXP_RENAME: self._rename,
            fx.FXP_REALPATH: self._realpath,
            fx.FXP_EXTENDED: self._extended,
        }

    async def answer(self, packet: bytes) -> bytes:
        if packet[0] == fx.FXP_INIT:
            body = struct.pack("!BL", fx.FXP_VERSION, 3) + b"".join(NS(n) + NS(b"1") for n in _EXTENSIONS)
        else:
            kind, data = await self._reply(packet)
            body = bytes([kind]) + packet[1:5] + data
        return struct.pack("!L", len(body)) + body

    def abandon(self) -> None:
        """The client has gone. What it never closed was never sent."""
        for handle in self._handles.values():
            if isinstance(handle, Upload):
                log.warning(
                    "sftp: %s from %s was cut off, and is not taken", handle.name, handle.folders.retailer_id
                )
                handle.discard()
            elif isinstance(handle, Download):
                handle.close()
        self._handles.clear()
        self._reports.clear()

    async def _reply(self, packet: bytes) -> _Reply:
        if packet[0] not in self._requests:
            return _status(fx.FX_OP_UNSUPPORTED, "links cannot be made here, nor folders removed")
        try:
            return await self._requests[packet[0]](_Fields(packet)) or _status(fx.FX_OK, "OK")
        except NoSuchFile as error:
            return _status(fx.FX_NO_SUCH_FILE, str(error))
        except _Denied as error:
            return _status(fx.FX_PERMISSION_DENIED, str(error))
        except Denied:
            return _status(fx.FX_PERMISSION_DENIED, "this key is no longer accepted from this address")
        except StorageUnavailable as error:
            log.error("sftp: %s", error)
            return _status(fx.FX_FAILURE, "storage is unavailable; try again")
        except Refused as error:
            return _status(fx.FX_FAILURE, str(error))
        except struct.error:
            return _status(fx.FX_BAD_MESSAGE, "the request is cut short")
        except Exception:
            log.exception("sftp: a request failed")
            return _status(fx.FX_FAILURE, "the gateway failed; try again")

    async def _open(self, fields: _Fields) -> _Reply:
        place, flags = locate(fields.text()), fields.number()
        folders = await self._visit.folders(place.area, uploading=bool(flags & fx.FXF_WRITE))
        if not flags & fx.FXF_WRITE:
            return self._hold(await self._download(folders, place))
        if place.folder != UPLOAD or not place.name:
            raise _Denied(f"files are sent to /{UPLOAD}")
        if flags & fx.FXF_APPEND:
            raise _Denied("an upload cannot be appended to or resumed; send it whole")
        return self._hold(Upload(folders, place.name, self._visit.file_limit))

    async def _close(self, fields: _Fields) -> None:
        name = fields.text()
        handle = self._held(name, object)
        del self._handles[name]
        if isinstance(handle, Download):
            handle.close()
        elif isinstance(handle, Upload):
            self._reports.clear()
            try:
                await self._visit.folders(handle.folders.area, uploading=True)
                await handle.finish()
            except Refused as error:
                handle.discard()
                log.warning(
                    "sftp: %s from %s is not taken: %s", handle.name, handle.folders.retailer_id, error
                )
                raise

    async def _read(self, fields: _Fields) -> _Reply:
        download = self._held(fields.text(), Download)
        data = await download.read(fields.number(8), min(fields.number(), _MAX_DATA))
        return (fx.FXP_DATA, NS(data)) if data else _status(fx.FX_EOF, "end of file")

    async def _write(self, fields: _Fields) -> None:
        self._held(fields.text(), Upload).write(fields.number(8), fields.text())

    async def _stat(self, fields: _Fields) -> _Reply:
        place = locate(fields.text())
        if upload := self._open_upload(place):
            return fx.FXP_ATTRS, _attributes(_so_far(upload))
        return fx.FXP_ATTRS, _attributes(
            await self._find(await self._visit.folders(place.area), place) if place.name else None
        )

    async def _fstat(self, fields: _Fields) -> _Reply:
        handle = self._held(fields.text(), object)
        return fx.FXP_ATTRS, _attributes(
            _so_far(handle) if isinstance(handle, Upload) else getattr(handle, "file", None)
        )

    async def _setstat(self, fields: _Fields) -> None:
        """Times and modes are accepted and not kept: a file's time is its arrival."""
        await self._stat(fields)

    async def _fsetstat(self, fields: _Fields) -> None:
        self._held(fields.text(), object)

    async def _opendir(self, fields: _Fields) -> _Reply:
        place = locate(fields.text())
        if place.name:
            raise NoSuchFile(f"{place.name} is not a folder")
        folders = await self._visit.folders(place.area)
        if place.folder == REPORTS_FOLDER:
            files = await self._reports.listing(folders)
        else:
            files = await off_reactor(folders.listing, place.folder) if place.folder else []
        return self._hold(
            [_entry(name, None) for name in place.subfolders] + [_entry(f.name, f) for f in files]
        )

    async def _readdir(self, fields: _Fields) -> _Reply:
        entries = self._held(fields.text(), list)
        page, entries[:_NAMES_A_REPLY] = entries[:_NAMES_A_REPLY], []
        return (
            (fx.FXP_NAME, struct.pack("!L", len(page)) + b"".join(page))
            if page
            else _status(fx.FX_EOF, "end")
        )

    async def _mkdir(self, fields: _Fields) -> None:
        """As OpenSSH answers: a plain failure for a folder that exists, which clients pass over."""
        with suppress(NoSuchFile):
            if not locate(fields.text()).name:
                raise Refused("Failure")
        raise _Denied("folders cannot be made here")

    async def _remove(self, fields: _Fields) -> None:
        place = locate(fields.text())
        if not place.name:
            raise _Denied("a folder cannot be removed")
        if place.folder == REPORTS_FOLDER:
            raise _Denied(READ_ONLY)
        folders = await self._visit.folders(place.area)
        await off_reactor(folders.remove, place.folder, place.name)

    async def _rename(self, fields: _Fields) -> None:
        old, new = locate(fields.text()), locate(fields.text())
        if (
            (old.area, old.folder) != (new.area, new.folder)
            or old.folder != UPLOAD
            or not (old.name and new.name)
        ):
            raise _Denied(f"a file can be renamed only within /{UPLOAD}")
        if upload := self._open_upload(old):
            upload.name = new.name
        else:
            folders = await self._visit.folders(old.area, uploading=True)
            await off_reactor(folders.rename_upload, old.name, new.name)

    async def _realpath(self, fields: _Fields) -> _Reply:
        return fx.FXP_NAME, struct.pack("!L", 1) + NS(absolute(fields.text()).encode()) * 2 + bytes(4)

    async def _extended(self, fields: _Fields) -> _Reply | None:
        name = fields.text()
        if name == b"posix-rename@openssh.com":
            await self._rename(fields)
            return None
        if name == b"limits@openssh.com":
            return fx.FXP_EXTENDED_REPLY, struct.pack("!4Q", MAX_PACKET, _MAX_DATA, _MAX_DATA, MAX_HANDLES)
        return _status(fx.FX_OP_UNSUPPORTED, "unknown extension")

    async def _find(self, folders: Folders, place: Place) -> File:
        if place.folder == REPORTS_FOLDER:
            return await self._reports.find(folders, place.name)
        return await off_reactor(folders.find, place.folder, place.name)

    async def _download(self, folders: Folders, place: Place) -> Download:
        if not place.name:
            raise Refused("that is a folder")
        if place.folder == REPORTS_FOLDER:
            copy = await self._reports.take(folders, place.name)
            return Download(copy.file, copy.chunk, copy.content.close)
        file = await self._find(folders, place)
        return Download(file, partial(folders.chunk, file))

    def _open_upload(self, place: Place) -> Upload | None:
        uploads = (handle for handle in self._handles.values() if isinstance(handle, Upload))
        return next((u for u in uploads if Place(u.folders.area, UPLOAD, u.name) == place), None)

    def _hold(self, handle: Upload | Download | list[bytes]) -> _Reply:
        if len(self._handles) >= MAX_HANDLES:
            raise Refused(f"more than {MAX_HANDLES} files are open")
        name = b"%d" % next(self._numbers)
        self._handles[name] = handle
        return fx.FXP_HANDLE, NS(name)

    def _held(self, name: bytes, kind: type[H]) -> H:
        handle = self._handles.get(name)
        if handle is None or not isinstance(handle, kind):
            raise Refused("no file is open for that with this handle")
        return handle


def _status(code: int, text: str) -> _Reply:
    return fx.FXP_STATUS, struct.pack("!L", code) + NS(text.encode()) + NS(b"en")


def _so_far(upload: Upload) -> File:
    return File(upload.name, upload.size, int(time.time()), 0)


def _facts(file: File | None) -> tuple[int, int, int]:
    """Size, mode and time of a file, or with None of a folder."""
    if file is None:
        return 0, stat.S_IFDIR | 0o700, int(time.time())
    return file.size, stat.S_IFREG | 0o600, min(max(file.at, 0), 2**32 - 1)


def _attributes(file: File | None) -> bytes:
    size, mode, at = _facts(file)
    flags = fx.FILEXFER_ATTR_SIZE | fx.FILEXFER_ATTR_PERMISSIONS | fx.FILEXFER_ATTR_ACMODTIME
    return struct.pack("!LQLLL", flags, size, mode, at, at)


def _entry(name: str, file: File | None) -> bytes:
    size, mode, at = _facts(file)
    when = time.strftime("%b %d %H:%M", time.gmtime(at))
    long = f"{stat.filemode(mode)} 1 retailer gateway {size:>10} {when} {name}"
    return bytes(NS(name.encode()) + NS(long.encode()) + _attributes(file))
