"""The SSH side: algorithms, limits and key login."""

import logging
import struct
from collections import Counter
from collections.abc import Callable
from typing import Any

from twisted.conch import error as conch_error
from twisted.conch.interfaces import IConchUser
from twisted.conch.ssh import factory, keys, transport, userauth
from twisted.conch.ssh.common import getNS
from twisted.cred import credentials, portal
from twisted.cred.checkers import ICredentialsChecker
from twisted.cred.error import UnauthorizedLogin
from twisted.internet import defer
from twisted.internet import reactor as _reactor
from twisted.protocols.policies import TimeoutMixin
from zope.interface import implementer

from certs.ssh import fingerprint
from gateway.instance import Instance
from gateway.keyring import HOST_KEYS
from gateway.store.credentials import acting_for
from gateway.store.database import StorageUnavailable
from gateway.threads import off_reactor
from gateway.transport.sftp.channel import Connection, Login

log = logging.getLogger(__name__)
reactor: Any = _reactor

LOGIN_ATTEMPTS = 10
_SIGNATURES = [
    b"ssh-ed25519",
    b"rsa-sha2-512",
    b"rsa-sha2-256",
    *(b"ecdsa-sha2-nistp%d" % bits for bits in (256, 384, 521)),
]
_LAST_KEX_MESSAGE = 49


class _Transport(transport.SSHServerTransport, TimeoutMixin):
    ourVersionString = b"SSH-2.0-gateway"
    supportedCiphers = [b"aes256-ctr", b"aes192-ctr", b"aes128-ctr"]  # noqa: RUF012
    supportedMACs = [b"hmac-sha2-256", b"hmac-sha2-512"]  # noqa: RUF012
    supportedCompressions = [b"none"]  # noqa: RUF012
    supportedKeyExchanges = [  # noqa: RUF012
        name for name in transport.SSHServerTransport.supportedKeyExchanges if not name.endswith(b"sha1")
    ]
    factory: "SftpFactory"
    transport: Any
    congested = False

    def connectionMade(self) -> None:
        limits = self.factory.instance.settings.limits
        self.address = self.transport.getPeer().host
        self.factory.connections[self.address] += 1
        self._login_timer = reactor.callLater(limits.login_seconds, self.drop, "no login in time")
        self.setTimeout(limits.idle_seconds)
        self.transport.setTcpNoDelay(True)
        self.transport.registerProducer(self, True)
        super().connectionMade()

    def connectionLost(self, reason: Any = None) -> None:
        self.factory.connections -= Counter([self.address])
        self.stop_login_timer()
        self.setTimeout(None)
        super().connectionLost(reason)

    def stop_login_timer(self) -> None:
        if self._login_timer.active():
            self._login_timer.cancel()

    def timeoutConnection(self) -> None:
        self.drop("idle too long")

    def drop(self, why: str) -> None:
        log.warning("sftp %s: dropped: %s", self.address, why)
        self.transport.abortConnection()

    def dataReceived(self, data: bytes) -> None:
        self.resetTimeout()
        try:
            super().dataReceived(data)
        except (struct.error, KeyError, IndexError, ValueError, TypeError, AttributeError) as error:
            self.drop(f"a malformed SSH message ({type(error).__name__})")

    def dispatchMessage(self, messageNum: int, payload: bytes) -> None:
        if self.transport.disconnecting:
            return
        if not self.isEncrypted("in") and (
            messageNum > _LAST_KEX_MESSAGE or messageNum == transport.MSG_SERVICE_REQUEST
        ):
            self.drop("a request before key exchange")
        else:
            super().dispatchMessage(messageNum, payload)

    def ssh_KEXINIT(self, packet: bytes) -> None:
        offered = getNS(packet[16:], 10)
        for what, position, ours in (
            ("key exchange", 0, self.supportedKeyExchanges),
            ("host key algorithm", 1, self.supportedPublicKeys),
            ("cipher", 2, self.supportedCiphers),
            ("MAC", 4, self.supportedMACs),
            ("compression", 6, self.supportedCompressions),
        ):
            if not set(offered[position].split(b",")) & set(ours):
                theirs, wanted = offered[position][:300].decode("ascii", "replace"), b",".join(ours).decode()
                why = f"no common {what}: the client offers {theirs}; we need one of {wanted}"
                self.sendDisconnect(transport.DISCONNECT_KEY_EXCHANGE_FAILED, why.encode())
                return
        super().ssh_KEXINIT(packet)

    def sendExtInfo(self, extensions: object) -> None:
        """Conch would list the host keys' algorithms, and a client would then not offer an ECDSA key."""
        super().sendExtInfo([(b"server-sig-algs", b",".join(_SIGNATURES))])

    def sendDisconnect(self, reason: int, desc: bytes) -> None:
        log.warning("sftp %s: refused: %s", self.address, desc.decode("utf-8", "replace"))
        self.transport.unregisterProducer()
        super().sendDisconnect(reason, desc)

    def receiveError(self, reasonCode: int, description: bytes) -> None:
        """A client's goodbye is no error."""
        self.transport.unregisterProducer()

    def _newKeys(self) -> None:
        super()._newKeys()
        self._resume_channels()

    @property
    def can_send(self) -> bool:
        return not self.congested and self._keyExchangeState == self._KEY_EXCHANGE_NONE

    def pauseProducing(self) -> None:
        self.congested = True

    def resumeProducing(self) -> None:
        self.congested = False
        self._resume_channels()

    def stopProducing(self) -> None:
        self.congested = True

    def _resume_channels(self) -> None:
        for channel in list(getattr(self.service, "channels", {}).values()):
            channel.pump()


class _Authentication(userauth.SSHUserAuthServer):
    attemptsBeforeDisconnect = LOGIN_ATTEMPTS
    transport: Any

    def auth_publickey(self, packet: bytes) -> Any:
        ssh = self.transport

        def admitted(result: Any) -> Any:
            ssh.stop_login_timer()
            log.info("sftp %s: %s logged in", ssh.address, result[1].retailer_id)
            return result

        def refused(failure: Any) -> Any:
            if failure.check(UnauthorizedLogin):
                log.warning("sftp %s: login refused: %s", ssh.address, failure.getErrorMessage())
            return failure

        return super().auth_publickey(packet).addCallbacks(admitted, refused)


@implementer(ICredentialsChecker, portal.IRealm)
class _Retailers:
    """Checks a key against the database at each login, so a new key works with no restart."""

    credentialInterfaces = (credentials.ISSHPrivateKey,)

    def __init__(self, instance: Instance, on_arrival: Callable[[], None]) -> None:
        self._instance, self._on_arrival = instance, on_arrival

    def requestAvatarId(self, offered: Any) -> Any:
        return defer.ensureDeferred(off_reactor(self._check, offered))

    def requestAvatar(self, login: Login, mind: object, *interfaces: object) -> tuple[Any, ...]:
        return IConchUser, login, lambda: None

    def _check(self, offered: Any) -> Login:
        name, key_id = offered.username.decode("ascii", "replace")[:40], fingerprint(offered.blob)
        try:
            with self._instance.database.read() as db:
                allowed = (
                    [row.text for row in acting_for(db, name) if row.kind == "ssh"] if name.isalnum() else []
                )
        except StorageUnavailable as error:
            raise UnauthorizedLogin(str(error)) from None
        key = next((k for k in map(keys.Key.fromString, allowed) if k.blob() == offered.blob), None)
        if key is None:
            raise UnauthorizedLogin(f"{key_id} is not a key of {name!r}")
        signed_with = getNS(offered.signature)[0] if offered.signature else offered.algName
        if signed_with not in _SIGNATURES:
            raise UnauthorizedLogin(f"{name} signs with {signed_with!r}, which is too weak")
        if not offered.signature:
            raise conch_error.ValidPublicKey()
        if not key.verify(offered.signature, offered.sigData):
            raise UnauthorizedLogin(f"a bad signature for {name}")
        return Login(self._instance, name, f"sftp {key_id}", self._on_arrival)


class SftpFactory(factory.SSHFactory):
    protocol = _Transport
    noisy = False

    def __init__(self, instance: Instance, on_arrival: Callable[[], None]) -> None:
        self.instance = instance
        self.connections: Counter[str] = Counter()
        self.services = {b"ssh-userauth": _Authentication, b"ssh-connection": Connection}
        retailers: Any = _Retailers(instance, on_arrival)
        self.portal = portal.Portal(retailers, [retailers])
        host_keys = [keys.Key.fromFile(str(instance.home / name)) for name in HOST_KEYS.values()]
        self.privateKeys = {key.sshType(): key for key in host_keys}
        self.publicKeys = {key.sshType(): key.public() for key in host_keys}
        self.primes = None

    def buildProtocol(self, addr: Any) -> Any:
        limits = self.instance.settings.limits
        if (
            self.connections.total() >= limits.connections
            or self.connections[addr.host] >= limits.connections_per_address
        ):
            log.warning("sftp %s: refused: too many connections", addr.host)
            return None
        ssh = super().buildProtocol(addr)
        ssh.supportedPublicKeys = [name for name in ssh.supportedPublicKeys if name in _SIGNATURES]
        return ssh

    def getService(self, transport: Any, service: bytes) -> Any:
        """Each connection logs in once, and only then reaches its files."""
        wanted = b"ssh-connection" if hasattr(transport, "avatar") else b"ssh-userauth"
        return self.services[service] if service == wanted else None
