"""Audits failed logins, and slows an address that keeps failing.

Nobody is locked out: retailers may share an address, and one's expired key must not cut off the rest.
"""

import logging
import time
from dataclasses import dataclass

from twisted.internet import task

from gateway.instance.home import Instance
from gateway.store import audit_log
from gateway.store.database import StorageUnavailable
from gateway.transport.reactor import off_reactor, reactor
from gateway.transport.settings import settings_of
from transactions.errors import printable

log = logging.getLogger(__name__)

WINDOW_SECONDS = 300
_MAX_ADDRESSES = 10_000
_LONGEST_WAIT_SECONDS = 20


@dataclass
class _Record:
    failures: int = 0
    last_failure: float = 0
    next_turn: float = 0


class Throttle:
    def __init__(self, instance: Instance) -> None:
        self._instance, self._limit = instance, settings_of(instance).failed_logins
        self._records: dict[str, _Record] = {}

    async def turn(self, address: str) -> None:
        """Once an address is over its limit, its attempts are heard a second apart."""
        record, now = self._record(address), time.monotonic()
        if record.failures >= self._limit:
            record.next_turn = min(max(record.next_turn, now) + 1, now + _LONGEST_WAIT_SECONDS)
            await task.deferLater(reactor, record.next_turn - now)

    async def failed(self, transport: str, address: str, why: str) -> None:
        record = self._record(address)
        record.failures, record.last_failure = record.failures + 1, time.monotonic()
        self._records.pop(address, None)
        self._records[address] = record
        if len(self._records) > _MAX_ADDRESSES:
            del self._records[next(iter(self._records))]
        failures = record.failures
        if failures == self._limit:
            log.warning("%s %s: throttled after %s failed logins", transport, address, failures)
        # Past the limit only a sample is audited, so that a stranger cannot fill the database.
        if failures <= self._limit or failures % 100 == 0:
            action = "login refused" if failures < self._limit else "login throttled"
            await off_reactor(self._audit, transport, address, action, printable(why)[:500], failures)

    def _record(self, address: str) -> _Record:
        record = self._records.get(address)
        return record if record and time.monotonic() - record.last_failure < WINDOW_SECONDS else _Record()

    def _audit(self, transport: str, address: str, action: str, why: str, failures: int) -> None:
        try:
            with self._instance.database.write(exclusive=False) as db:
                audit_log.record(
                    db, self._instance.now(db), transport, action, address, why=why, failures=failures
                )
        except StorageUnavailable as error:
            log.error("a failed login could not be audited: %s", error)
