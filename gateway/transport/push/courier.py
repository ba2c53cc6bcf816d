"""Works the delivery queue inside the daemon. Each lane has its own connection and holds no thread while it
waits, so a dead partner delays nobody.
"""

import logging
from itertools import count

from twisted.internet import defer, task
from twisted.internet._resolver import GAIResolver

from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.store.deliveries import DELIVERED, MDNS, PENDING
from gateway.transport import deliveries
from gateway.transport.deliveries import Claim, Lane
from gateway.transport.push import as2, sftp
from gateway.transport.reactor import off_reactor, reactor, threads_apart

log = logging.getLogger(__name__)

_POLL_SECONDS = 1


class Courier:
    def __init__(self, instance: Instance, mdn_url: str | None) -> None:
        self._instance, self._mdn_url = instance, mdn_url
        self._sending: dict[Lane, defer.Deferred[str]] = {}
        self._attempts: dict[Lane, defer.Deferred[None]] = {}
        self._looking = defer.DeferredLock()
        self._stopping = False
        self._complaint = ""

    def start(self) -> None:
        # A partner's dead name server must not use up the threads that the database work runs on.
        resolving = threads_apart("names", 50)
        reactor.installNameResolver(GAIResolver(reactor, lambda: resolving))
        self._poll = task.LoopingCall(lambda: defer.ensureDeferred(self._look()))
        reactor.callWhenRunning(self._poll.start, _POLL_SECONDS)
        reactor.addSystemEventTrigger("before", "shutdown", lambda: defer.ensureDeferred(self._stop()))

    async def _stop(self) -> None:
        """Give up the leases, so that another node or the next start goes on at once."""
        self._stopping = True
        async with self._looking:
            for sending in list(self._sending.values()):
                sending.cancel()
            await defer.DeferredList(list(self._attempts.values()))

    async def _look(self) -> None:
        async with self._looking:
            if self._stopping:
                return
            try:
                claims = await off_reactor(deliveries.claim_due, self._instance, set(self._attempts))
            except Exception as error:
                if repr(error) != self._complaint:
                    log.error("delivery is held up: %s", error, exc_info=not isinstance(error, Refused))
                self._complaint = repr(error)
                return
            self._complaint = ""
            for claim in claims:
                self._attempts[claim.lane] = defer.ensureDeferred(self._attempt(claim))

    async def _attempt(self, claim: Claim) -> None:
        log.info("delivery %s: sending %s", claim.delivery.id, claim.delivery.name)
        sending = self._sending[claim.lane] = defer.ensureDeferred(self._send(claim))
        renewal = task.LoopingCall(lambda: defer.ensureDeferred(self._renew(claim, sending)))
        renewal.start(deliveries.lease_seconds(self._instance) / 3, now=False)
        outcome: str | Exception
        try:
            outcome = await sending
        except Exception as error:
            if not isinstance(error, Refused | defer.CancelledError):
                log.exception("delivery %s could not be attempted", claim.delivery.id)
            interrupted = self._stopping or isinstance(error, defer.CancelledError)
            outcome = PENDING if interrupted else error
        del self._sending[claim.lane]
        await self._record(claim, outcome)
        renewal.stop()
        del self._attempts[claim.lane]
        reactor.callLater(0, lambda: defer.ensureDeferred(self._look()))

    async def _record(self, claim: Claim, outcome: str | Exception) -> None:
        """Keep trying: to forget that a file was delivered is to deliver it twice."""
        for tries in count():
            try:
                return await off_reactor(deliveries.finish, self._instance, claim, outcome)
            except Exception as error:
                if tries % 60 == 0:
                    log.error("delivery %s: its outcome cannot be recorded yet: %s", claim.delivery.id, error)
            if self._stopping:
                return
            await task.deferLater(reactor, _POLL_SECONDS)

    async def _renew(self, claim: Claim, sending: defer.Deferred[str]) -> None:
        """A node that cannot keep its lease stops sending, before another starts."""
        try:
            kept = await off_reactor(deliveries.renew, self._instance, claim)
        except Refused:
            kept = False
        if not kept:
            sending.cancel()

    async def _send(self, claim: Claim) -> str:
        if claim.delivery.lane == MDNS:
            await as2.post_mdn(self._instance, claim)
            return DELIVERED
        if claim.url.startswith("sftp:"):
            await sftp.push(self._instance, claim)
            return DELIVERED
        return await as2.push(self._instance, claim, self._mdn_url)
