"""The checklist that qualifies a retailer to enrol sites."""

import time
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from gateway.compliance import progress
from gateway.compliance.terms import CERTIFICATE, CERTIFICATION, Item, qualification_terms
from gateway.errors import Refused
from gateway.exchange import credentials
from gateway.exchange.handler import Step, Verdict
from gateway.instance.home import Instance
from gateway.store import audit_log, certification, qualification, retailers
from gateway.store.credentials import acting_for
from gateway.store.database import Connection
from gateway.store.qualification import Filed
from rating.periods import add_months
from transactions.errors import shown
from transactions.requests import EnrolmentRequest

MET, OPEN, WAITING, LAPSED = "met", "open", "waiting", "lapsed"
MAX_EVIDENCE = 1000


class _Finding(NamedTuple):
    state: str
    note: str = ""
    dated: date | None = None
    expires: date | None = None
    evidence: str = ""


class Line(NamedTuple):
    """`note` says why an item is not met. `expires` is the last day that it holds."""

    item: str
    title: str
    section: str
    needed_to_enrol: bool
    state: str
    note: str
    dated: date | None
    expires: date | None
    evidence: str

    @property
    def bars(self) -> bool:
        return self.needed_to_enrol and self.state != MET


def checklist(instance: Instance, db: Connection, retailer_id: str, now: int | None = None) -> list[Line]:
    """A retailer that was brought over has met every item for which nothing has been entered since."""
    retailer, local = retailers.known(db, retailer_id), instance.calendar.local
    day = local(instance.now(db) if now is None else now).date()
    entries, lines = qualification.on_file(db, retailer_id, day), []
    for name, item in qualification_terms(instance).items.items():
        entry = entries.get(name)
        if entry:
            finding = _entered(entry, 0 if retailer.qualified else item.wait_months, day)
        elif retailer.qualified:
            finding = _Finding(MET, dated=local(retailer.added_at).date(), evidence="brought over")
        else:
            finding = _Finding(OPEN, "nothing is on file")
        if name == CERTIFICATE and not retailer.qualified:
            finding = _certificate(instance, db, retailer_id)
        if name == CERTIFICATION and finding.state != MET:
            earned = _certification(instance, db, retailer_id)
            finding = finding if entry and earned.state == OPEN else earned
        lines.append(Line(name, item.title, item.section, item.needed_to_enrol, *finding))
    return lines


def is_qualified(instance: Instance, db: Connection, retailer_id: str) -> bool:
    return not any(line.bars for line in checklist(instance, db, retailer_id))


def gate(step: Step, requests: Sequence[EnrolmentRequest]) -> Verdict | None:
    lines = checklist(step.instance, step.db, step.retailer_id, step.received_at)
    unmet = [f"{line.item} ({line.note})" for line in lines if line.bars]
    return Verdict("not_qualified", "retailer_id", "; ".join(unmet)) if unmet else None


def record_item(
    instance: Instance,
    retailer_id: str,
    name: str,
    evidence: str,
    actor: str,
    *,
    dated: date | None = None,
    expires: date | None = None,
    address: str = "",
    phone: str = "",
) -> None:
    """An entry for `certification` is a waiver, so it must expire."""
    item, evidence = _item(instance, name), _text(evidence, "evidence")
    if name == CERTIFICATION and not expires:
        raise Refused("certification comes from passing the tests; to waive it for a time, give an expiry")
    if item.contact or address or phone:
        evidence += f"; {_text(address, 'a mailing address')}; {_text(phone, 'a phone number')}"
    entry = Filed(retailer_id, name, dated or _today(instance), expires, evidence, withdrawn=False)
    _enter(instance, entry, actor)


def withdraw_item(instance: Instance, retailer_id: str, name: str, reason: str, actor: str) -> None:
    _item(instance, name)
    entry = Filed(retailer_id, name, _today(instance), None, _text(reason, "a reason"), withdrawn=True)
    _enter(instance, entry, actor)


def _today(instance: Instance) -> date:
    with instance.database.read() as db:
        return instance.calendar.local(instance.now(db)).date()


def _enter(instance: Instance, entry: Filed, actor: str) -> None:
    retailer_id = entry.retailer_id
    with instance.database.write() as db:
        retailers.known(db, retailer_id)
        if entry.expires and entry.expires < entry.dated:
            raise Refused(f"it cannot expire on {entry.expires}, before its date of {entry.dated}")
        if (
            entry.withdrawn
            and entry.item == CERTIFICATION
            and progress.current_record(instance, db, retailer_id)
        ):
            raise Refused("a signed certification record stands; only a waiver can be withdrawn")
        qualification.add(db, entry)
        action = "qualification withdrawn" if entry.withdrawn else "qualification recorded"
        detail = {
            "item": entry.item,
            "dated": entry.dated,
            "expires": entry.expires,
            "evidence": entry.evidence,
        }
        audit_log.record(db, instance.now(db), actor, action, retailer_id, **detail)


def _item(instance: Instance, name: str) -> Item:
    items = qualification_terms(instance).items
    if name not in items:
        raise Refused(f"there is no item {shown(name)}; choose from {', '.join(items)}")
    if name == CERTIFICATE:
        raise Refused("this item follows the retailer's certificates on file; see `gateway cert --help`")
    return items[name]


def _text(text: str, what: str) -> str:
    text = " ".join(text.split())
    if not text or len(text) > MAX_EVIDENCE or not text.isprintable():
        raise Refused(f"give {what}, of up to {MAX_EVIDENCE:,} printable characters")
    return text


def _entered(entry: Filed, wait_months: int, day: date) -> _Finding:
    facts = entry.dated, entry.expires, entry.evidence
    if entry.withdrawn:
        return _Finding(LAPSED, f"withdrawn on {entry.dated}", *facts)
    if not qualification.holds(entry, day):
        return _Finding(LAPSED, f"expired on {entry.expires}", *facts)
    if day < (first_day := add_months(entry.dated, wait_months)):
        return _Finding(WAITING, f"enrolments are taken from {first_day}", *facts)
    return _Finding(MET, "", *facts)


def _certificate(instance: Instance, db: Connection, retailer_id: str) -> _Finding:
    """By the real clock, as every certificate is."""
    rows = [row for row in acting_for(db, retailer_id) if row.kind == credentials.CERTIFICATE]
    if not rows:
        return _Finding(OPEN, "none is on file")
    faults = {row.id: credentials.fault(row, time.time()) for row in rows}
    best = max(rows, key=lambda row: (not faults[row.id], row.retired_at or row.expires_at))
    ends = min(instant for instant in (best.expires_at, best.retired_at) if instant)
    dated, expires = (instance.calendar.local(instant).date() for instant in (best.starts_at, ends))
    fault = faults[best.id]
    return _Finding(LAPSED if fault else MET, fault and f"it {fault}", dated, expires, best.fingerprint)


def _certification(instance: Instance, db: Connection, retailer_id: str) -> _Finding:
    version = instance.profile.conventions.version
    if record := progress.current_record(instance, db, retailer_id):
        evidence = f"record {record.number}, layout version {version}"
        return _Finding(MET, "", instance.calendar.local(record.issued_at).date(), None, evidence)
    left = progress.unfinished(progress.standings(instance, db, retailer_id))
    if not left:
        return _Finding(MET, evidence="every test is passed, and the record is about to be issued")
    if certification.find_records(db, retailer_id=retailer_id):
        return _Finding(LAPSED, f"for layout version {version}, repeat {', '.join(left)}")
    return _Finding(OPEN, f"tests to pass: {len(left)}")
