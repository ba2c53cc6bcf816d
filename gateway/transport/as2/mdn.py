"""Message disposition notifications: AS2's receipts."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from cryptography import x509

from certs import cms
from certs.identity import Identity
from gateway.errors import Refused
from gateway.transport.as2 import message, mime
from gateway.transport.as2.message import Packed, Unpacked
from gateway.transport.as2.mime import Draft, Entity, Malformed
from gateway.transport.settings import is_strong

MAX_BYTES = 1 << 20
_REPORT, _NOTIFICATION = "multipart/report", "message/disposition-notification"
_EXPLANATIONS = {
    "": "The file is stored. Its own receipt says what became of each record.",
    message.DECRYPTION_FAILED: "The message could not be decrypted, or its content was not accepted. "
    "Check that it is encrypted to our current certificate, and signed with yours.",
    message.AUTHENTICATION_FAILED: "The AS2 names, the address or the certificate are not those on file.",
    message.INTEGRITY_FAILED: "The signature does not match the message.",
    message.DECOMPRESSION_FAILED: "The message could not be decompressed within the size limit.",
    message.INSUFFICIENT_SECURITY: "The message is not signed and encrypted as agreed.",
    message.UNEXPECTED: "The message is malformed or too large, or reuses the Message-ID of another file.",
}


class Negative(Refused):
    """The partner says that it did not take the message."""


class WrongMic(Refused):
    """The partner took something other than what was sent, or does not say what it took."""


class Request(NamedTuple):
    """The MDN that a message asks for. `algorithms` maps our name for each digest to the sender's."""

    wanted: bool
    signed: bool
    algorithms: dict[str, str]
    url: str

    @classmethod
    def of(cls, received: Entity) -> "Request":
        options = received.header("Disposition-Notification-Options").lower()
        listed = re.search(r"signed-receipt-micalg\s*=([^;]*)", options)
        names = {mime.algorithm_of(name): name.strip() for name in (listed[1].split(",") if listed else ())}
        return cls(
            "Disposition-Notification-To" in received.headers,
            "pkcs7-signature" in options,
            {ours: theirs for ours, theirs in names.items() if ours in cms.DIGESTS},
            received.header("Receipt-Delivery-Option"),
        )

    def digest(self, allows: Callable[[str], bool]) -> str:
        return next(filter(allows, self.algorithms), "sha256")

    @property
    def unsigned_digest(self) -> str:
        """For the MIC of an unsigned message: the RFC's, unless the sender lists only others."""
        if not self.algorithms or message.UNSIGNED_DIGEST in self.algorithms:
            return message.UNSIGNED_DIGEST
        return next(iter(self.algorithms))


class Report(NamedTuple):
    original_id: str
    disposition: str
    mic: str

    @property
    def positive(self) -> bool:
        return self.disposition.partition(":")[0].replace(" ", "") in ("processed", "processed/warning")


def build(
    received: Entity, our_name: str, outcome: Unpacked | str, signer: Identity, allows: Callable[[str], bool]
) -> Draft:
    """`outcome` is what was taken, or the modifier of an error."""
    request, error = Request.of(received), outcome if isinstance(outcome, str) else ""
    fields = {
        "Reporting-UA": "gateway",
        "Original-Recipient": f"rfc822; {our_name}",
        "Final-Recipient": f"rfc822; {our_name}",
        "Original-Message-ID": _echo(received.header("Message-ID")),
        "Disposition": "automatic-action/MDN-sent-automatically; processed" + (error and f"/error: {error}"),
    }
    if not isinstance(outcome, str):
        spelling = request.algorithms.get(outcome.algorithm, mime.micalg(outcome.algorithm))
        fields["Received-Content-MIC"] = f"{outcome.mic}, {spelling}"
    draft = mime.multipart(
        f"{_REPORT}; report-type=disposition-notification",
        [
            Draft({"Content-Type": "text/plain; charset=us-ascii"}, [f"{_EXPLANATIONS[error]}\r\n".encode()]),
            Draft({"Content-Type": _NOTIFICATION}, [mime.head(fields)]),
        ],
    )
    if request.signed:
        algorithm = request.digest(allows)
        draft = mime.signed(draft, message.digest_of(draft.pieces, algorithm), signer, algorithm)
    theirs = _echo(message.party(received, "AS2-From"))
    headers = message.envelope_headers(our_name, theirs, message.new_message_id())
    return Draft(headers | {"Subject": "Message disposition notification"} | draft.headers, draft.body)


def is_mdn(received: Entity) -> bool:
    if received.type != mime.SIGNED or len(received.body) > MAX_BYTES:
        return received.type == _REPORT
    try:
        return [part.type for part in received.parts()[:1]] == [_REPORT]
    except Malformed:
        return False


def read(received: Entity) -> Report:
    """What an MDN says, before anything is known of who says it."""
    if not is_mdn(received):
        raise Malformed("the answer is not an MDN")
    report = received.parts()[0] if received.type == mime.SIGNED else received
    part = next((part for part in report.parts() if part.type == _NOTIFICATION), None)
    if part is None:
        raise Malformed("the MDN holds no disposition")
    fields = mime.parse(bytes(part.content()).strip() + b"\r\n\r\n")
    return Report(
        _echo(fields.header("Original-Message-ID")).strip("<>"),
        _echo(fields.header("Disposition").partition(";")[2]).strip().lower(),
        fields.header("Received-Content-MIC").partition(",")[0].strip(),
    )


def authenticate(
    received: Entity, signers: Sequence[x509.Certificate], allows: Callable[[str], bool] = is_strong
) -> x509.Certificate:
    if received.type != mime.SIGNED:
        raise Refused(f"the MDN is not signed; it says {read(received).disposition}")
    try:
        _, signature = message.verify(received, signers)
    except cms.UnknownSigner as error:
        raise Refused(
            f"the MDN is {error}, which is not a valid certificate on file for this partner"
        ) from None
    except cms.BadSignature as error:
        raise Refused(f"the MDN has a bad signature: {error}") from None
    if not allows(signature.algorithm):
        raise Refused(f"the MDN is signed with {signature.algorithm}, which is weak")
    return signature.signer


def check_subject(report: Report, message_id: str) -> None:
    if report.original_id != message_id:
        raise Refused(f"the MDN answers another message, {report.original_id}")


def confirm(report: Report, message_id: str, mic: str, signed: bool) -> None:
    """Raises unless the report says that this very message was taken."""
    check_subject(report, message_id)
    if not report.positive:
        raise Negative(f"the partner's MDN says {report.disposition}")
    # Products leave the MIC out for an unsigned message, and for one they already have.
    optional = not signed or "duplicate" in report.disposition
    if report.mic not in mic.split() and (report.mic or not optional):
        ours = " or ".join(mic.split())
        raise WrongMic(f"the MDN's MIC is {report.mic[:100] or 'missing'}, and ours is {ours}")


def check(headers: Mapping[str, str], body: bytes, sent: Packed, signers: Sequence[x509.Certificate]) -> None:
    """Raises `Refused` unless an HTTP response is a signed, positive MDN for `sent`."""
    received = mime.from_http(headers, body)
    report = read(received)
    authenticate(received, signers)
    confirm(report, sent.message_id, sent.mic, sent.signed)


def _echo(text: str) -> str:
    return re.sub(r"[^ -~]", "?", text[:998])
