"""A contract's ID may hold spaces and slashes, so its page's address has a key in its place."""

import hashlib
import re
from collections.abc import Mapping
from typing import TypeVar

from gateway.web.visit import found

T = TypeVar("T")
_PLAIN = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]*")


def key_of(contract_id: str) -> str:
    if _PLAIN.fullmatch(contract_id) and not contract_id.isalpha():
        return contract_id
    # A plain word may be another route's, as `run` is.
    return "@" + hashlib.sha256(contract_id.encode()).hexdigest()[:16]


def with_key(contracts: Mapping[str, T], key: str) -> T:
    return found(next((contracts[each] for each in contracts if key_of(each) == key), None), "such contract")
