"""The certification record: JSON, with a detached CMS signature by the distributor's signing key."""

import json
from collections.abc import Sequence
from pathlib import Path

from cryptography import x509

from certs import cms
from certs.trust import Chain, fingerprint
from gateway.compliance import progress
from gateway.compliance.published import Certified
from gateway.compliance.terms import qualification_terms
from gateway.errors import Refused
from gateway.exchange.outbox import TEST, Outbox
from gateway.exchange.processor import source_of
from gateway.instance.home import Instance
from gateway.instance.keyring import SIGNING, Keyring
from gateway.store import audit_log, certification, counters, journal, mailbox, retailers
from gateway.store.certification import Attempt, SignedRecord
from gateway.store.database import Connection

KIND, FORMAT = "CERTIFICATION", "gateway certification record 1"


def is_due(instance: Instance, db: Connection, retailer_id: str) -> bool:
    if progress.current_record(instance, db, retailer_id):
        return False
    return not progress.unfinished(progress.standings(instance, db, retailer_id))


def issue(instance: Instance, db: Connection, retailer_id: str, now: int) -> list[str]:
    """Sign and store the record, and send it to the retailer. Returns the names of its two files."""
    conventions, signer = instance.profile.conventions, Keyring(instance.home).current(SIGNING)
    number = counters.take(db, "certification record")[0]
    judged = [a for a in certification.attempts_of(db, retailer_id, practice=False) if a.arrival]
    content: Certified = {
        "format": FORMAT,
        "number": number,
        "distributor": {"id": instance.id, "name": instance.terms.name},
        "retailer": {"id": retailer_id, "name": retailers.known(db, retailer_id).name},
        "commodity": conventions.name,
        "layout_version": conventions.version,
        "layouts_verified": conventions.verified,
        "sandbox": instance.settings.sandbox,
        "issued": instance.calendar.show(now),
        "signer": fingerprint(signer.certificate),
        "rules": qualification_terms(instance).testing.model_dump(),
        "tests": [
            {
                "test": each.test,
                "title": each.title,
                "passes": [attempt.id for attempt in each.passes],
                "attempts": [_attempt(instance, db, a) for a in judged if a.test == each.test],
            }
            for each in progress.standings(instance, db, retailer_id)
            if not each.excused
        ],
    }
    document = json.dumps(content, indent=1).encode() + b"\n"
    signature = cms.sign(document, signer)
    signed = SignedRecord(
        number, retailer_id, conventions.name, conventions.version, now, document, signature
    )
    certification.add_record(db, signed)
    outbox = Outbox(instance, db, f"certification record {number}", now, TEST)
    names = [
        outbox.document(retailer_id, KIND, extension, [data])
        for extension, data in (("json", document), ("p7s", signature))
    ]
    audit_log.record(db, now, "gateway", "retailer certified", retailer_id, record=number)
    return names


def carry_over(instance: Instance) -> None:
    """A new layout version that changes nothing a retailer was tested on needs only a new record."""
    with instance.database.read() as db:
        behind = certification.certified_only_before(db, instance.profile.conventions.version)
        due = [retailer_id for retailer_id in behind if is_due(instance, db, retailer_id)]
    for retailer_id in due:
        with instance.database.write() as db:
            if is_due(instance, db, retailer_id):
                issue(instance, db, retailer_id, instance.now(db))


def files_of(instance: Instance, retailer_id: str) -> dict[str, bytes]:
    """Each of a retailer's records, with its signature and the certificate that checks it."""
    with instance.database.read() as db:
        retailers.known(db, retailer_id)
        records = certification.find_records(db, retailer_id=retailer_id)
    if not records:
        raise Refused(f"{retailer_id} has no certification record")
    signers = {fingerprint(each): each for each in Keyring(instance.home).certificates(SIGNING)}
    files = {}
    for record in records:
        signer = signers[verify(record.document, record.signature, [*signers.values()])["signer"]]
        parts = {"json": record.document, "p7s": record.signature, "crt": Chain((signer,)).pem.encode()}
        for extension, content in parts.items():
            files[f"{KIND}_{instance.id}_{retailer_id}_{record.number}.{extension}"] = content
    return files


def export(instance: Instance, retailer_id: str, folder: Path) -> list[Path]:
    files = files_of(instance, retailer_id)
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return [folder / name for name in files]


def verify(document: bytes, signature: bytes, signers: Sequence[x509.Certificate]) -> Certified:
    """`signers` are the distributor's signing certificates. Its CA would not do: it issues partners' too."""
    try:
        signer = cms.verify(document, signature, signers).signer
    except cms.UnknownSigner as error:
        raise Refused(f"the record is {error}, which is not the signing certificate given") from None
    except cms.CmsError as error:
        raise Refused(f"the record is not genuine: {error}") from None
    try:
        content: Certified = json.loads(document)
        if (content["format"], content["signer"]) == (FORMAT, fingerprint(signer)):
            return content
    except (ValueError, KeyError, TypeError):
        pass
    raise Refused("the signature is good, but the file is not a certification record")


def _attempt(instance: Instance, db: Connection, attempt: Attempt) -> dict[str, object]:
    def sent(arrival: int) -> list[dict[str, str | None]]:
        files = mailbox.from_source(db, source_of(arrival))
        return [_file(file) for file in files if file.folder == mailbox.DOWNLOAD]

    assert attempt.arrival and attempt.closed_at
    entry = journal.known(db, attempt.arrival)
    return {
        "attempt": attempt.id,
        "result": attempt.state,
        "at": instance.calendar.show(attempt.closed_at),
        "layout_version": attempt.version,
        "via": entry.via,
        "given": sent(attempt.opened_by),
        "received": _file(entry),
        "answers": sent(attempt.arrival),
    }


def _file(row: journal.Entry | mailbox.File) -> dict[str, str | None]:
    return {"name": row.name, "sha256": row.sha256}
