"""What `gateway serve` runs: the transports, the portal, the console, and two workers that it keeps alive.

The transports store what arrives and wake the journal's worker. The workers (`worker.py`) and the console
take all that they do and report from the one list in `capabilities.py`.
"""

import logging
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress

from twisted.internet import defer, protocol
from twisted.internet.error import ReactorNotRunning
from twisted.internet.process import Process
from twisted.logger import (
    FilteringLogObserver,
    LogLevel,
    LogLevelFilterPredicate,
    STDLibLogObserver,
    globalLogBeginner,
)

from gateway.access.totp_keys import seal_plain_keys
from gateway.console import listeners as console
from gateway.errors import Refused
from gateway.exchange import versions
from gateway.instance.home import Instance
from gateway.instance.running import daemon_running
from gateway.instance.settings import Listen
from gateway.portal import listeners as portal
from gateway.portal.server import Portal
from gateway.runtime.capabilities import CAPABILITIES
from gateway.runtime.config_check import check_instance
from gateway.runtime.logs import start_logging
from gateway.transport import listeners as transport
from gateway.transport.reactor import reactor

log = logging.getLogger(__name__)

_RESTART_SECONDS = 1
_THREADS = 20


class Worker(protocol.ProcessProtocol):
    """Keeps one worker process alive."""

    def __init__(self, instance: Instance, role: str) -> None:
        self._role = role
        self._command = [sys.executable, "-P", "-m", "gateway.runtime.worker", str(instance.home), role]
        self._after_crash = False
        self._process: Process | None = None
        self._stopping: defer.Deferred[None] | None = None

    def start(self) -> None:
        if not self._stopping:
            pipes = {0: "w", 1: 2, 2: 2}
            command = [*self._command, "after-crash"] if self._after_crash else self._command
            self._process = reactor.spawnProcess(self, sys.executable, command, os.environ, childFDs=pipes)

    def wake(self) -> None:
        """May be called from any thread."""
        reactor.callFromThread(lambda: self._process and self._process.write(b"."))

    def stop(self) -> defer.Deferred[None]:
        self._stopping = defer.Deferred()
        if self._process:
            self._process.closeStdin()
        else:
            self._stopping.callback(None)
        return self._stopping

    def processEnded(self, reason: object) -> None:
        self._process = None
        if self._stopping:
            self._stopping.callback(None)
        else:
            log.error("the %s worker ended; starting another", self._role)
            self._after_crash = True
            reactor.callLater(_RESTART_SECONDS, self.start)


def _check_configuration(instance: Instance) -> None:
    """A mistake in the operator's copies should stop the start, not the first file."""
    found = check_instance(instance, only_edited=True)
    for warning in found.warnings:
        log.warning("%s", warning)
    if found.faults:
        raise Refused("\n".join([*found.faults, "mend these, and try them with `gateway config check`"]))
    with instance.database.write(exclusive=False) as db:
        versions.remember(db, instance.profile)


def serve(instance: Instance, listen: Listen, on_ready: Callable[[dict[str, str]], None]) -> None:
    """Run until SIGINT or SIGTERM. `on_ready` is told each listener's address."""
    start_logging()
    quiet = FilteringLogObserver(STDLibLogObserver(), [LogLevelFilterPredicate(LogLevel.warn)])  # type: ignore[arg-type,list-item]
    globalLogBeginner.beginLoggingTo([quiet], redirectStandardIO=False)  # type: ignore[list-item]
    _check_configuration(instance)
    seal_plain_keys(instance)
    log.info(
        "%s, profile %s, tariff %s",
        instance.terms.name,
        instance.profile.conventions.name,
        instance.tariff.source,
    )
    reactor.suggestThreadPoolSize(_THREADS)
    journal, jobs = Worker(instance, "journal"), Worker(instance, "jobs")
    addresses = transport.start(instance, listen, journal.wake, Portal(instance, journal.wake))
    portal.start(instance, transport.public_url(instance, listen, addresses))
    addresses |= console.start(instance, listen, CAPABILITIES)
    for worker in (journal, jobs):
        reactor.callWhenRunning(worker.start)
        reactor.addSystemEventTrigger("before", "shutdown", worker.stop)
    reactor.callWhenRunning(_stop_on_signals)
    reactor.callWhenRunning(on_ready, addresses)
    with daemon_running(instance.home):
        reactor.run()


def _stop_on_signals() -> None:
    """Twisted's own handlers fail on a second signal, which comes while the workers finish."""

    def stop() -> None:
        with suppress(ReactorNotRunning):
            reactor.stop()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: reactor.callFromThread(stop))
