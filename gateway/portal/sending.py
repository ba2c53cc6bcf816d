"""Puts a file from the portal in the journal, under the limits of every other transport."""

import secrets
from typing import IO

from gateway.errors import Refused
from gateway.exchange.outbox import LIVE
from gateway.portal.visit import PortalVisit
from gateway.store import blobs, journal, portal_sends
from gateway.store.database import Connection
from gateway.store.portal_sends import Send
from gateway.transport import access
from gateway.web.once import digest_of_form
from gateway.web.visit import found
from transactions.names import make_name
from transactions.profile import Profile

MOST_UNCONFIRMED = 10


def file_name(visit: PortalVisit, profile: Profile, kind: str, now: int, extension: str = "") -> str:
    """The suffix tells apart two files of one second."""
    instance = visit.instance
    name = make_name(profile, kind, visit.retailer_id, instance.id, instance.calendar.local(now), extension)
    stem, _, extension = name.rpartition(".")
    return f"{stem}_{secrets.token_hex(3)}.{extension}"


def send(visit: PortalVisit, name: str, content: bytes) -> int:
    """Returns its arrival number. The form is noted in the same write, so it is safe to send again."""
    token = digest_of_form(visit) or secrets.token_hex(16)
    with visit.instance.database.upload() as db:
        form = portal_sends.claim(db, Send(visit.retailer_id, token, LIVE, name, visit.instance.now(db)))
        if form.arrival:
            return form.arrival
        arrival = _enter(visit, db, LIVE, name, blobs.store(db, [content]))
        portal_sends.mark_sent(db, form, arrival)
    visit.on_arrival()
    return arrival


def hold(visit: PortalVisit, token: str, area: str, name: str, content: IO[bytes]) -> None:
    """Keep an upload, outside the journal, until it is confirmed."""
    with visit.instance.database.upload() as db:
        if len(portal_sends.unconfirmed(db, visit.retailer_id)) >= MOST_UNCONFIRMED:
            raise Refused(f"{MOST_UNCONFIRMED} files are checked and not sent; send or discard one first")
        blob_id = blobs.store(db, blobs.pieces_of(content))
        portal_sends.add(db, Send(visit.retailer_id, token, area, name, visit.instance.now(db), blob_id))


def confirm(visit: PortalVisit, token: str) -> int:
    """The file takes its place in arrival order now, and not when it was uploaded."""
    with visit.instance.database.upload() as db:
        upload = found(portal_sends.lock(db, visit.retailer_id, token), "such upload; choose the file again")
        if upload.arrival:
            return upload.arrival
        arrival = _enter(visit, db, upload.area, upload.name, found(upload.blob_id, "such upload"))
        portal_sends.mark_sent(db, upload, arrival)
    visit.on_arrival()
    return arrival


def discard(visit: PortalVisit, token: str) -> None:
    with visit.instance.database.write(exclusive=False) as db:
        upload = portal_sends.lock(db, visit.retailer_id, token)
        if upload and upload.arrival:
            raise Refused("that file has already been sent")
        portal_sends.remove(db, visit.retailer_id, token)


def _enter(visit: PortalVisit, db: Connection, area: str, name: str, blob_id: int) -> int:
    instance, sender = visit.instance, visit.sender
    access.check_rate(instance, db, sender)
    via = sender.via("portal")
    return journal.add(db, sender.retailer_id, area, name, via, blob_id, instance.now(db))
