"""Frees the space of old traffic, and keeps what a dispute could need."""

from typing import NamedTuple

from gateway.errors import Refused
from gateway.exchange.outbox import LIVE
from gateway.instance.home import Instance
from gateway.store import audit_log, retention
from rating.periods import add_months

# A bill can be disputed for two years (EQUS 7.4.1, Apex article 7), and may itself be a year's correction.
MIN_YEARS = 3
# Bill files and what retailers said of them are kept for good, as is whatever is not a transaction.
_BILLING = {"TBF", "TBA", "TBR", "TBD"}
_FILES_A_STEP = 2_000


class Pruned(NamedTuple):
    files: int
    bytes: int


def prune(instance: Instance, years: int, actor: str, *, dry_run: bool = False) -> Pruned:
    if years < MIN_YEARS:
        raise Refused(f"files are kept for at least {MIN_YEARS} years, so that disputes can be answered")
    kinds = {"receipt", *instance.profile.layouts} - _BILLING
    files = size = last_id = 0
    while True:
        with instance.database.read() if dry_run else instance.database.write() as db:
            now = instance.now(db)
            before = instance.calendar.start_of(add_months(instance.calendar.day_of(now), -12 * years))
            found = retention.prunable(db, before, LIVE, kinds, last_id, _FILES_A_STEP)
            if not found:
                return Pruned(files, size)
            if not dry_run:
                retention.prune(db, [blob.id for blob in found], now)
                audit_log.record(db, now, actor, "files pruned", files=len(found), years=years)
        files += len(found)
        size += sum(blob.size for blob in found)
        last_id = found[-1].id
