"""What the exchange reports about itself."""

from collections.abc import Iterator

from gateway.exchange.capability import Attention, Capability
from gateway.exchange.outbox import LIVE
from gateway.exchange.processor import source_of
from gateway.exchange.staging import clear_abandoned
from gateway.instance.home import Instance
from gateway.instance.home_secret import audit_start
from gateway.store import audit_log, blobs, counters, journal, mailbox, requests
from gateway.store.database import Connection
from transactions.profile import SUCCESS

_MINUTE, _HOUR, _DAY = 60, 3600, 86_400


def _attention(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    waiting = journal.in_states(db, [journal.WAITING], 0)
    if waiting and now - waiting[0].received_at > _MINUTE:
        text = f"{len(waiting)} files wait, the oldest since {instance.calendar.show(waiting[0].received_at)}"
        yield Attention("urgent", "backlog", text, "Check that `gateway serve` is running, and read its log")
    for entry in journal.in_states(db, [journal.FAILED], 0):
        text = f"The gateway failed on {entry.name} after line {entry.line}"
        if entry.failure:
            text += f": {entry.failure}"
        remedy = f"Mend the cause, then run `gateway journal retry {entry.arrival}`"
        yield Attention("urgent", source_of(entry.arrival), text, remedy)
    for entry in journal.in_states(db, [journal.UNREADABLE], now - _DAY):
        if entry.area == LIVE:
            text = f"{entry.name} from {entry.retailer_id} is unreadable: {entry.cause}"
            yield Attention(
                "warning", source_of(entry.arrival), text, "The retailer's receipt names the cause"
            )
    for file in journal.staged_files(db):
        if now - file.at > _HOUR:
            text = f"{file.name} from {file.retailer_id} still has a temporary name, so it is not processed"
            yield Attention(
                "warning", f"staged {file.blob_id}", text, "Ask the retailer to rename or delete it"
            )
    for row in mailbox.uncollected(db):
        if now - row.oldest > 3 * _DAY and row.retailer_id != instance.settings.default_supplier:
            text = f"{row.retailer_id} has {row.files} uncollected files, some over three days old"
            remedy = "Ask the retailer to download and delete them"
            yield Attention("notice", f"uncollected {row.retailer_id}", text, remedy)


def _journal(instance: Instance, db: Connection) -> Iterator[str]:
    files, issued = journal.totals(db)["files"], counters.get(db, "arrival")
    if files != issued:
        yield f"{issued} files were acknowledged, and the journal holds {files}"
    receipts = mailbox.sources_of(db, mailbox.RECEIPTS)
    drafts = mailbox.draft_sources(db)
    for entry in journal.in_states(db, [journal.HANDLED, journal.UNREADABLE], 0):
        if source_of(entry.arrival) not in receipts:
            yield f"arrival {entry.arrival} has no receipt"
        if source_of(entry.arrival) in drafts:
            yield f"arrival {entry.arrival} has an answer that was never sent"
    for arrival in requests.miscounted(db, LIVE, SUCCESS):
        yield f"the counts of arrival {arrival} differ from its stored requests and refusals"


EXCHANGE = Capability(
    jobs={"abandoned drafts": clear_abandoned},
    attention=[_attention],
    audits={
        "every file has its receipt, and every record its outcome": _journal,
        "stored files match their hashes": lambda _, db: (
            f"stored file {n} is damaged" for n in blobs.damaged(db)
        ),
        "the audit log is unbroken": lambda instance, db: audit_log.breaks(db, audit_start(instance.home)),
    },
)
