"""How an operator's copy of a file differs from the shipped one. Comments and spacing do not count."""

import json
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

from gateway.instance.configuration import read_toml


def differences(copy: Path, shipped: Path) -> list[str]:
    return list(_compared("", read_toml(copy), read_toml(shipped)))


def _compared(key: str, ours: object, shipped: object) -> Iterator[str]:
    """TOML has no null, so None is a key that is absent."""
    if ours == shipped:
        return
    if ours is None:
        yield f"{key}: only in the shipped file"
    elif shipped is None:
        yield f"{key}: added, {_shown(ours)}"
    elif isinstance(ours, dict) and isinstance(shipped, dict):
        for name in {**shipped, **ours}:
            yield from _compared(f"{key}.{name}".lstrip("."), ours.get(name), shipped.get(name))
    elif isinstance(ours, list) and isinstance(shipped, list):
        yield from _lists_compared(key, ours, shipped)
    else:
        yield f"{key}: {_shown(ours)}, shipped as {_shown(shipped)}"


def _lists_compared(key: str, ours: list[object], shipped: list[object]) -> Iterator[str]:
    if len(ours) == len(shipped) and all(isinstance(each, dict) for each in (*ours, *shipped)):
        for number, pair in enumerate(zip(ours, shipped, strict=True), 1):
            yield from _compared(f"{key}[{number}]", *pair)
        return
    added = [each for each in ours if each not in shipped]
    dropped = [each for each in shipped if each not in ours]
    if added:
        yield f"{key}: adds {_shown(added)}"
    if dropped:
        yield f"{key}: drops {_shown(dropped)}"
    if [each for each in ours if each in shipped] != [each for each in shipped if each in ours]:
        yield f"{key}: in another order, {_shown(ours)}"


def _shown(value: object) -> str:
    return str(value) if isinstance(value, Decimal) else json.dumps(value, ensure_ascii=False, default=str)
