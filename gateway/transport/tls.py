"""TLS 1.2 or later, with the instance's current certificate."""

from functools import lru_cache
from typing import Any

from OpenSSL import SSL
from twisted.internet.interfaces import IOpenSSLServerConnectionCreator
from twisted.protocols.tls import TLSMemoryBIOFactory
from zope.interface import implementer

from certs.identity import Identity
from gateway.instance.home import Instance
from gateway.instance.keyring import TLS, Keyring

_CIPHERS = b"ECDHE+AESGCM:ECDHE+CHACHA20"


def secured(instance: Instance, factory: Any, client_certificates: bool = False) -> TLSMemoryBIOFactory:
    keyring = Keyring(instance.home)
    keyring.current(TLS)
    server: Any = _Server(keyring, client_certificates)
    return TLSMemoryBIOFactory(server, False, factory)


@implementer(IOpenSSLServerConnectionCreator)
class _Server:
    def __init__(self, keyring: Keyring, client_certificates: bool) -> None:
        self._keyring, self._client_certificates = keyring, client_certificates

    def serverConnectionForTLS(self, protocol: object) -> SSL.Connection:
        return SSL.Connection(
            _server_context(self._keyring.current(TLS).private_pem(), self._client_certificates)
        )


def tls_fault(error: BaseException | None) -> str:
    """OpenSSL's own words, if the error is its."""
    listed = error.args[0] if type(error) is SSL.Error and error.args else ()
    return "; ".join(str(entry[-1]) for entry in listed)


def context_for(identity: Identity) -> SSL.Context:
    context = SSL.Context(SSL.TLS_METHOD)
    context.set_min_proto_version(SSL.TLS1_2_VERSION)
    context.set_cipher_list(_CIPHERS)
    context.set_options(SSL.OP_NO_COMPRESSION | SSL.OP_NO_RENEGOTIATION | SSL.OP_NO_TICKET)
    context.use_certificate(identity.certificate)
    for issuer in identity.chain:
        context.add_extra_chain_cert(issuer)
    context.use_privatekey(identity.key)
    return context


@lru_cache(maxsize=4)
def _server_context(pem: bytes, client_certificates: bool) -> SSL.Context:
    context = context_for(Identity.from_own_pem(pem))
    context.set_session_cache_mode(SSL.SESS_CACHE_OFF)
    context.set_session_id(b"gateway")
    if client_certificates:
        # The handshake proves that the client holds the key. Whose certificate it is, and whether it still
        # holds, is looked up for each request, where a refusal can be explained.
        context.set_verify(SSL.VERIFY_PEER, lambda *_: True)
    return context
