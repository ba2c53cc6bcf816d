"""Chooses and records the tariff of a bill run, so that an older copy never undoes a correction."""

import hashlib
import json
import socket
import zlib
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from gateway.errors import Refused
from gateway.instance.configuration import Configuration
from gateway.instance.home import Instance
from gateway.store import audit_log, bills, counters, sites, tariffs_used, unbilled
from gateway.store.database import Connection
from gateway.store.tariffs_used import TariffUsed
from rating.errors import TariffError
from rating.tariff import Tariff


class InForce(NamedTuple):
    """`warning` is set where this node's file is passed over."""

    tariff: Tariff
    digest: str
    is_new: bool
    warning: str = ""


def in_force(instance: Instance, db: Connection, *, own_file: bool = False) -> InForce:
    """The file as it is now, unless another node has since billed by a newer one."""
    path = instance.config.files("tariffs").get(instance.terms.tariff)
    tariff, digest = _parsed(instance.config, instance.terms.tariff, path.read_bytes() if path else b"")
    latest = tariffs_used.latest(db)
    if latest and latest.digest == digest:
        return InForce(tariff, digest, is_new=False)
    if latest and not own_file and _is_older(instance, db, digest, latest):
        warning = (
            f"this node's tariff file is older than the one that {latest.node} billed by, so that one is "
            "used; copy it here, or go back to this one with `gateway bill --own-tariff`"
        )
        return InForce(_load(latest.text), latest.digest, is_new=False, warning=warning)
    return InForce(tariff, digest, is_new=True)


def passed_over(instance: Instance, db: Connection) -> bool:
    """Whether bill runs use a newer tariff than this node's file."""
    try:
        return bool(in_force(instance, db).warning)
    except (Refused, TariffError):
        return False


def queue_what_it_changes(instance: Instance, db: Connection, chosen: InForce) -> None:
    """An edited tariff may have changed a price after the fact, so every bill is checked again."""
    if chosen.is_new and (tariffs_used.latest_digest(db) or not _as_before_upgrade(db, chosen.tariff)):
        unbilled.revisit_billed(db, sites.ALWAYS, instance.calendar.start_of(sites.ALWAYS))


def take_up(instance: Instance, db: Connection, chosen: InForce, actor: str) -> None:
    queue_what_it_changes(instance, db, chosen)
    if chosen.is_new:
        used = TariffUsed(
            number=counters.take(db, "tariff")[0],
            digest=chosen.digest,
            text=_dump(chosen.tariff),
            node=_node(instance),
            edited_at=_edited_at(instance),
            first_bill=bills.last_id(db) + 1,
        )
        tariffs_used.add(db, used)
        audit_log.record(db, instance.now(db), actor, "tariff taken up", chosen.digest)


@lru_cache(maxsize=2)
def _parsed(config: Configuration, name: str, content: bytes) -> tuple[Tariff, str]:
    """With its digest. The file is parsed again only once its `content` has changed."""
    tariff = config.tariff(name)
    return tariff, _digest(_dump(tariff))


def _is_older(instance: Instance, db: Connection, digest: str, latest: TariffUsed) -> bool:
    """The node that took up the latest tariff may go back to an earlier one, since it has seen both."""
    if latest.node == _node(instance):
        return False
    return tariffs_used.was_used(db, digest) or _edited_at(instance) < latest.edited_at


def _as_before_upgrade(db: Connection, tariff: Tariff) -> bool:
    """Release 0.1.0 kept only a checksum, of the keys that it knew."""
    if "default_supply_facts" in tariff.model_fields_set or any(
        rate.retired for rate in tariff.rates.values()
    ):
        return False
    known = tariff.model_dump_json(exclude={"default_supply_facts": True, "rates": {"__all__": {"retired"}}})
    return counters.get(db, "tariff digest") == zlib.crc32(known.encode())


def _dump(tariff: Tariff) -> str:
    """Without the file's comments and layout. Numbers are marked, since a choice may look like one."""

    def marked(value: Decimal | date) -> object:
        return {"$": str(value)} if isinstance(value, Decimal) else str(value)

    return json.dumps(tariff.model_dump(by_alias=True, exclude_unset=True), default=marked)


@lru_cache(maxsize=1)
def _load(text: str) -> Tariff:
    return Tariff.model_validate(
        json.loads(text, object_hook=lambda each: Decimal(each["$"]) if "$" in each else each)
    )


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _edited_at(instance: Instance) -> int:
    return int(instance.config.files("tariffs")[instance.terms.tariff].stat().st_mtime)


def _node(instance: Instance) -> str:
    return f"{socket.gethostname()}:{instance.home}"
