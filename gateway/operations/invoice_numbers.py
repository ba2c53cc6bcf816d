"""A backup does not know which invoices were issued after it, so a restore steps over their numbers."""

import re
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from gateway.billing import drafts
from gateway.errors import Refused
from gateway.gas.producers import invoices as producer_invoices
from gateway.instance.home import Instance
from gateway.store import bills, counters
from gateway.store.database import Connection
from transactions.errors import shown

_NUMBER = re.compile(rf"(?P<prefix>{producer_invoices.PREFIX}?)(?P<digits>[0-9]{{1,15}})", re.IGNORECASE)
_EPOCH = datetime(2025, 1, 1, tzinfo=UTC).timestamp()
_NUMBERS_A_SECOND = 10


class LastIssued(NamedTuple):
    """What the operator says of each series."""

    to_retailers: int | None = None
    to_producers: int | None = None


def last_issued(numbers: Sequence[str]) -> LastIssued:
    said = LastIssued()
    for number in numbers:
        parts = _NUMBER.fullmatch(number.strip())
        if not parts:
            raise Refused(f"{shown(number)} is not an invoice number, such as 120 or a producer's P7")
        if parts["prefix"]:
            said = said._replace(to_producers=max(int(parts["digits"]), said.to_producers or 0))
        else:
            said = said._replace(to_retailers=max(int(parts["digits"]), said.to_retailers or 0))
    return said


def step_over(instance: Instance, db: Connection, said: LastIssued) -> int:
    """Returns the number that the next new invoice to a retailer will have."""
    issued = max((invoice.number for invoice in bills.every_invoice(db)), default=0)
    drafts.number_after(instance, db, _last(said.to_retailers, issued, prefix=""))
    issued = counters.get(db, producer_invoices.NUMBERS)
    counters.put(db, producer_invoices.NUMBERS, _last(said.to_producers, issued, producer_invoices.PREFIX))
    return counters.get(db, drafts.NUMBERS) + 1


def _last(said: int | None, in_backup: int, prefix: str) -> int:
    """With nothing said, the real clock gives a number beyond those of any earlier restore too."""
    if said is None:
        return max(in_backup, int((time.time() - _EPOCH) * _NUMBERS_A_SECOND))
    if said < in_backup:
        raise Refused(f"the last invoice cannot be {prefix}{said}: the backup holds {prefix}{in_backup}")
    return said
