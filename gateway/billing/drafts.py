"""An invoice grows with each step of a run, so that no step holds the database for long."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from gateway.billing.bill_file import KIND
from gateway.billing.file_writing import FileInSteps, outbox_of
from gateway.instance.home import Instance
from gateway.store import bills, counters
from gateway.store.bills import Bill, DraftInvoice, Numbered
from gateway.store.database import Connection

NUMBERS = "invoice"
_UNUSED_NUMBERS = "invoice numbers unused"


@dataclass
class Tally:
    count: int = 0
    cents: int = 0

    def add(self, cents: int) -> None:
        self.count += 1
        self.cents += cents


def tallies(draft: DraftInvoice) -> dict[tuple[str, bool], Tally]:
    """Its bills, by rate and by whether they are cancels."""
    found = {(rate, cancel): Tally(count, cents) for rate, cancel, count, cents in json.loads(draft.summary)}
    return defaultdict(Tally, found)


def billed_cents(draft: DraftInvoice) -> int:
    return sum(tally.cents for tally in tallies(draft).values())


def add_bills(instance: Instance, db: Connection, rated: Sequence[Bill]) -> None:
    if not rated:
        return
    by_retailer: dict[str, Numbered] = defaultdict(dict)
    for bill_id, bill in zip(bills.take_ids(db, len(rated)), rated, strict=True):
        by_retailer[bill.retailer_id][bill_id] = bill
    for retailer_id, own in sorted(by_retailer.items()):
        draft, file = _open(instance, db, retailer_id)
        bills.add(db, draft.number, own)
        _save(instance, db, _counting(draft, list(own.values())), file.add(own))


def close(
    instance: Instance, db: Connection, retailer_id: str, through: date, last_charge: int | None
) -> None:
    """End a retailer's draft with the one-time charges that are due."""
    draft, file = _open(instance, db, retailer_id)
    bills.claim_charges(db, retailer_id, draft.number, through, last_charge)
    _save(instance, db, draft._replace(closed=True), file.finish(bills.charges_of(db, draft.number)))


def number_after(instance: Instance, db: Connection, last: int) -> None:
    """No invoice will be issued under a number up to `last`. A draft that has one gets another."""
    continue_after(db, max(last, counters.get(db, NUMBERS)))
    for draft in bills.drafts(db):
        if draft.number <= last:
            [number] = counters.take(db, NUMBERS)
            counters.take(db, _UNUSED_NUMBERS)
            bills.renumber_draft(db, draft.number, number)
            outbox_of(instance, db, draft.file_number).discard(draft.retailer_id, KIND)


def continue_after(db: Connection, last: int) -> None:
    """No invoice or draft may be above `last`. It may take back numbers that were skipped."""
    skipped = last - counters.get(db, NUMBERS)
    counters.take(db, NUMBERS, skipped)
    counters.take(db, _UNUSED_NUMBERS, skipped)


def numbers_used(db: Connection) -> int:
    return counters.get(db, NUMBERS) - counters.get(db, _UNUSED_NUMBERS)


def _open(instance: Instance, db: Connection, retailer_id: str) -> tuple[DraftInvoice, FileInSteps]:
    if begun := bills.drafts(db, retailer_id=retailer_id, closed=False):
        [draft] = begun
        return draft, FileInSteps(instance, db, draft, billed_cents(draft))
    draft = DraftInvoice(counters.take(db, NUMBERS)[0], retailer_id, counters.take(db, "bill file")[0])
    return draft, FileInSteps(instance, db, draft, None)


def _counting(draft: DraftInvoice, added: Sequence[Bill]) -> DraftInvoice:
    summary = tallies(draft)
    for bill in added:
        summary[bill.rate, bill.cancels is not None].add(bill.subtotal)
    return draft._replace(
        summary=json.dumps([(*key, tally.count, tally.cents) for key, tally in summary.items()]),
        start=min(draft.start, *[bill.start for bill in added]),
        end=max(draft.end, *[bill.end for bill in added]),
    )


def _save(instance: Instance, db: Connection, draft: DraftInvoice, records: int) -> None:
    bills.put_draft(db, draft._replace(records=records, touched_at=instance.now(db)))
