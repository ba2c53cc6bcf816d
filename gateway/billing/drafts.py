"""An invoice grows with each step of a run, so that no step holds the database for long."""

import json
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from operator import itemgetter

from gateway.billing.bill_file import BillFile
from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.store import bills, counters
from gateway.store.bills import Bill
from gateway.store.database import Connection, Row


def add_bills(instance: Instance, db: Connection, rated: Sequence[Bill]) -> None:
    if not rated:
        return
    # The counter stays locked until commit, so runs that rate side by side write in turn.
    ids = counters.take(db, "bill", len(rated))
    by_retailer = defaultdict(list)
    for bill, bill_id in zip(rated, ids, strict=True):
        by_retailer[bill[1]].append((bill, bill_id))
    for retailer_id, own in sorted(by_retailer.items()):
        Draft.open(instance, db, retailer_id).add(own)


class Draft:
    """`summary` is the count and cents of its bills, by rate and by whether they are cancels."""

    def __init__(self, instance: Instance, db: Connection, retailer_id: str, row: Row) -> None:
        self._db, self.retailer_id, self._now = db, retailer_id, instance.now(db)
        self.number: int = row.number if row else counters.take(db, "invoice")[0]
        self.file_number: int = row.file_number if row else counters.take(db, "bill file")[0]
        rows = json.loads(row.summary) if row else []
        self.summary = {(rate, cancel): [count, cents] for rate, cancel, count, cents in rows}
        self.start: date = row.start if row else date.max
        self.end: date = row.end if row else date.min
        written = row.records if row else 0
        self.file = BillFile(
            instance, self.file_number, self.number, retailer_id, self._now, written, self.cents
        )
        self.outbox = Outbox(instance, db, f"bill file {self.file_number}", self._now)

    @classmethod
    def open(cls, instance: Instance, db: Connection, retailer_id: str) -> "Draft":
        found = bills.drafts(db, retailer_id=retailer_id, closed=False)
        return cls(instance, db, retailer_id, found[0] if found else None)

    @property
    def cents(self) -> int:
        return sum(cents for _, cents in self.summary.values())

    def add(self, numbered: Sequence[tuple[Bill, int]]) -> None:
        rows = [(*bill, bill_id) for bill, bill_id in numbered]
        bills.add(self._db, self.number, rows)
        self.file.add_bills(rows)
        self.start = min(self.start, min(map(itemgetter(2), rows)))
        self.end = max(self.end, max(map(itemgetter(3), rows)))
        for bill, _ in numbered:
            totals = self.summary.setdefault((bill.rate, bill.cancels is not None), [0, 0])
            totals[0] += 1
            totals[1] += bill.subtotal
        self._save(closed=False)

    def close(self, through: date) -> None:
        bills.claim_charges(self._db, self.retailer_id, self.number, through)
        self.file.finish(bills.charges_of(self._db, self.number))
        self._save(closed=True)

    def _save(self, *, closed: bool) -> None:
        self.outbox.write(self.retailer_id, "TBF", self.file.take())
        bills.put_draft(
            self._db,
            self.number,
            retailer_id=self.retailer_id,
            file_number=self.file_number,
            records=self.file.records,
            summary=json.dumps([(*key, *totals) for key, totals in self.summary.items()]),
            start=self.start,
            end=self.end,
            closed=closed,
            touched_at=self._now,
        )
