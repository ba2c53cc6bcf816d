"""What shows that each retailer got a notice, and what came of it."""

from datetime import date
from typing import NamedTuple

from gateway.deadlines import obligations
from gateway.errors import Refused
from gateway.instance.business_days import business_days
from gateway.instance.home import Instance
from gateway.market.letters import sending
from gateway.store import audit_log, letters, mailbox
from gateway.store import obligations as tracked
from gateway.store.database import Connection
from gateway.store.letters import Notice, Served
from transactions.errors import shown

_LONGEST_HOW = 200


class Proof(NamedTuple):
    """`collected` is when the retailer took the file from its mailbox, or a push to it succeeded."""

    retailer_id: str
    file: str
    sha256: str | None
    collected: str | None
    served_on: date | None
    served_how: str | None

    @property
    def delivered(self) -> bool:
        return bool(self.collected or self.served_on)


def proofs(instance: Instance, db: Connection, notice: Notice) -> list[Proof]:
    served, found = letters.served(db, notice.number), []
    for file in mailbox.from_source(db, notice.name):
        collected = None if file.collected_at is None else instance.calendar.show(file.collected_at)
        copy = served.get(file.retailer_id)
        found.append(
            Proof(
                file.retailer_id,
                file.name,
                file.sha256,
                collected,
                served_on=copy.day if copy else None,
                served_how=copy.how if copy else None,
            )
        )
    return found


def record_service(
    instance: Instance, number: int, retailer_id: str, how: str, day: date | None, actor: str
) -> None:
    """A copy was delivered by hand, by courier or by fax."""
    how = _one_line(how, "served")
    with instance.database.write() as db:
        notice, now = sending.find(db, number), instance.now(db)
        if retailer_id not in {each.retailer_id for each in proofs(instance, db, notice)}:
            raise Refused(f"{notice.name} was not sent to {shown(retailer_id)}", field="retailer")
        sent_on, today = instance.calendar.local(notice.sent_at).date(), instance.today(db)
        day = day or today
        if not sent_on <= day <= today:
            raise Refused(f"it can have been served from {sent_on} to {today}", field="on")
        letters.put_served(db, Served(number, retailer_id, day, how))
        served_at = min(business_days(instance).close_of(day), now)
        obligations.meet(db, sending.ON_PAPER, notice.name, retailer_id, served_at)
        audit_log.record(db, now, actor, "notice served", notice.name, to=retailer_id, day=day, how=how)


def record_met(instance: Instance, number: int, how: str, actor: str) -> None:
    """Of the deadlines that are met on paper or by letter, which the gateway cannot see for itself."""
    how = _one_line(how, "met")
    with instance.database.write() as db:
        kinds = sending.DEMAND_ON_PAPER, sending.ANSWER
        found = [each for kind in kinds for each in tracked.open_of_kind(db, kind) if each.id == number]
        if not found:
            raise Refused(
                f"deadline {number} is not an open {' or '.join(kinds)}; others close by themselves"
            )
        [owed], now = found, instance.now(db)
        obligations.meet(db, owed.kind, owed.subject, owed.retailer_id, now)
        audit_log.record(db, now, actor, "deadline met", str(number), how=how)


def _one_line(how: str, done: str) -> str:
    how = " ".join(how.split())
    if not how or len(how) > _LONGEST_HOW or not how.isprintable():
        raise Refused(f"say how it was {done}, in up to {_LONGEST_HOW} printable characters", field="how")
    return how
