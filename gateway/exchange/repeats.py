"""Whether a request is one that was already decided, and what it was answered, whatever has been edited."""

import csv
from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import cached_property
from hashlib import blake2s

from gateway.exchange import versions
from gateway.exchange.handler import AnyHandler, Step
from gateway.store import requests
from gateway.store.requests import StoredRequest, ValueNames
from rating.money import plain
from transactions.profile import Field, Profile
from transactions.records import Fault, validator
from transactions.shapes import Decoded
from transactions.stored import unpack
from transactions.versions import Values

_DIGEST_DIGITS = 20
_READ_AS_NONE = ("date", "datetime", "integer", "decimal")


class Earlier:
    """The stored requests of one kind, for one step."""

    def __init__(self, step: Step, handler: AnyHandler) -> None:
        self._step = step
        self._handler = handler
        self._record = step.profile.layout(handler.kind).first
        self._names: dict[int, ValueNames] = {}

    def is_repeat(self, record: Decoded, first: StoredRequest) -> bool:
        if first.kind != self._handler.kind:
            return False
        now = record._asdict()
        if first.names_id is None:
            return first.digest in self._old_digests({**self._old_answer(first), **now})
        then = self._asked(first)
        fields = (item for item in self._record.fields if item.name in self._record.names)
        return all(self._is_same(item, now[item.name], then) for item in fields)

    def values(self, record: Decoded, first: StoredRequest) -> tuple[Values, Values]:
        """What was first asked, and what was answered, which is nothing if no answer was due."""
        if first.names_id is None:
            return record._asdict(), self._old_answer(first)
        asked = self._asked(first)
        if not first.answer_values:
            return asked, {}
        return asked, unpack(self._step.profile, self._names_of(first).answer, first.answer_values)

    def _is_same(self, item: Field, value: object, then: Values) -> bool:
        """A field that the layout has gained makes a new request only if it tells the rules something."""
        if item.name not in then:
            return not value or item.name not in self._handler.request._fields
        before = then[item.name]
        if value == before or (item.spec.default and value == item.spec.default):
            return True
        if value and before and item.spec.type in ("date", "datetime"):
            form = self._step.profile.conventions.format_of(item.spec)
            return not isinstance(before, str) and format(value, form) == format(before, form)
        return str(value) == str(before)

    def _asked(self, first: StoredRequest) -> Values:
        return unpack(self._step.profile, self._names_of(first).request, first.request_values or "")

    def _names_of(self, first: StoredRequest) -> ValueNames:
        assert first.names_id is not None
        if first.names_id not in self._names:
            self._names[first.names_id] = requests.names_with_id(self._step.db, first.names_id)
        return self._names[first.names_id]

    @cached_property
    def _old_profiles(self) -> list[Profile]:
        return versions.candidates(self._step.instance, self._step.db, None)

    def _old_digests(self, values: Values) -> Iterator[str]:
        """Release 0.1.0 kept only a digest of a request's values, so each layout it may have had is tried."""
        for profile in self._old_profiles:
            if layout := profile.layouts.get(self._handler.kind):
                then = {item.name: values.get(item.name, _unsaid(item)) for item in layout.first.fields}
                said = {name for name in self._handler.request._fields if values.get(name)}
                if said & set(self._record.names) <= set(then):
                    yield from _digests_without_empty_ends(then)

    def _old_answer(self, first: StoredRequest) -> Values:
        """Release 0.1.0 kept the line that it sent. It is read by the first layout that it agrees with."""
        kind = self._handler.answer
        if not first.answer or not kind or self._handler.answer_file:
            return {}
        known = {"request_id": first.transaction_id, "status": first.reason}
        [cells] = csv.reader([first.answer])
        for profile in self._old_profiles:
            if kind in profile.layouts:
                [read] = validator(profile, profile.layout(kind).first).validate([[1, *cells]])
                if isinstance(read, Fault) and read.reason != "field_missing":
                    continue
                values = read.readable if isinstance(read, Fault) else read._asdict()
                if all(values.get(name, value) == value for name, value in known.items()):
                    layout = profile.layout(kind).first
                    own = (item.name for item in layout.fields if not item.spec.default)
                    return {name: values.get(name) for name in own} | known
        return known


def _unsaid(item: Field) -> object:
    return item.spec.default or (None if item.spec.type in _READ_AS_NONE else "")


def _digests_without_empty_ends(values: Mapping[str, object]) -> Iterator[str]:
    """Optional fields are usually added at the end of a layout."""
    left = dict(values)
    while True:
        texts = (
            plain(value) if isinstance(value, Decimal) else str(value) for _, value in sorted(left.items())
        )
        yield blake2s("\x1f".join(texts).encode()).hexdigest()[:_DIGEST_DIGITS]
        if left.popitem()[1]:
            return
