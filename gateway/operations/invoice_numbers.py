"""Stepping over invoice numbers that were used elsewhere: in an earlier system, or after a backup."""

import re
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from gateway.billing import drafts
from gateway.errors import Refused
from gateway.gas.producers import invoices as producer_invoices
from gateway.instance.home import Instance
from gateway.store import audit_log, bills, counters, producers
from gateway.store.database import Connection
from transactions.errors import shown

_NUMBER = re.compile(rf"(?P<prefix>{producer_invoices.PREFIX}?)(?P<digits>[0-9]{{1,15}})", re.IGNORECASE)
_EPOCH = datetime(2025, 1, 1, tzinfo=UTC).timestamp()
_NUMBERS_A_SECOND = 10
# Below the numbers to which a restore jumps.
_HIGHEST_TO_CONTINUE = 99_999_999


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


def continue_after(instance: Instance, number: str, actor: str) -> str:
    """Go on from an earlier system's last invoice. Returns the next number of that series."""
    said = last_issued([number])
    with instance.database.write() as db:
        if said.to_producers is not None:
            prefix, last = producer_invoices.PREFIX, said.to_producers
            _check_last(last, [int(each.removeprefix(prefix)) for each in producers.invoices(db)], prefix)
            counters.put(db, producer_invoices.NUMBERS, last)
        else:
            prefix, last = "", said.to_retailers or 0
            if bills.drafts(db):
                raise Refused("a bill run is unfinished; let it end, or run `gateway bill` again")
            _check_last(last, [invoice.number for invoice in bills.every_invoice(db)], prefix)
            drafts.continue_after(db, last)
        audit_log.record(db, instance.now(db), actor, "invoice numbers set", last=f"{prefix}{last}")
    return f"{prefix}{last + 1}"


def _check_last(last: int, issued: Sequence[int], prefix: str) -> None:
    if last > _HIGHEST_TO_CONTINUE:
        raise Refused("give a number of at most eight digits")
    if last < max(issued, default=0):
        raise Refused(f"the last invoice cannot be {prefix}{last}: {prefix}{max(issued)} has been issued")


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
