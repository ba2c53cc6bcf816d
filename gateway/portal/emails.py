"""Tells a retailer by email that a notice or a bill file is in its mailbox.

Email is not private, so a message names the files and holds nothing of what they say.
"""

import logging
import re
import time

from gateway.errors import Refused
from gateway.exchange.outbox import LIVE
from gateway.instance.home import Instance
from gateway.store import audit_log, mailbox, notice_emails, retailers
from gateway.store.database import StorageUnavailable
from gateway.store.notice_emails import Address
from gateway.transport import mail
from transactions.errors import printable, shown

log = logging.getLogger(__name__)

_KINDS = {"NOTICE": "A notice", "TBF": "A bill file, with its invoice"}
# Narrower than RFC 5322, so that nothing in an address has a meaning in a header.
_ADDRESS = re.compile(r"[\w+'-]+(\.[\w+'-]+)*@[a-z0-9-]+(\.[a-z0-9-]+)+", re.ASCII | re.IGNORECASE)
_LONGEST_ADDRESS = 254
_FILES_A_MESSAGE = 50
_FIRST_WAIT, _LONGEST_WAIT = 60, 3600


def checked_address(typed: str) -> str:
    if len(typed) > _LONGEST_ADDRESS or not _ADDRESS.fullmatch(typed):
        raise Refused(f"{shown(typed)} is not one email address, such as billing@retailer.example")
    return typed


def set_address(instance: Instance, retailer_id: str, holder: str, address: str | None, actor: str) -> None:
    """With no address, the emails stop. A corrected address is told of whatever the wrong one missed."""
    with instance.database.write(exclusive=False) as db:
        now, before = instance.now(db), notice_emails.get(db, retailer_id, holder)
        if address:
            since = before.since if before else now
            notice_emails.put(db, Address(retailer_id, holder, checked_address(address), since))
        else:
            notice_emails.remove(db, retailer_id, holder)
        audit_log.record(db, now, actor, "notice email set", retailer_id, holder=holder, address=address)


def send_due(instance: Instance, server: mail.Email, portal_url: str) -> None:
    """One node does this at a time. One that dies just after sending causes a second copy."""
    try:
        with instance.database.alone("notice emails") as ours:
            with instance.database.read() as db:
                addresses = notice_emails.in_force(db) if ours else []
            for to in addresses:
                if to.retry_at <= time.time():
                    _tell(instance, server, to, portal_url)
    except StorageUnavailable as error:
        log.error("notices could not be emailed, and will be tried again: %s", error)
    except Exception:
        log.exception("notices could not be emailed")


def _tell(instance: Instance, server: mail.Email, to: Address, portal_url: str) -> None:
    with instance.database.read() as db:
        files = notice_emails.untold(db, to, LIVE, list(_KINDS), _FILES_A_MESSAGE)
        retailer = retailers.known(db, to.retailer_id)
    if not files:
        return
    subject = f"{mail.own_name(instance)}: new in the mailbox of {retailer.name}"
    try:
        mail.send(server, [to.address], subject, _paragraphs(instance, retailer, files, portal_url))
    except OSError as error:
        log.error("an email about %s's notices failed, and will be tried again: %s", retailer.id, error)
        wait = min(_FIRST_WAIT << min(to.failures, 10), _LONGEST_WAIT)
        with instance.database.write(exclusive=False) as db:
            notice_emails.note_attempt(
                db, to, to.failures + 1, int(time.time()) + wait, printable(str(error))
            )
        return
    with instance.database.write(exclusive=False) as db:
        notice_emails.note_told(db, to, [file.id for file in files])
        notice_emails.note_attempt(db, to, 0, 0, "")
        detail = {"address": to.address, "files": [file.name for file in files]}
        audit_log.record(db, instance.now(db), "gateway", "notices emailed", retailer.id, **detail)


def _paragraphs(
    instance: Instance, retailer: retailers.Retailer, files: list[mailbox.File], portal_url: str
) -> list[str]:
    place = f"at {portal_url}/mailbox" if portal_url else "in the portal"
    return [
        f"{instance.terms.name} has put these in the mailbox of {retailer.name} ({retailer.id}):",
        *(f"{_KINDS[file.kind]}: {file.name}" for file in files),
        f"Read them {place}, or collect them as you usually do. A notice may set a deadline.",
        "To change or stop these emails, open Email in the portal.",
    ]
