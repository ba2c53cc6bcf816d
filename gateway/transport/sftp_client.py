"""An SFTP client on Conch, with the server's key pinned."""

import threading
from collections.abc import AsyncIterable, AsyncIterator, Collection, Coroutine, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

from twisted.conch.ssh import channel, connection, filetransfer, keys, transport, userauth
from twisted.conch.ssh.common import NS
from twisted.internet import defer, endpoints, error, threads
from twisted.logger import globalLogBeginner
from twisted.python.failure import Failure

from certs.ssh import fingerprint
from gateway.errors import Refused
from gateway.transport import ssh_algorithms
from gateway.transport.reactor import reactor

T = TypeVar("T")

_PIECE = 32_000
_IN_FLIGHT = 16
_FAULTS = (
    error.ConnectError,
    error.ConnectionClosed,
    error.ConnectingCancelledError,
    NotImplementedError,
    EOFError,
    ValueError,
    OSError,
    filetransfer.SFTPError,
    Refused,
)


class SftpFailure(Refused):
    """The server could not be reached, was not the one expected, or refused."""


class _Offer(NamedTuple):
    key: keys.Key
    algorithm: bytes

    @property
    def encoded(self) -> bytes:
        return bytes(NS(self.algorithm) + NS(self.key.blob()))


def _offers(key_file: Path) -> list[_Offer]:
    try:
        key = ssh_algorithms.private_key(key_file.read_bytes())
    except (keys.BadKeyError, keys.EncryptedKeyError):
        raise SftpFailure(f"{key_file} is not an SSH private key without a passphrase") from None
    return [_Offer(key, algorithm) for algorithm in ssh_algorithms.signatures_of(key)]


class _Transport(transport.SSHClientTransport):
    supportedCiphers = ssh_algorithms.CIPHERS
    supportedMACs = ssh_algorithms.MACS
    supportedCompressions = ssh_algorithms.COMPRESSIONS
    supportedKeyExchanges = ssh_algorithms.CLIENT_KEY_EXCHANGES
    transport: Any
    verified = False
    hung_up_at_login = False
    unexpected = ""

    def __init__(
        self, user: str, offers: Sequence[_Offer], host_keys: Collection[str], algorithms: list[bytes]
    ) -> None:
        self.supportedPublicKeys = algorithms
        self.user, self._host_keys = user, host_keys
        self.untried = list(offers)
        self.ready: defer.Deferred[filetransfer.FileTransferClient] = defer.Deferred()

    def verifyHostKey(self, blob: bytes, _: str) -> defer.Deferred[bool]:
        if fingerprint(blob) in self._host_keys:
            self.verified = True
            return defer.succeed(True)
        self.unexpected = fingerprint(blob)
        self.fail(f"the server's key is {fingerprint(blob)}, which is not the one expected")
        return defer.fail(SftpFailure("wrong host key"))

    def connectionSecure(self) -> None:
        self.transport.setTcpNoDelay(True)
        self.requestService(_Login(self.user.encode(), _Connection()))

    def connectionLost(self, reason: Failure | None = None) -> None:
        self._hung_up(
            f"the server closed the connection before {self.user} could log in; check the ID and key"
        )
        super().connectionLost(reason)

    def sendDisconnect(self, reason: int, desc: bytes) -> None:
        if not self.verified:
            self.fail(desc.decode(errors="replace"))
        super().sendDisconnect(reason, desc)

    def receiveError(self, reasonCode: int, description: bytes) -> None:
        self._hung_up(f"the server hung up: {description[:200].decode(errors='replace')}")

    def _hung_up(self, why: str) -> None:
        self.hung_up_at_login = isinstance(self.service, _Login)
        self.fail(why)

    def fail(self, why: str) -> None:
        if not self.ready.called:
            self.ready.errback(SftpFailure(why))


class _Login(userauth.SSHUserAuthClient):
    preferredOrder = [b"publickey"]  # noqa: RUF012
    transport: Any

    def auth_publickey(self) -> defer.Deferred[bool]:
        """Conch would try one key, and sign an RSA key with SHA-1."""
        untried: list[_Offer] = self.transport.untried
        if not untried:
            return defer.succeed(False)
        # Some servers list fewer algorithms than they take, so the list only says which to try first.
        listed = self.transport.peerExtensions.get(b"server-sig-algs", b"").split(b",")
        self._offer = next((offer for offer in untried if offer.algorithm in listed), untried[0])
        untried.remove(self._offer)
        self.askForAuth(b"publickey", b"\x00" + self._offer.encoded)
        return defer.succeed(True)

    def ssh_USERAUTH_PK_OK_publickey(self, packet: bytes) -> None:
        """RFC 4252 section 7, with the algorithm names of RFC 8332."""
        request = b"\x01" + self._offer.encoded
        opening = NS(self.transport.sessionID) + bytes([userauth.MSG_USERAUTH_REQUEST])
        signed = opening + NS(self.user) + NS(self.instance.name) + NS(b"publickey") + request
        self.askForAuth(b"publickey", request + NS(self._offer.key.sign(signed, self._offer.algorithm)))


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


class SftpSession:
    """One connection, on the reactor. `host_keys` are fingerprints such as `SHA256:...`.

    Each step fails with `SftpFailure` if the server refuses it, or is silent for `patience` seconds.
    """

    def __init__(
        self, user: str, key_files: Sequence[Path], host_keys: Collection[str], patience: int = 120
    ) -> None:
        self._offers = [offer for key_file in key_files for offer in _offers(key_file)]
        self._user, self._host_keys, self._patience = user, host_keys, patience
        self._ssh: Any = None

    async def connect(self, host: str, port: int) -> None:
        """A fingerprint does not tell its key's type, so a server showing another is asked for the next.

        A server that hangs up on a type of key that it does not know is called again with the others.
        """
        offers = self._offers
        doing, algorithms, shown = f"connecting to {host}:{port}", list(ssh_algorithms.SIGNATURES), []
        while True:
            self._ssh = _Transport(self._user, offers, self._host_keys, algorithms)
            endpoint = endpoints.HostnameEndpoint(reactor, host, port, self._patience)
            try:
                await self._step(doing, endpoints.connectProtocol(endpoint, self._ssh))
                self._files = await self._step(doing, self._ssh.ready)
                return
            except SftpFailure:
                self.close()
                if self._ssh.hung_up_at_login and 0 < len(self._ssh.untried) < len(offers):
                    offers = self._ssh.untried
                    continue
                if self._ssh.unexpected:
                    shown.append(self._ssh.unexpected)
                    algorithms = [name for name in algorithms if name != self._ssh.keyAlg]
                    if algorithms:
                        continue
                if shown and not self._ssh.verified:
                    found = " or ".join(dict.fromkeys(shown))
                    raise SftpFailure(
                        f"{doing}: the server's key is {found}, which is not the one expected"
                    ) from None
                raise

    def close(self) -> None:
        if self._ssh and self._ssh.transport:
            self._ssh.transport.abortConnection()

    async def write(self, path: str, chunks: AsyncIterable[bytes]) -> int:
        """Returns the size, once the server has accepted every write and the close."""
        flags = filetransfer.FXF_WRITE | filetransfer.FXF_CREAT | filetransfer.FXF_TRUNC
        file = await self._step(f"opening {path}", self._files.openFile(path.encode(), flags, {}))
        size = 0
        async for chunk in chunks:
            for start in range(0, len(chunk), _PIECE * _IN_FLIGHT):
                offsets = range(start, min(len(chunk), start + _PIECE * _IN_FLIGHT), _PIECE)
                writes = [file.writeChunk(size + n, chunk[n : n + _PIECE]) for n in offsets]
                together: Any = defer.gatherResults(writes, consumeErrors=True)
                await self._step(f"writing {path}", together.addErrback(lambda first: first.value.subFailure))
            size += len(chunk)
        await self._step(f"closing {path}", file.close())
        return size

    async def read(self, path: str) -> AsyncIterator[bytes]:
        doing, offset = f"fetching {path}", 0
        file = await self._step(doing, self._files.openFile(path.encode(), filetransfer.FXF_READ, {}))
        while piece := await self._step(doing, file.readChunk(offset, _PIECE).addErrback(_at_end)):
            offset += len(piece)
            yield piece
        await self._step(doing, file.close())

    async def size(self, path: str) -> int | None:
        """None if the file is absent, or the server will not say."""

        def unknown(failure: Failure) -> dict[str, int]:
            failure.trap(filetransfer.SFTPError, NotImplementedError)
            return {}

        found = await self._step(f"checking {path}", self._files.getAttrs(path.encode()).addErrback(unknown))
        size: int | None = found.get("size")
        return size

    async def listdir(self, path: str) -> list[str]:
        doing, names = f"listing {path}", []
        folder = await self._step(doing, self._files.openDirectory(path.encode()))
        while entries := await self._step(doing, folder.read().addErrback(_at_end)):
            names += [entry[0].decode() for entry in entries]
        await self._step(doing, folder.close())
        return names

    async def rename(self, old: str, new: str) -> None:
        await self._step(f"renaming {old}", self._files.renameFile(old.encode(), new.encode()))

    async def remove(self, path: str) -> None:
        await self._step(f"deleting {path}", self._files.removeFile(path.encode()))

    async def _step(self, doing: str, answer: defer.Deferred[T]) -> T:
        try:
            return await answer.addTimeout(self._patience, reactor)
        except defer.TimeoutError:
            raise SftpFailure(f"{doing}: no answer in time") from None
        except _FAULTS as failure:
            raise SftpFailure(f"{doing}: {str(failure) or 'the connection was lost'}") from None


def _at_end(failure: Failure) -> None:
    failure.trap(EOFError)


class SftpClient:
    """A blocking client for scripts."""

    def __init__(self, host: str, port: int, user: str, key_file: Path, host_keys: Collection[str]) -> None:
        self._session = SftpSession(user, [key_file], host_keys)
        _call(self._session.connect(host, port))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def put(self, path: str, content: bytes) -> None:
        async def whole() -> AsyncIterator[bytes]:
            yield content

        _call(self._session.write(path, whole()))

    def get(self, path: str) -> bytes:
        async def whole() -> bytes:
            return b"".join([piece async for piece in self._session.read(path)])

        return _call(whole())

    def listdir(self, path: str) -> list[str]:
        return _call(self._session.listdir(path))

    def remove(self, path: str) -> None:
        _call(self._session.remove(path))

    def close(self) -> None:
        reactor.callFromThread(self._session.close)


@cache
def run_reactor_in_background() -> None:
    """For blocking callers in a process that does not otherwise run the reactor."""
    globalLogBeginner.beginLoggingTo([], redirectStandardIO=False, discardBuffer=True)
    threading.Thread(target=reactor.run, kwargs={"installSignalHandlers": False}, daemon=True).start()


def _call(work: Coroutine[object, object, T]) -> T:
    run_reactor_in_background()
    start: Any = defer.ensureDeferred
    result: T = threads.blockingCallFromThread(reactor, start, work)
    return result
