"""Packs a delivery for a retailer's AS2 endpoint, and weighs the MDN that comes back."""

import hashlib
import time

from certs.trust import Chain
from gateway.errors import Refused
from gateway.exchange import credentials
from gateway.exchange.folders import in_chunks
from gateway.instance.home import Instance
from gateway.instance.keyring import SIGNING, Keyring
from gateway.store import blobs, partners
from gateway.store import credentials as stored
from gateway.store import deliveries as queue
from gateway.store.database import Connection
from gateway.transport import deliveries
from gateway.transport.as2 import mdn, message, mime
from gateway.transport.as2.inbound import signers_for
from gateway.transport.policy import Policy, policy_of
from gateway.transport.settings import own_as2_name


def prepare(instance: Instance, delivery: queue.Delivery, policy: Policy, mdn_url: str) -> message.Packed:
    """The message is on record before it leaves, since its MDN may be posted before the response comes."""
    with instance.database.read() as db:
        payload = b"".join(blobs.chunks(db, delivery.blob_id))
        recipient = _encryption_chain(db, delivery.retailer_id).leaf if policy.encrypt else None
        if policy.mdn_kind == "signed" and not signers_for(db, delivery.retailer_id, usable_only=True):
            raise Refused(f"{delivery.retailer_id} has no valid certificate to check its MDN with")
    packed = message.pack(
        delivery.name,
        payload,
        own_as2_name(instance),
        policy.as2_name,
        signer=Keyring(instance.home).current(SIGNING) if policy.sign else None,
        encrypt_to=recipient,
        compress=policy.compress,
        digest=policy.digest,
        cipher=policy.cipher,
        message_id=delivery.message_id,
        mdn=policy.mdn_kind,
        mdn_url=mdn_url,
    )
    key = partners.MessageKey(
        delivery.retailer_id, deliveries.AREAS[delivery.lane], partners.OUT, packed.message_id
    )
    now = int(time.time())
    sha256 = hashlib.sha256(payload).hexdigest()
    with instance.database.write(exclusive=False) as db:
        partners.add_message(db, key, delivery.name, sha256, packed.mic, packed.signed, now)
        sent = partners.message_under(db, key)
        if sent.signed_blob_id is None or sent.mic != packed.mic:
            proof = blobs.store(db, in_chunks(packed.proof))
            partners.update_message(
                db, sent.id, mic=packed.mic, signed=packed.signed, at=now, signed_blob_id=proof
            )
        queue.update(db, delivery.id, message_id=packed.message_id)
    return packed


def take_response(instance: Instance, message_id: str, received: mime.Entity, policy: Policy) -> None:
    """Raises `Refused` unless the response proves that the message was taken."""
    report = mdn.read(received)
    mdn.check_subject(report, message_id)
    with instance.database.write() as db:
        sent = _sent(db, message_id)
        try:
            if policy.mdn_kind == "signed":
                _authenticate(db, sent, received)
        except Refused as error:
            # Even an unproven refusal gets a new Message-ID, or the retry might be called a duplicate.
            raise (error if report.positive else mdn.Negative(str(error))) from None
        _keep(db, sent, received)
    mdn.confirm(report, sent.message_id, sent.mic, sent.signed)


def take_posted(instance: Instance, received: mime.Entity) -> None:
    """An asynchronous MDN is matched by its Original-Message-ID alone, and believed for its signature."""
    report = mdn.read(received)
    with instance.database.write() as db:
        sent = _sent(db, report.original_id)
        _authenticate(db, sent, received)
        _keep(db, sent, received)
        if delivery := queue.sent_as(db, sent.message_id):
            try:
                mdn.confirm(report, sent.message_id, sent.mic, sent.signed)
            except Refused as error:
                deliveries.set_back(instance, db, delivery, error)
            else:
                deliveries.complete(instance, db, delivery, "as2")


def _sent(db: Connection, message_id: str) -> partners.Message:
    if sent := partners.message(db, direction=partners.OUT, message_id=message_id):
        return sent
    raise Refused(f"an MDN for {message_id[:100]!r}, which was never sent from here")


def _authenticate(db: Connection, sent: partners.Message, received: mime.Entity) -> None:
    allows = policy_of(db, sent.retailer_id).allows
    mdn.authenticate(received, signers_for(db, sent.retailer_id, usable_only=True), allows)


def _keep(db: Connection, sent: partners.Message, received: mime.Entity) -> None:
    """The first MDN that is believed is the proof, and a later one cannot replace it."""
    if sent.mdn_blob_id is None:
        head = mime.head({name: received.header(name) for name in received.headers})
        partners.update_message(db, sent.id, mdn_blob_id=blobs.store(db, in_chunks([head, received.body])))


def _encryption_chain(db: Connection, retailer_id: str) -> Chain:
    """The retailer's newest certificate that can be encrypted to; failing that, an agent's."""
    rows = [
        row
        for row in stored.acting_for(db, retailer_id)
        if row.encrypts and not credentials.fault(row, time.time())
    ]
    if not rows:
        raise Refused(f"{retailer_id} has no valid RSA certificate to encrypt to; run `gateway cert add`")
    return Chain.from_pem(max(rows, key=lambda row: (row.holder == retailer_id, row.id)).text)
