"""What notices and letters offer the rest of the gateway."""

from collections.abc import Iterator

from gateway.exchange.capability import Attention, Capability
from gateway.instance.business_days import business_days
from gateway.instance.home import Instance
from gateway.market.letters import customers, proof
from gateway.market.letters.terms import notice_terms
from gateway.store import de_enrolments, letters
from gateway.store.database import Connection
from gateway.store.letters import Notice


def _notices(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    kinds, every = notice_terms(instance).kinds, letters.notices(db)
    ended = {notice.follows for notice in every}
    for notice in every:
        number, kind = notice.number, kinds.get(notice.kind)
        if waiting := _without_proof(instance, db, notice, now):
            text = f"Notice {number} ({notice.kind}) has not been collected by {', '.join(waiting)}"
            remedy = f"Serve it another way, then `gateway notice served {number} RETAILER --how TEXT`"
            yield Attention("warning", f"{notice.name} undelivered", text, remedy)
        if kind and kind.ended_by and number not in ended:
            text = f"Notice {number} ({notice.kind}) stands, and retailers must be told when that is over"
            yield Attention("notice", f"{notice.name} stands", text, f"`gateway notice end {number}`")


def _without_proof(instance: Instance, db: Connection, notice: Notice, now: int) -> list[str]:
    """A notice is chased after one business day, or at once if it takes effect sooner."""
    patience = business_days(instance).deadline(notice.sent_at, 1)
    if now <= patience < (notice.effective_at or patience + 1):
        return []
    unproven = (each.retailer_id for each in proof.proofs(instance, db, notice) if not each.delivered)
    return [retailer_id for retailer_id in unproven if retailer_id != instance.settings.default_supplier]


def _customers(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    letter = notice_terms(instance).customer_letter
    if not letter:
        return
    for notice in de_enrolments.every_discontinuance(db):
        if not customers.is_written(db, notice):
            whose = notice.retailer_id
            text = (
                f"The customers of {whose} are owed a letter on its discontinuance (section {letter.section})"
            )
            yield Attention("warning", f"letters {whose}", text, f"`gateway retailer letters {whose}`")


LETTERS = Capability(attention=[_notices, _customers])
