"""The AS2 messages on record, and the signed message and MDN that prove each."""

from pathlib import Path

from certs.trust import Chain, iso
from gateway.errors import Refused
from gateway.exchange import credentials
from gateway.instance.home import Instance
from gateway.instance.keyring import SIGNING, Keyring
from gateway.store import blobs, partners
from gateway.store import credentials as stored

COLUMNS = ("id", "at", "retailer_id", "area", "direction", "name", "message_id", "signed", "mdn")


def listing(instance: Instance, retailer_id: str | None, limit: int) -> list[tuple[object, ...]]:
    with instance.database.read() as db:
        rows = partners.latest_messages(db, retailer_id, limit)
    return [
        (
            row.id,
            iso(row.at),
            row.retailer_id,
            row.area,
            row.direction,
            row.name,
            row.message_id,
            row.signed,
            row.mdn_blob_id is not None,
        )
        for row in reversed(rows)
    ]


def write_proof(instance: Instance, number: int, folder: Path) -> list[str]:
    """MIME entities as they were signed, with every certificate that either side has had."""
    with instance.database.read() as db:
        row = partners.message(db, id=number) if 0 < number < 2**63 else None
        if row is None:
            raise Refused(f"there is no AS2 message {number}; see `gateway as2 list`")
        kept = {"message.eml": row.signed_blob_id, "mdn.eml": row.mdn_blob_id}
        files = {name: b"".join(blobs.chunks(db, blob)) for name, blob in kept.items() if blob is not None}
        theirs = stored.acting_for(db, row.retailer_id)
    files["retailer.crt"] = "".join(r.text for r in theirs if r.kind == credentials.CERTIFICATE).encode()
    files["gateway.crt"] = Chain(tuple(Keyring(instance.home).certificates(SIGNING))).pem.encode()
    folder.mkdir(mode=0o700, parents=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return list(files)
