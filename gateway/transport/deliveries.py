"""The life of a delivery: queued, claimed by one node, tried again, and ended by the partner or an operator.

A pushed file is a mailbox file. It stays in /download until it is delivered, and whichever of the two takes
it first ends the matter. Times are by the real clock.
"""

import logging
import secrets
import time
from collections.abc import Collection
from typing import NamedTuple

from gateway.errors import Refused
from gateway.exchange.outbox import LIVE, TEST
from gateway.instance.home import Instance
from gateway.store import audit_log, mailbox, partners
from gateway.store import deliveries as queue
from gateway.store.database import Connection
from gateway.store.deliveries import (
    AWAITING,
    CANCELLED,
    DELIVERED,
    FAILED,
    FILES,
    MDNS,
    OPEN,
    PENDING,
    TEST_FILES,
    Delivery,
    Parcel,
)
from gateway.transport.as2.mdn import Negative, WrongMic
from gateway.transport.policy import Policy, policy_of
from gateway.transport.settings import TransportSettings, settings_of
from transactions.errors import printable

log = logging.getLogger(__name__)

Lane = tuple[str, str]
COLUMNS = ("id", "retailer_id", "name", "state", "attempts", "error")
AREAS = {FILES: LIVE, TEST_FILES: TEST}
_LISTED = 1000
_LAPSED, _GRACE_SECONDS = "lapsed", 5


class Claim(NamedTuple):
    delivery: Delivery
    policy: Policy

    @property
    def lane(self) -> Lane:
        return self.delivery.retailer_id, self.delivery.lane

    @property
    def url(self) -> str:
        return self.delivery.url or self.policy.target(self.delivery.lane)


def back_off(settings: TransportSettings, attempts: int) -> int:
    return min(settings.retry_seconds << min(max(attempts - 1, 0), 30), settings.longest_retry_seconds)


def claim_due(instance: Instance, busy: Collection[Lane] = ()) -> list[Claim]:
    """Lease the head of every lane that is due. When none is, nothing is written."""
    with instance.database.read() as db:
        policies = _policies(db)
        if not _unqueued(db, policies) and not _due(db, policies, busy):
            return []
    claims = []
    with instance.database.write() as db:
        now, policies = int(time.time()), _policies(db)
        until = now + lease_seconds(instance)
        for parcel in _unqueued(db, policies):
            queue.add(db, parcel, now)
        while settled := [row for row in _due(db, policies, busy) if _is_settled(row)]:
            for row in settled:
                if row.collected_at is not None:
                    complete(instance, db, row, "collection by the retailer")
                else:
                    set_back(instance, db, row, Refused("no MDN came in time"))
        for row in _due(db, policies, busy):
            if row.lease not in ("", _LAPSED):
                # After an outage, its node may have delivered it and still be trying to say so.
                queue.update(db, row.id, lease=_LAPSED, leased_until=now + _GRACE_SECONDS)
                continue
            queue.update(
                db, row.id, attempts=row.attempts + 1, lease=secrets.token_hex(8), leased_until=until
            )
            claims.append(Claim(_find(db, row.id), policies[row.retailer_id]))
    return claims


def lease_seconds(instance: Instance) -> int:
    return max(settings_of(instance).timeout_seconds, 6)


def renew(instance: Instance, claim: Claim) -> bool:
    with instance.database.write(exclusive=False) as db:
        until = int(time.time()) + lease_seconds(instance)
        return queue.extend_lease(db, claim.delivery.id, claim.delivery.lease, until)


def finish(instance: Instance, claim: Claim, outcome: str | Exception) -> None:
    """End an attempt: `DELIVERED`, `AWAITING` an MDN, `PENDING` if it was interrupted, or what went wrong."""
    with instance.database.write() as db:
        row, now = _find(db, claim.delivery.id), int(time.time())
        ours = row.lease == claim.delivery.lease
        if ours:
            queue.update(db, row.id, lease="", leased_until=0)
        if outcome == DELIVERED:
            complete(instance, db, row, claim.url)
        elif not ours or row.state != PENDING or row.due_at != claim.delivery.due_at:
            return  # An operator, an MDN or another node has spoken meanwhile.
        elif isinstance(outcome, Exception):
            set_back(instance, db, row, outcome)
        elif outcome == AWAITING:
            queue.update(
                db, row.id, state=AWAITING, due_at=now + settings_of(instance).mdn_seconds, changed_at=now
            )


def complete(instance: Instance, db: Connection, row: Delivery, by: str, actor: str = "gateway") -> None:
    if row.state == DELIVERED:
        return
    queue.update(db, row.id, state=DELIVERED, error="", changed_at=int(time.time()))
    if row.mailbox_id is not None:
        mailbox.mark_collected(db, row.mailbox_id, instance.now(db))
    log.info("delivery %s: %s reached %s by %s", row.id, row.name, row.retailer_id, by)
    _audit(instance, db, row, actor, "delivered", by=by)


def set_back(instance: Instance, db: Connection, row: Delivery, error: Exception) -> None:
    if row.state not in (PENDING, AWAITING):
        return
    settings, now, why = settings_of(instance), int(time.time()), printable(str(error))[:500]
    # With a wrong MIC the partner has something, and another try would only be called a duplicate.
    final = row.attempts >= settings.attempts or isinstance(error, WrongMic)
    queue.update(
        db,
        row.id,
        state=FAILED if final else PENDING,
        error=why,
        due_at=now + back_off(settings, row.attempts),
        changed_at=now,
        # A lost answer keeps its Message-ID, so the partner sees the repeat. A refusal must not pass for one.
        message_id="" if isinstance(error, Negative) else row.message_id,
    )
    verdict = "failed" if final else "will be tried again"
    log.warning("delivery %s: %s to %s %s: %s", row.id, row.name, row.retailer_id, verdict, why)
    if final:
        _audit(instance, db, row, "gateway", "delivery failed", why=why)


def listing(
    instance: Instance, retailer_id: str | None = None, everything: bool = False
) -> list[dict[str, object]]:
    """Every open delivery, in order; with `everything`, also the latest that have ended."""
    with instance.database.read() as db:
        rows = queue.latest(db, retailer_id, OPEN, None)
        if everything:
            rows += queue.latest(db, retailer_id, (DELIVERED, CANCELLED), _LISTED)
    return [{name: getattr(row, name) for name in COLUMNS} for row in sorted(rows, key=lambda row: row.id)]


def resend(instance: Instance, delivery_id: int, actor: str) -> None:
    with instance.database.write() as db:
        row = _find(db, delivery_id)
        if row.mailbox_id is not None:
            if not policy_of(db, row.retailer_id).target(row.lane):
                raise Refused(
                    f"{row.retailer_id} has no push address; see `gateway retailer transport --push`"
                )
            queue.offer_again(db, row.mailbox_id)
        # What the partner has, rightly or wrongly, would be discarded under its old Message-ID.
        message_id = "" if row.state == DELIVERED or "MIC" in row.error else row.message_id
        now = int(time.time())
        queue.update(db, row.id, state=PENDING, attempts=0, due_at=now, changed_at=now, message_id=message_id)
        _audit(instance, db, row, actor, "delivery resent")


def cancel(instance: Instance, delivery_id: int, actor: str) -> None:
    """The file stays in the retailer's /download."""
    with instance.database.write() as db:
        row = _find(db, delivery_id, OPEN)
        queue.update(db, row.id, state=CANCELLED, changed_at=int(time.time()))
        _audit(instance, db, row, actor, "delivery cancelled")


def mark_delivered(instance: Instance, delivery_id: int, actor: str) -> None:
    with instance.database.write() as db:
        complete(instance, db, _find(db, delivery_id, (*OPEN, CANCELLED)), "an operator's word", actor)


def _find(db: Connection, delivery_id: int, states: Collection[str] = ()) -> Delivery:
    row = queue.get(db, delivery_id) if 0 < delivery_id < 2**63 else None
    if row is None:
        raise Refused(f"there is no delivery {delivery_id}; see `gateway delivery list`")
    if states and row.state not in states:
        raise Refused(f"delivery {delivery_id} is already {row.state}")
    return row


def _audit(
    instance: Instance, db: Connection, row: Delivery, actor: str, action: str, **detail: object
) -> None:
    audit_log.record(
        db, instance.now(db), actor, action, row.retailer_id, delivery=row.id, name=row.name, **detail
    )


def _policies(db: Connection) -> dict[str, Policy]:
    return {
        retailer_id: Policy.model_validate_json(text) for retailer_id, text in partners.policies(db).items()
    }


def _unqueued(db: Connection, policies: dict[str, Policy]) -> list[Parcel]:
    files = []
    for retailer_id, policy in policies.items():
        folders = [mailbox.DOWNLOAD, *([mailbox.RECEIPTS] if policy.push_receipts else [])]
        for lane in filter(policy.target, AREAS):
            files += queue.unqueued(db, retailer_id, lane, AREAS[lane], folders)
    return files


def _due(db: Connection, policies: dict[str, Policy], busy: Collection[Lane]) -> list[Delivery]:
    now = int(time.time())
    taken = queue.leased_lanes(db, now) | set(busy)

    def due(row: Delivery) -> bool:
        routed = row.lane == MDNS or policies[row.retailer_id].target(row.lane)
        return row.collected_at is not None or bool(routed and row.state != FAILED and row.due_at <= now)

    return [row for row in queue.heads(db) if (row.retailer_id, row.lane) not in taken and due(row)]


def _is_settled(row: Delivery) -> bool:
    """Of a due head: its next step needs no connection."""
    return row.collected_at is not None or row.state == AWAITING
