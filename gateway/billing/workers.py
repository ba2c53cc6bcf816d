"""Rates a large run's pages in other processes, outside the write lock, while the run stores earlier ones.

A worker only reads, and ends when its pipes close, so killing either side loses nothing.
"""

import gc
import logging
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, suppress
from typing import IO, NamedTuple

from gateway.billing.site_bills import Outcome, Rules, SiteBiller
from gateway.instance.home import Instance
from gateway.store import bills, unbilled
from gateway.store.database import Connection
from gateway.store.unbilled import Queued

# Storing a page takes over half as long as rating it, so more would only wait.
WORKERS = 2
# Collecting garbage less often from the first also speeds the imports.
_PROGRAM = f"import gc; gc.set_threshold(200_000); from {__name__} import serve; serve()"
_log = logging.getLogger("gateway.billing")


class RatedAhead(NamedTuple):
    """A page's outcome, with the moment at which it was loaded."""

    outcome: Outcome
    changes: int
    last_bill: int

    def is_current(self, db: Connection) -> bool:
        """Nothing that bills depend on has changed since, and no other run has billed these sites."""
        site_ids = [row.site_id for row in self.outcome.left]
        return unbilled.changes(db) == self.changes and not bills.billed_since(db, self.last_bill, site_ids)


Step = tuple[list[Queued], RatedAhead | None]


def rated_ahead(
    instance: Instance, rules: Rules, pages: Iterator[list[Queued]], workers: int
) -> Generator[Step, None, None]:
    """Each page in order, with its outcome unless no worker could give one."""
    with ExitStack() as stack:
        started: list[_Worker] = []
        with suppress(OSError):
            for _ in range(workers):
                started.append(stack.enter_context(closing(_Worker())))
        busy: deque[tuple[_Worker, list[Queued]]] = deque()

        def give_next(worker: _Worker) -> None:
            if page := next(pages, None):
                worker.send(page)
                busy.append((worker, page))

        for worker in started:
            worker.send((instance.home, instance.settings, rules))
            give_next(worker)
        while busy:
            worker, page = busy.popleft()
            rated = worker.receive()
            if rated:
                give_next(worker)
            yield page, rated
    for page in pages:
        yield page, None


class _Worker:
    def __init__(self) -> None:
        # A session of its own keeps Ctrl-C from it. The run does again, and reports, whatever fails.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        assert self._process.stdin and self._process.stdout
        self._requests = self._process.stdin
        self._answers = self._process.stdout

    def send(self, request: object) -> None:
        with suppress(BrokenPipeError):
            pickle.dump(request, self._requests)
            self._requests.flush()

    def receive(self) -> RatedAhead | None:
        try:
            return RatedAhead(*pickle.load(self._answers))
        except (EOFError, pickle.UnpicklingError):
            _log.warning("a rating process ended early; the bill run goes on without it")
            return None

    def close(self) -> None:
        self._process.kill()
        with suppress(BrokenPipeError), self._process:
            pass


def serve() -> None:
    with open(sys.stdout.fileno(), "wb") as answers:
        _answer(sys.stdin.buffer, answers)


def _answer(requests: IO[bytes], answers: IO[bytes]) -> None:
    home, settings, rules = pickle.load(requests)
    instance = Instance(home, settings)
    biller = SiteBiller(instance, rules)
    gc.freeze()
    while True:
        queued = pickle.load(requests)
        with instance.database.read() as db:
            moment = unbilled.changes(db), bills.last_id(db)
            page = biller.load(db, queued)
        answers.write(pickle.dumps((biller.work_out(page), *moment)))
        answers.flush()
