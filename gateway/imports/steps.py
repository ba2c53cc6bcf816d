"""A large import is checked with no lock, accepted in one write, and then stored a step at a time.

Until it is accepted, nothing of it counts. After that its steps are in the database, and each is removed in
the write that stores it, so whoever takes over from a killed process stores each of them once.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

from pydantic import TypeAdapter

from gateway.errors import Refused
from gateway.exchange.capability import Attention
from gateway.exchange.staging import Stage, staging
from gateway.instance.home import Instance
from gateway.store import import_steps
from gateway.store.database import Busy, Connection

S = TypeVar("S")
T = TypeVar("T")


@dataclass(frozen=True)
class Steps(Generic[S, T]):
    """Of one `kind` of `gateway import`. `store` must take a step whatever has changed since its check."""

    kind: str
    shape: type[S]
    store: Callable[[Instance, Connection, S], T]

    @contextmanager
    def turn(self, instance: Instance, *, wait: bool = True) -> Iterator[Stage]:
        """One file of a kind at a time, after any that was cut short."""
        with staging(instance, f"{self.kind} import", wait=wait) as stage:
            self._settle(instance, stage)
            try:
                yield stage
            except Refused:
                with suppress(Refused):
                    self._drop_unaccepted(instance, stage)
                raise

    def dump(self, step: S) -> str:
        return self._json.dump_json(step).decode()

    def add(self, stage: Stage, number: int, step: S) -> None:
        text = self.dump(step)
        with stage.step() as db:
            import_steps.add(db, self.kind, number, text)

    def finish(self, instance: Instance, stage: Stage) -> Iterator[T]:
        """Stores the steps of the file just accepted, and yields what came of each."""
        try:
            yield from self._stored(instance, stage)
        except Refused as error:
            raise Refused(
                f"the file is accepted and partly stored, and {_finishers(self.kind)} will finish it. "
                f"The last step failed: {error}"
            ) from error

    def settle_abandoned(self, instance: Instance, *, wait: bool = False) -> None:
        with instance.database.read() as db:
            if not import_steps.has_steps(db, self.kind):
                return
        with suppress(Busy), self.turn(instance, wait=wait):
            pass

    @cached_property
    def _json(self) -> TypeAdapter[S]:
        return TypeAdapter(self.shape)

    def _settle(self, instance: Instance, stage: Stage) -> None:
        self._drop_unaccepted(instance, stage)
        for _ in self._stored(instance, stage):
            pass

    def _drop_unaccepted(self, instance: Instance, stage: Stage) -> None:
        with instance.database.read() as db:
            if self.kind in import_steps.accepted(db):
                return
        for waiting in self._waiting(instance):
            with stage.step() as db:
                import_steps.remove(db, self.kind, waiting.number)

    def _stored(self, instance: Instance, stage: Stage) -> Iterator[T]:
        for waiting in self._waiting(instance):
            step = self._json.validate_json(waiting.step)
            with stage.step() as db:
                outcome = self.store(instance, db, step)
                import_steps.remove(db, self.kind, waiting.number)
            yield outcome

    def _waiting(self, instance: Instance) -> Iterator[import_steps.Step]:
        while True:
            with instance.database.read() as db:
                step = import_steps.first(db, self.kind)
            if step is None:
                return
            yield step


def unfinished(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    for kind in import_steps.accepted(db):
        text = f"A file of {kind.replace('-', ' ')} is accepted, and partly stored"
        remedy = f"If its import has stopped, {_finishers(kind)} finishes it"
        yield Attention("notice", f"{kind} import", text, remedy)


def _finishers(kind: str) -> str:
    return f"`gateway serve` or the next `gateway import {kind}`"
