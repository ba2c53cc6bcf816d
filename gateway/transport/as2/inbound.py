"""Takes a retailer's AS2 message into the journal, and answers it."""

import hashlib
import logging
import re
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cryptography import x509

from certs.trust import Chain, fingerprint
from gateway.exchange import credentials
from gateway.exchange.folders import in_chunks
from gateway.instance.home import Instance
from gateway.instance.keyring import SIGNING, Keyring
from gateway.store import blobs, deliveries, journal, partners
from gateway.store import credentials as stored
from gateway.store.database import Connection
from gateway.transport import access
from gateway.transport.as2 import mdn, message
from gateway.transport.as2.message import AUTHENTICATION_FAILED, UNEXPECTED, Rejected, Unpacked
from gateway.transport.as2.mime import Draft, Entity
from gateway.transport.paths import MAX_NAME_BYTES
from gateway.transport.policy import Policy, policy_of, retailer_named
from gateway.transport.settings import is_strong, own_as2_name, settings_of
from transactions.errors import printable, shown

log = logging.getLogger(__name__)

# Anyone can claim a retailer's name, so only this many refusals are posted to it in an hour.
_REFUSAL, _REFUSALS = "Negative MDN", 20


class Answer(NamedTuple):
    """`mdn` is None if none was asked for, or it will be posted. `refusal` is for the operator alone."""

    mdn: Draft | None
    refusal: str = ""
    posted: bool = False


def size_limit(instance: Instance, policy: Policy) -> int:
    return policy.size_limit(min(instance.settings.limits.file_bytes, settings_of(instance).as2_bytes))


def sender_of(db: Connection, received: Entity) -> str | None:
    name = message.party(received, "AS2-From")
    return retailer_named(db, name) if name.isprintable() else None


def signers_for(db: Connection, retailer_id: str, usable_only: bool) -> list[x509.Certificate]:
    """Usable ones first. The others let a refusal say that the certificate has expired or been revoked."""
    rows = [row for row in stored.acting_for(db, retailer_id) if row.kind == credentials.CERTIFICATE]
    usable = [row for row in rows if not credentials.fault(row, time.time())]
    others = [] if usable_only else [row for row in rows if row not in usable]
    return [Chain.from_pem(row.text).leaf for row in usable + others]


@dataclass
class Reception:
    """One message. `tls` is the fingerprint of the client certificate, if one was shown."""

    instance: Instance
    area: str
    received: Entity
    address: str
    tls: str | None
    on_arrival: Callable[[], None]

    def answer(self) -> Answer:
        """A positive answer is returned only once the file is durable. A failure to store it raises."""
        self._request = mdn.Request.of(self.received)
        self._keyring, self._our_name = Keyring(self.instance.home), own_as2_name(self.instance)
        with self.instance.database.read() as db:
            retailer_id = sender_of(db, self.received)
            self._policy = policy_of(db, retailer_id) if retailer_id else None
        self._posted = self._request.wanted and bool(
            self._policy and self._request.url in self._policy.mdn_urls
        )
        try:
            if not retailer_id or not self._policy:
                name = shown(message.party(self.received, "AS2-From"))
                raise Rejected(AUTHENTICATION_FAILED, f"no retailer has the AS2 name {name}")
            receipt = self._take(*self._open(retailer_id, self._policy))
        except Rejected as error:
            receipt = self._mdn(error.modifier)
            if self._posted and retailer_id:
                with self.instance.database.write(exclusive=False) as db:
                    hour_ago = int(time.time()) - 3600
                    self._posted = deliveries.count_named(db, retailer_id, _REFUSAL, hour_ago) < _REFUSALS
                    if self._posted:
                        self._queue(db, retailer_id, _store(db, receipt.pieces), _REFUSAL)
            where = f"{shown(self.received.header('Message-ID'), 100)} from {retailer_id or 'a stranger'}"
            return self._with(receipt, f"message {where}: {error}")
        self.on_arrival()
        if self._request.wanted and self._request.url and not self._posted:
            log.warning(
                "as2 %s: %s asks for its MDN at %s, which is not registered, so it went in the response; "
                "see `gateway retailer transport --mdn-url`",
                self.address,
                retailer_id,
                shown(self._request.url, 200),
            )
        return self._with(receipt)

    def _with(self, receipt: Draft, refusal: str = "") -> Answer:
        return Answer(receipt if self._request.wanted and not self._posted else None, refusal, self._posted)

    def _open(self, retailer_id: str, policy: Policy) -> tuple[access.Caller, Unpacked]:
        if (recipient := message.party(self.received, "AS2-To")) != self._our_name:
            raise Rejected(
                AUTHENTICATION_FAILED, f"it is for {shown(recipient)}, and we are {self._our_name}"
            )
        if not re.fullmatch(r"[ -~]{1,998}", self.received.header("Message-ID")):
            raise Rejected(UNEXPECTED, "it has no usable Message-ID")
        try:
            with self.instance.database.read() as db:
                access.check_address(policy, retailer_id, self.address)
                signers = signers_for(db, retailer_id, usable_only=False)
            # Names alone prove nothing, so an unsigned message needs its sender's TLS certificate.
            vouched = any(fingerprint(signer) == self.tls for signer in signers)
            terms = message.Terms(
                [held.identity for held in self._keyring.held(SIGNING)],
                signers,
                size_limit(self.instance, policy),
                policy.sign or not vouched,
                policy.encrypt,
                policy.allows,
            )
            opened = message.unpack(self.received, terms, self._request.unsigned_digest)
            with self.instance.database.read() as db:
                shown_key = fingerprint(opened.signer) if opened.signer else str(self.tls)
                return access.admit(db, retailer_id, shown_key, self.address), opened
        except access.Denied as error:
            raise Rejected(AUTHENTICATION_FAILED, str(error)) from None

    def _take(self, caller: access.Caller, opened: Unpacked) -> Draft:
        instance, receipt = self.instance, self._mdn(opened)
        message_id = self.received.header("Message-ID").strip("<>")
        key = partners.MessageKey(caller.retailer_id, self.area, partners.IN, message_id)
        name, sha256 = self._name(opened), hashlib.sha256(opened.payload).hexdigest()
        with instance.database.write(exclusive=False) as db:
            number = partners.add_message(
                db, key, name, sha256, opened.mic, bool(opened.signer), int(time.time())
            )
            if number is None:
                first = partners.message_under(db, key)
                if first.sha256 != sha256:
                    raise Rejected(UNEXPECTED, f"its Message-ID was used for another file, {first.name}")
                if self._posted:
                    self._queue(db, caller.retailer_id, _store(db, receipt.pieces))
                log.info("as2 %s: a repeat of arrival %s is answered again", self.address, first.arrival)
                return receipt
            access.check_rate(instance, db, caller)
            proof = _store(db, opened.proof) if opened.signer else None
            receipt_id = _store(db, receipt.pieces) if self._request.wanted else None
            if self._posted and receipt_id:
                self._queue(db, caller.retailer_id, receipt_id)
            folders = caller.folders(instance, self.area, "as2", self.on_arrival)
            arrival = folders.enter(db, name, in_chunks([opened.payload]))
            if not opened.signer:
                # Its sender may have captured another's message, and must not read back what we decrypted.
                journal.update(db, arrival, listed=False)
            partners.update_message(db, number, arrival=arrival, signed_blob_id=proof, mdn_blob_id=receipt_id)
        return receipt

    def _name(self, opened: Unpacked) -> str:
        """A file with no usable name is still kept, and its receipt says what name was expected."""
        name = re.split(r"[/\\]", opened.name or self.received.header("Subject"))[-1]
        name = printable(name).encode()[:MAX_NAME_BYTES].decode(errors="ignore")
        return name if name.strip(". ") else "unnamed"

    def _mdn(self, outcome: Unpacked | str) -> Draft:
        allows = self._policy.allows if self._policy else is_strong
        return mdn.build(self.received, self._our_name, outcome, self._keyring.current(SIGNING), allows)

    def _queue(self, db: Connection, retailer_id: str, blob_id: int, what: str = "MDN") -> None:
        name = f"{what} for {printable(self.received.header('Message-ID'))[:200]}"
        parcel = deliveries.Parcel(retailer_id, deliveries.MDNS, blob_id, name, url=self._request.url)
        deliveries.add(db, parcel, int(time.time()))


def _store(db: Connection, pieces: Sequence[bytes | memoryview]) -> int:
    return blobs.store(db, in_chunks(pieces))
