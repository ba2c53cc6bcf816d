"""An SFTP client on Conch, with the server's key pinned."""

import threading
from collections.abc import Callable, Collection, Coroutine, Iterable
from functools import cache
from pathlib import Path
from typing import Any, Self, TypeVar

from twisted.conch.ssh import channel, connection, filetransfer, keys, transport, userauth
from twisted.conch.ssh.common import NS
from twisted.internet import defer, endpoints, error, threads
from twisted.internet import reactor as _reactor
from twisted.logger import globalLogBeginner

from certs.ssh import fingerprint
from gateway.errors import Refused

reactor: Any = _reactor
T = TypeVar("T")

_PIECE = 32_000
_TIMEOUT_SECONDS = 120
_FAULTS = (
    error.ConnectError,
    error.ConnectionClosed,
    defer.TimeoutError,
    OSError,
    filetransfer.SFTPError,
    Refused,
)


class SftpFailure(Refused):
    """The server could not be reached, was not the one expected, or refused."""


class _Transport(transport.SSHClientTransport):
    def __init__(self, user: str, key: keys.Key, host_keys: Collection[str]) -> None:
        self.user, self.key, self._host_keys = user, key, host_keys
        self.ready: defer.Deferred[Any] = defer.Deferred()

    def verifyHostKey(self, blob: bytes, _: str) -> defer.Deferred[bool]:
        if fingerprint(blob) in self._host_keys:
            return defer.succeed(True)
        self.fail(f"the server's key is {fingerprint(blob)}, which is not the one expected")
        return defer.fail(SftpFailure("wrong host key"))

    def connectionSecure(self) -> None:
        self.transport.setTcpNoDelay(True)  # type: ignore[union-attr]
        self.requestService(_Login(self.user.encode(), _Connection()))

    def connectionLost(self, reason: Any = None) -> None:
        self.fail(f"the server closed the connection before {self.user} could log in; check the ID and key")
        super().connectionLost(reason)

    def fail(self, why: str) -> None:
        if not self.ready.called:
            self.ready.errback(SftpFailure(why))


class _Login(userauth.SSHUserAuthClient):
    preferredOrder = [b"publickey"]  # noqa: RUF012
    transport: Any

    def getPublicKey(self) -> Any:
        return None if self.triedPublicKeys else self.transport.key.public()

    def getPrivateKey(self) -> Any:
        return defer.succeed(self.transport.key)


class _Connection(connection.SSHConnection):
    def serviceStarted(self) -> None:
        self.openChannel(_Channel(conn=self))


class _Channel(channel.SSHChannel):
    name = b"session"
    conn: Any
    _files: Any = None

    def channelOpen(self, data: bytes) -> None:
        defer.ensureDeferred(self._start())

    async def _start(self) -> None:
        try:
            await self.conn.sendRequest(self, b"subsystem", NS(b"sftp"), wantReply=True)
        except Exception:
            self.conn.transport.fail("the server does not offer SFTP")
            return
        self._files = filetransfer.FileTransferClient()
        self._files.makeConnection(self)
        self.conn.transport.ready.callback(self._files)

    def dataReceived(self, data: bytes) -> None:
        self._files.dataReceived(data)

    def closed(self) -> None:
        if self._files:
            self._files.connectionLost(error.ConnectionLost())


class SftpClient:
    """A blocking client for scripts. `host_keys` are fingerprints such as `SHA256:...`."""

    def __init__(self, host: str, port: int, user: str, key_file: Path, host_keys: Collection[str]) -> None:
        try:
            key = keys.Key.fromFile(str(key_file))
        except (keys.BadKeyError, keys.EncryptedKeyError):
            raise SftpFailure(f"{key_file} is not an SSH private key without a passphrase") from None
        self._ssh = _Transport(user, key, host_keys)
        self._files = _call(f"connecting to {host}:{port}", self._connect, host, port)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def put(self, path: str, content: bytes) -> None:
        _call(
            f"sending {path}",
            self._put,
            path,
            (content[n : n + _PIECE] for n in range(0, len(content), _PIECE)),
        )

    def get(self, path: str) -> bytes:
        return _call(f"fetching {path}", self._get, path)

    def listdir(self, path: str) -> list[str]:
        return _call(f"listing {path}", self._list, path)

    def remove(self, path: str) -> None:
        _call(f"deleting {path}", self._remove, path)

    def close(self) -> None:
        reactor.callFromThread(self._ssh.loseConnection)

    async def _connect(self, host: str, port: int) -> Any:
        await endpoints.connectProtocol(endpoints.HostnameEndpoint(reactor, host, port), self._ssh)
        return await self._ssh.ready

    async def _put(self, path: str, pieces: Iterable[bytes]) -> None:
        flags = filetransfer.FXF_WRITE | filetransfer.FXF_CREAT | filetransfer.FXF_TRUNC
        file, offset = await self._files.openFile(path.encode(), flags, {}), 0
        for piece in pieces:
            await file.writeChunk(offset, piece)
            offset += len(piece)
        await file.close()

    async def _get(self, path: str) -> bytes:
        file, content = await self._files.openFile(path.encode(), filetransfer.FXF_READ, {}), bytearray()
        try:
            while True:
                content += await file.readChunk(len(content), _PIECE)
        except EOFError:
            await file.close()
        return bytes(content)

    async def _list(self, path: str) -> list[str]:
        folder, names = await self._files.openDirectory(path.encode()), []
        try:
            while True:
                names += [entry[0].decode() for entry in await folder.read()]
        except EOFError:
            await folder.close()
        return names

    async def _remove(self, path: str) -> None:
        await self._files.removeFile(path.encode())


@cache
def run_reactor_in_background() -> None:
    """For blocking callers in a process that does not otherwise run the reactor."""
    globalLogBeginner.beginLoggingTo([], redirectStandardIO=False, discardBuffer=True)
    threading.Thread(target=reactor.run, kwargs={"installSignalHandlers": False}, daemon=True).start()


def _call(doing: str, work: Callable[..., Coroutine[Any, Any, T]], *args: object) -> T:
    def start() -> Any:
        return defer.ensureDeferred(work(*args)).addTimeout(_TIMEOUT_SECONDS, reactor)

    run_reactor_in_background()
    try:
        result: T = threads.blockingCallFromThread(reactor, start)
    except _FAULTS as failure:
        raise SftpFailure(f"{doing}: {str(failure) or 'no answer in time'}") from None
    return result
