"""An SSH session that offers SFTP and nothing else, one request at a time."""

import logging
import struct
from collections import deque
from typing import Any

from twisted.conch.ssh import channel, connection
from twisted.conch.ssh.common import NS, getNS
from twisted.internet import defer

from gateway.transport.sftp.session import MAX_PACKET, Session
from gateway.transport.sftp.visit import Visit

log = logging.getLogger(__name__)

MAX_CHANNELS = 8
_WINDOW = 4 << 20


class Login(Visit):
    """Conch's avatar."""

    def lookupChannel(self, kind: bytes, window: int, max_packet: int, data: bytes) -> "SftpChannel":
        return SftpChannel(self, window, max_packet)

    def gotGlobalRequest(self, kind: bytes, data: bytes) -> bool:
        return False


class Connection(connection.SSHConnection):
    transport: Any

    def ssh_CHANNEL_OPEN(self, packet: bytes) -> None:
        kind, rest = getNS(packet)
        if kind == b"session" and len(self.channels) < MAX_CHANNELS:
            super().ssh_CHANNEL_OPEN(packet)
            return
        why = struct.pack(">L", connection.OPEN_ADMINISTRATIVELY_PROHIBITED)
        text = NS(f"only SFTP, in up to {MAX_CHANNELS} sessions") + NS(b"")
        self.transport.sendPacket(connection.MSG_CHANNEL_OPEN_FAILURE, rest[:4] + why + text)

    def adjustWindow(self, channel: "SftpChannel", bytesToAdd: int) -> None:
        """A client may send more only while few of its requests wait."""
        if channel.backlog < _WINDOW:
            super().adjustWindow(channel, bytesToAdd)


class SftpChannel(channel.SSHChannel):
    name = b"session"
    conn: Any

    def __init__(self, login: Login, window: int, max_packet: int) -> None:
        super().__init__(_WINDOW, MAX_PACKET // 2, window, max(1024, min(max_packet, MAX_PACKET // 2)))
        self._login = login
        self._session: Session | None = None
        self._partial = bytearray()
        self._requests: deque[bytes] = deque()
        self._serving = self._ended = False
        self.backlog = 0

    def request_subsystem(self, data: bytes) -> bool:
        if getNS(data)[0] != b"sftp" or self._session:
            return False
        self._session = Session(self._login)
        return True

    def request_env(self, data: bytes) -> bool:
        return False

    def dataReceived(self, data: bytes) -> None:
        self._partial += data
        while len(self._partial) >= 4:
            length = int.from_bytes(self._partial[:4])
            if not self._session or not 5 <= length <= MAX_PACKET:
                self.conn.transport.drop(f"an SFTP packet of {length} bytes; the limit is {MAX_PACKET}")
                return
            if len(self._partial) < 4 + length:
                break
            self._requests.append(bytes(self._partial[4 : 4 + length]))
            self.backlog += length
            del self._partial[: 4 + length]
        self.pump()

    def addWindowBytes(self, data: int) -> None:
        super().addWindowBytes(data)
        self.pump()

    def eofReceived(self) -> None:
        self._ended = True
        self.pump()

    def closeReceived(self) -> None:
        self.conn.sendClose(self)

    def closed(self) -> None:
        self._requests.clear()
        if self._session and not self._serving:
            self._session.abandon()

    def pump(self) -> None:
        if self._session and not self._serving:
            defer.ensureDeferred(self._serve(self._session))

    async def _serve(self, session: Session) -> None:
        """Take a request only while the last reply has left, so a greedy reader fills no buffer."""
        self._serving = True
        try:
            while self._requests and not self.buf and self.conn.transport.can_send:
                request = self._requests.popleft()
                self.backlog -= len(request)
                reply = await session.answer(request)
                if not self.localClosed:
                    self.write(reply)
        finally:
            self._serving = False
        if self.localClosed:
            session.abandon()
        elif self._ended and not self._requests and not self.buf:
            self.conn.sendRequest(self, b"exit-status", struct.pack(">L", 0))
            self.conn.sendEOF(self)
            self.loseConnection()
        elif self.localWindowLeft < _WINDOW // 2:
            self.conn.adjustWindow(self, _WINDOW - self.localWindowLeft)
