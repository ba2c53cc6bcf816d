"""Producers' ledgers, and the files of their invoices."""

from gateway.store import blobs, rows
from gateway.store.database import Connection
from gateway.store.tables.gas import producer_documents, producer_ledger
from rating.accounts import Entry


def post(db: Connection, contract_id: str, entry: Entry) -> None:
    db.execute(producer_ledger.insert().values(contract_id=contract_id, **entry._asdict()))


def entries(db: Connection, contract_id: str) -> list[Entry]:
    """In the order in which they were entered."""
    query = rows.select(Entry, producer_ledger).filter_by(contract_id=contract_id)
    return rows.every(db, Entry, query.order_by(producer_ledger.c.id))


def add_document(db: Connection, invoice: str, extension: str, content: bytes) -> None:
    blob_id = blobs.store(db, [content])
    db.execute(producer_documents.insert().values(invoice=invoice, extension=extension, blob_id=blob_id))


def documents(db: Connection, invoice: str) -> dict[str, bytes]:
    """By extension."""
    found = db.execute(producer_documents.select().filter_by(invoice=invoice).order_by("extension")).all()
    return {row.extension: b"".join(blobs.chunks(db, row.blob_id)) for row in found}


def invoices(db: Connection) -> list[str]:
    return list(db.scalars(producer_documents.select().with_only_columns(producer_documents.c.invoice)))
