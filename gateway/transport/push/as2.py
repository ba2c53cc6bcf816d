"""Posts files and MDNs to a retailer's AS2 endpoint. Redirects are not followed."""

from collections.abc import Mapping
from io import BytesIO
from typing import Any

from OpenSSL import crypto
from service_identity import VerificationError
from twisted.internet import defer, protocol, ssl
from twisted.python.failure import Failure
from twisted.web import client, http, iweb
from twisted.web.http_headers import Headers
from zope.interface import implementer

from certs.trust import Chain
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.instance.keyring import TLS, Keyring
from gateway.store import blobs
from gateway.store.deliveries import AWAITING, DELIVERED
from gateway.transport.as2 import mdn, mime, outbound
from gateway.transport.deliveries import Claim
from gateway.transport.reactor import off_reactor, reactor
from gateway.transport.settings import settings_of
from gateway.transport.tls import tls_fault

# The time allowed grows with the message, as if it travelled at this many bytes a second.
_SLOWEST = 100_000
_packing = defer.DeferredSemaphore(2)


async def push(instance: Instance, claim: Claim, our_url: str | None) -> str:
    posted = claim.policy.mdn == "async"
    if posted and not our_url:
        raise Refused("an asynchronous MDN needs `public_url` in the [transport] settings, and --https-port")
    async with _packing:
        packed = await off_reactor(
            outbound.prepare, instance, claim.delivery, claim.policy, our_url if posted and our_url else ""
        )
    response = await _post(instance, claim, packed.headers, packed.body)
    if claim.policy.mdn == "none":
        return DELIVERED
    if posted and not mdn.is_mdn(response):
        return AWAITING
    await off_reactor(outbound.take_response, instance, packed.message_id, response, claim.policy)
    return DELIVERED


async def post_mdn(instance: Instance, claim: Claim) -> None:
    def stored() -> mime.Entity:
        with instance.database.read() as db:
            return mime.parse(b"".join(blobs.chunks(db, claim.delivery.blob_id)))

    if claim.delivery.url not in claim.policy.mdn_urls:
        raise Refused(f"{claim.delivery.url} is no longer registered for MDNs")
    receipt = await off_reactor(stored)
    await _post(instance, claim, dict(receipt.headers.items()), bytes(receipt.body))


async def _post(instance: Instance, claim: Claim, headers: Mapping[str, str], body: bytes) -> mime.Entity:
    url, patience = claim.url, settings_of(instance).timeout_seconds
    trust: Any = _Trust(instance, claim.policy.tls_ca)
    pool = client.HTTPConnectionPool(reactor, persistent=False)
    pool._factory = _QuietFactory
    agent = client.Agent(reactor, trust, connectTimeout=patience, pool=pool)

    async def exchange() -> mime.Entity:
        sent = Headers({name: [value] for name, value in {"User-Agent": "gateway", **headers}.items()})
        producer: Any = client.FileBodyProducer(BytesIO(body))
        response: Any = await agent.request(b"POST", url.encode(), sent, producer)
        reader = _Body()
        response.deliverBody(reader)
        content = await reader.done
        if not 200 <= response.code < 300:
            raise Refused(f"{url} answered HTTP {response.code}")
        return mime.from_http(mime.decoded(response.headers.getAllRawHeaders()), content)

    try:
        return await defer.ensureDeferred(exchange()).addTimeout(patience + len(body) // _SLOWEST, reactor)
    except Refused:
        raise
    except Exception as error:
        raise Refused(f"{url}: {_cause(error)}") from None


def _cause(error: BaseException) -> str:
    if reasons := getattr(error, "reasons", None):
        return _cause(reasons[0].value)
    if isinstance(error, VerificationError):
        return "its certificate is for another host"
    if why := tls_fault(error):
        return f"TLS failed: {why}" + (
            "; see `gateway retailer transport --tls-ca`" if "verify" in why else ""
        )
    return "no answer in time" if isinstance(error, defer.TimeoutError | defer.CancelledError) else str(error)


class _QuietFactory(client._HTTP11ClientFactory):
    noisy = False


@implementer(iweb.IPolicyForHTTPS)
class _Trust:
    """The partner's registered authorities, or the system's. Our certificate is shown if it is asked for."""

    def __init__(self, instance: Instance, authorities: str) -> None:
        self._instance, self._authorities = instance, authorities

    def creatorForNetloc(self, hostname: bytes, port: int) -> object:
        ours = Keyring(self._instance.home).current(TLS)
        shown, *chain = map(crypto.X509.from_cryptography, ours.path.certificates)
        roots = Chain.from_pem(self._authorities).certificates if self._authorities else ()
        trusted = ssl.trustRootFromCertificates(
            [ssl.Certificate(crypto.X509.from_cryptography(r)) for r in roots]
        )
        options = {
            "privateKey": crypto.PKey.from_cryptography_key(ours.key),
            "certificate": shown,
            "extraCertChain": chain,
            "raiseMinimumTo": ssl.TLSVersion.TLSv1_2,
        }
        return ssl.optionsForClientTLS(
            hostname.decode(), trusted if roots else None, extraCertificateOptions=options
        )


class _Body(protocol.Protocol):
    transport: Any

    def __init__(self) -> None:
        self.done: defer.Deferred[bytes] = defer.Deferred(lambda _: self.transport.stopProducing())
        self._content = bytearray()

    def dataReceived(self, data: bytes) -> None:
        self._content += data
        if len(self._content) > mdn.MAX_BYTES and not self.done.called:
            self.done.errback(Refused("the answer is too large to be an MDN"))
            self.transport.stopProducing()

    def connectionLost(self, reason: Failure = protocol.connectionDone) -> None:
        if self.done.called:
            return
        if reason.check(client.ResponseDone, http.PotentialDataLoss):
            self.done.callback(bytes(self._content))
        else:
            self.done.errback(reason)
