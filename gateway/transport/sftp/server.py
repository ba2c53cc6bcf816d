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
from twisted.protocols.policies import TimeoutMixin
from twisted.python.failure import Failure
from zope.interface import implementer

from certs.ssh import fingerprint
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.instance.keyring import SSH_HOST, Keyring
from gateway.store.database import StorageUnavailable
from gateway.transport import access, ssh_algorithms
from gateway.transport.listening import has_room
from gateway.transport.reactor import off_reactor, reactor
from gateway.transport.sftp.channel import Connection, Login
from gateway.transport.ssh_algorithms import SIGNATURES
from gateway.transport.throttle import Throttle
from transactions.errors import printable

log = logging.getLogger(__name__)

LOGIN_ATTEMPTS = 10
_LAST_KEX_MESSAGE = 49


class _Transport(transport.SSHServerTransport, TimeoutMixin):
    ourVersionString = b"SSH-2.0-gateway"
    supportedCiphers = ssh_algorithms.CIPHERS
    supportedMACs = ssh_algorithms.MACS
    supportedCompressions = ssh_algorithms.COMPRESSIONS
    supportedKeyExchanges = ssh_algorithms.KEY_EXCHANGES
    factory: "SftpFactory"
    transport: Any
    congested = key_accepted = False
    # A client may try several keys. Only a connection that ends on a refusal is a failed login.
    refusal = ""

    def connectionMade(self) -> None:
        limits = self.factory.instance.settings.limits
        self.address = self.transport.getPeer().host
        self.factory.connections[self.address] += 1
        self._login_timer = reactor.callLater(limits.login_seconds, self.drop, "no login in time")
        self.setTimeout(limits.idle_seconds)
        self.transport.setTcpNoDelay(True)
        self.transport.registerProducer(self, True)
        super().connectionMade()

    def connectionLost(self, reason: Failure | None = None) -> None:
        self.factory.connections -= Counter([self.address])
        self.stop_login_timer()
        self.setTimeout(None)
        if self.refusal:
            defer.ensureDeferred(self.factory.throttle.failed("sftp", self.address, self.refusal))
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
        except (struct.error, LookupError, ValueError, TypeError, AttributeError, AssertionError) as error:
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
        super().sendExtInfo([(b"server-sig-algs", b",".join(SIGNATURES))])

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

    def serviceStarted(self) -> None:
        retailers: Any = _Retailers(self.transport)
        super().serviceStarted()
        self.portal = portal.Portal(retailers, [retailers])
        self.supportedAuthentications = [b"publickey"]


@implementer(ICredentialsChecker, portal.IRealm)
class _Retailers:
    """Checks one connection's keys against the database, so a new key works with no restart."""

    credentialInterfaces = (credentials.ISSHPrivateKey,)

    def __init__(self, ssh: _Transport) -> None:
        self._ssh, self._factory = ssh, ssh.factory

    def requestAvatarId(self, offered: credentials.SSHPrivateKey) -> defer.Deferred[Login]:
        return defer.ensureDeferred(self._log_in(offered))

    def requestAvatar(
        self, login: Login, mind: object, *interfaces: object
    ) -> tuple[object, Login, Callable[[], None]]:
        return IConchUser, login, lambda: None

    async def _log_in(self, offered: credentials.SSHPrivateKey) -> Login:
        ssh = self._ssh
        if not offered.signature or not ssh.key_accepted:
            await self._factory.throttle.turn(ssh.address)
        try:
            caller = await off_reactor(self._check, offered)
        except StorageUnavailable as error:
            # Not a refusal of the key, which a client would report as one and might not try again.
            log.error("sftp %s: %s", ssh.address, error)
            ssh.sendDisconnect(
                transport.DISCONNECT_SERVICE_NOT_AVAILABLE, b"storage is unavailable; try again"
            )
            raise UnauthorizedLogin from None
        except Refused as error:
            log.warning("sftp %s: login refused: %s", ssh.address, error)
            ssh.refusal, ssh.key_accepted = str(error), False
            raise UnauthorizedLogin(str(error)) from None
        if not offered.signature:
            ssh.key_accepted = True
            raise conch_error.ValidPublicKey()
        ssh.refusal = ""
        ssh.stop_login_timer()
        log.info("sftp %s: %s logged in", ssh.address, caller.retailer_id)
        return Login(self._factory.instance, caller, ssh.address, self._factory.on_arrival)

    def _check(self, offered: credentials.SSHPrivateKey) -> access.Caller:
        name = printable(offered.username.decode("ascii", "replace")[:40])
        with self._factory.instance.database.read() as db:
            caller = access.admit(db, name, fingerprint(offered.blob), self._ssh.address)
        signed_with = getNS(offered.signature)[0] if offered.signature else offered.algName
        if signed_with not in SIGNATURES:
            raise access.Denied(f"{name} signs with {signed_with[:40]!r}, which is too weak")
        if offered.signature and not keys.Key.fromString(offered.blob).verify(
            offered.signature, offered.sigData
        ):
            raise access.Denied(f"a bad signature for {name}")
        return caller


class SftpFactory(factory.SSHFactory):
    protocol = _Transport
    noisy = False

    def __init__(self, instance: Instance, throttle: Throttle, on_arrival: Callable[[], None]) -> None:
        self.instance, self.throttle, self.on_arrival = instance, throttle, on_arrival
        self.connections: Counter[str] = Counter()
        self.services = {b"ssh-userauth": _Authentication, b"ssh-connection": Connection}
        # Conch reads this at each login; `_Authentication` then puts in the connection's own.
        self.portal = portal.Portal(None)  # type: ignore[arg-type]
        self.primes = None
        self._keyring = Keyring(instance.home)
        self._keyring.complete_ssh_keys(SSH_HOST)
        self._load_host_keys()

    def _load_host_keys(self) -> None:
        host_keys = [
            ssh_algorithms.private_key(path.read_bytes()) for path in self._keyring.ssh_files(SSH_HOST)
        ]
        self.privateKeys = {key.sshType(): key for key in host_keys}
        self.publicKeys = {key.sshType(): key.public() for key in host_keys}

    def buildProtocol(self, addr: Any) -> Any:
        if not has_room(self.instance, "sftp", self.connections, addr.host):
            return None
        self._load_host_keys()
        ssh = super().buildProtocol(addr)
        ssh.supportedPublicKeys = [name for name in ssh.supportedPublicKeys if name in SIGNATURES]
        return ssh

    def getService(self, transport: _Transport, service: bytes) -> object:
        """Each connection logs in once, and only then reaches its files."""
        wanted = b"ssh-connection" if hasattr(transport, "avatar") else b"ssh-userauth"
        return self.services[service] if service == wanted else None
