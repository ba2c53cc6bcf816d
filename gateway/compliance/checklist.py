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


class Line(NamedTuple):
    """`note` says why an item is not met. `expires` is the last day that it holds."""

    item: str
    title: str
    section: str
    needed_to_enrol: bool
    state: str = OPEN
    note: str = ""
    dated: date | None = None
    expires: date | None = None
    evidence: str = ""

    @property
    def bars(self) -> bool:
        return self.needed_to_enrol and self.state != MET


def checklist(instance: Instance, db: Connection, retailer_id: str, now: int | None = None) -> list[Line]:
    """A retailer that was brought over has met every item for which nothing has been entered since."""
    retailer, local = retailers.known(db, retailer_id), instance.calendar.local
    day = local(instance.now(db) if now is None else now).date()
    entries, lines = qualification.on_file(db, retailer_id, day), []
    terms = qualification_terms(instance)
    for name, item in terms.items.items():
        blank = Line(name, item.title, item.section, terms.needed_to_enrol(name))
        entry = entries.get(name)
        if name == CERTIFICATE and not retailer.qualified:
            line = _certificate(instance, db, retailer_id, blank)
        elif entry:
            line = _entered(entry, 0 if retailer.qualified else item.wait_months, day, blank)
        elif retailer.qualified:
            line = blank._replace(state=MET, dated=local(retailer.added_at).date(), evidence="brought over")
        else:
            line = blank._replace(note="nothing is on file")
        if name == CERTIFICATION and line.state != MET:
            earned = _certification(instance, db, retailer_id, blank)
            line = line if entry and earned.state == OPEN else earned
        lines.append(line)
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
        return instance.today(db)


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


def _entered(entry: Filed, wait_months: int, day: date, line: Line) -> Line:
    line = line._replace(dated=entry.dated, expires=entry.expires, evidence=entry.evidence)
    if entry.withdrawn:
        return line._replace(state=LAPSED, note=f"withdrawn on {entry.dated}")
    if not qualification.holds(entry, day):
        return line._replace(state=LAPSED, note=f"expired on {entry.expires}")
    if day < (first_day := add_months(entry.dated, wait_months)):
        return line._replace(state=WAITING, note=f"enrolments are taken from {first_day}")
    return line._replace(state=MET)


def _certificate(instance: Instance, db: Connection, retailer_id: str, line: Line) -> Line:
    """By the real clock, as every certificate is."""
    rows = [row for row in acting_for(db, retailer_id) if row.kind == credentials.CERTIFICATE]
    if not rows:
        return line._replace(note="none is on file")
    faults = {row.id: credentials.fault(row, time.time()) for row in rows}
    best = max(rows, key=lambda row: (not faults[row.id], row.retired_at or row.expires_at or 0))
    ends = min(instant for instant in (best.expires_at, best.retired_at) if instant)
    dated, expires = (instance.calendar.local(instant).date() for instant in (best.starts_at, ends))
    fault = faults[best.id]
    line = line._replace(dated=dated, expires=expires, evidence=best.fingerprint)
    return line._replace(state=LAPSED, note=f"it {fault}") if fault else line._replace(state=MET)


def _certification(instance: Instance, db: Connection, retailer_id: str, line: Line) -> Line:
    version = instance.profile.conventions.version
    if record := progress.current_record(instance, db, retailer_id):
        evidence = f"record {record.number}, layout version {version}"
        return line._replace(
            state=MET, dated=instance.calendar.local(record.issued_at).date(), evidence=evidence
        )
    left = progress.unfinished(progress.standings(instance, db, retailer_id))
    if not left:
        return line._replace(state=MET, evidence="every test is passed, and the record is about to be issued")
    if certification.find_records(db, retailer_id=retailer_id):
        return line._replace(state=LAPSED, note=f"for layout version {version}, repeat {', '.join(left)}")
    return line._replace(note=f"tests to pass: {len(left)}")
