"""Puts a file from the portal in the journal, once, and under the limits of every other transport."""

from typing import IO

from gateway.errors import Refused
from gateway.exchange.outbox import LIVE
from gateway.portal.visit import PortalVisit
from gateway.store import blobs, journal, portal_sends
from gateway.store.database import Connection
from gateway.store.portal_sends import Send
from gateway.transport import access
from gateway.web.visit import found
from transactions.names import make_name
from transactions.profile import Profile

MOST_UNCONFIRMED = 10


def file_name(
    visit: PortalVisit, profile: Profile, kind: str, now: int, token: str, extension: str = ""
) -> str:
    """The suffix tells apart two files of one second."""
    instance = visit.instance
    name = make_name(profile, kind, visit.retailer_id, instance.id, instance.calendar.local(now), extension)
    stem, _, extension = name.rpartition(".")
    return f"{stem}_{token[:6]}.{extension}"


def send(visit: PortalVisit, token: str, name: str, content: bytes) -> int:
    """Returns its arrival number, which is the earlier one if the token has been sent before."""
    with visit.instance.database.upload() as db:
        portal_sends.add(db, Send(visit.retailer_id, token, LIVE, name, visit.instance.now(db)))
        form = found(portal_sends.lock(db, visit.retailer_id, token), "such form")
        arrival = form.arrival or _enter(visit, db, form, blobs.store(db, [content]))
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
        arrival = upload.arrival or _enter(visit, db, upload, found(upload.blob_id, "such upload"))
    visit.on_arrival()
    return arrival


def discard(visit: PortalVisit, token: str) -> None:
    with visit.instance.database.write(exclusive=False) as db:
        upload = portal_sends.lock(db, visit.retailer_id, token)
        if upload and upload.arrival:
            raise Refused("that file has already been sent")
        portal_sends.remove(db, visit.retailer_id, token)


def _enter(visit: PortalVisit, db: Connection, send: Send, blob_id: int) -> int:
    instance, sender = visit.instance, visit.sender
    access.check_rate(instance, db, sender)
    via = sender.via("portal")
    arrival = journal.add(db, sender.retailer_id, send.area, send.name, via, blob_id, instance.now(db))
    portal_sends.mark_sent(db, send, arrival)
    return arrival
