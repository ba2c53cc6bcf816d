"""What compliance offers the rest of the gateway."""

from collections.abc import Iterator

from gateway.compliance import progress, record
from gateway.compliance.checklist import LAPSED, MET, checklist, gate
from gateway.compliance.examiner import examine
from gateway.compliance.plan import plan_of
from gateway.compliance.terms import CERTIFICATE
from gateway.errors import Refused
from gateway.exchange.capability import Attention, Capability
from gateway.instance.home import Instance
from gateway.instance.keyring import SIGNING, Keyring
from gateway.store import certification, counters, retailers
from gateway.store.database import Connection

_WARNING_DAYS = 30


def _attention(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    try:
        plan_of(instance)
        for retailer in retailers.every(db):
            if retailer.id != instance.settings.default_supplier:
                yield from _about(instance, db, retailer.id, now)
    except Refused as error:
        yield Attention("urgent", "qualification terms", str(error), "Correct the file, and restart")


def _about(instance: Instance, db: Connection, retailer_id: str, now: int) -> Iterator[Attention]:
    today, lines = instance.calendar.local(now).date(), checklist(instance, db, retailer_id, now)
    see = f"See `gateway qualification show {retailer_id}`"
    for line in lines:
        key = f"qualification {retailer_id} {line.item}"
        if line.state == LAPSED:
            effect = "cannot enrol sites" if line.bars else "has a lapsed item"
            yield Attention("warning", key, f"{retailer_id} {effect}: {line.item} ({line.note})", see)
        elif line.state == MET and line.item != CERTIFICATE and line.expires:
            renewed = checklist(instance, db, retailer_id, now + _WARNING_DAYS * 86_400)
            if (line.expires - today).days < _WARNING_DAYS and renewed[lines.index(line)].state != MET:
                yield Attention(
                    "notice", key, f"The {line.item} of {retailer_id} expires on {line.expires}", see
                )
    if unmet := [line.item for line in lines if line.bars and line.state != LAPSED]:
        text = f"{retailer_id} is not yet qualified: {', '.join(unmet)}"
        yield Attention("notice", f"qualification {retailer_id}", text, see)
    if bar := progress.bar_in_force(db, retailer_id, now):
        text = f"{retailer_id} is barred from retesting until {instance.calendar.show(bar.ends_at)}"
        remedy = f"`gateway certification bar {retailer_id}` sets another period"
        yield Attention("notice", f"retest bar {retailer_id}", text, remedy)


def _records(instance: Instance, db: Connection) -> Iterator[str]:
    stored = certification.find_records(db)
    if len(stored) != counters.get(db, "certification record"):
        yield "a certification record is missing"
    signers = Keyring(instance.home).certificates(SIGNING) if stored else []
    for row in stored:
        try:
            content = record.verify(row.document, row.signature, signers)
        except Refused as error:
            yield f"certification record {row.number}: {error}"
            continue
        signed = content["retailer"]["id"], content["commodity"], content["layout_version"]
        if signed != (row.retailer_id, row.commodity, row.version):
            yield f"certification record {row.number} is filed under another retailer or layout than it names"


COMPLIANCE = Capability(
    gates=[gate],
    examiner=examine,
    jobs={"carry certifications over": record.carry_over},
    attention=[_attention],
    audits={"certification records bear their signatures": _records},
)
