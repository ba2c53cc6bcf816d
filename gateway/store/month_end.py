"""The sites that a month still waits for. Each query starts from the bill run's queue, and stops early."""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import rows
from gateway.store.books import SentFile
from gateway.store.database import Connection
from gateway.store.reads import is_live
from gateway.store.sites import ALWAYS
from gateway.store.tables.billing import bill_files, invoices, unbilled
from gateway.store.tables.market import service, site_states, sites
from gateway.store.tables.meter import reads

# The longest day, when the clocks go back.
_A_DAY = 25 * 3600


class Month(NamedTuple):
    """In market days, and in instants. Each end is excluded."""

    first: date
    end: date
    start_at: int
    end_at: int


_site = unbilled.c.site_id


def unread(db: Connection, month: Month, read_rates: Collection[str], after: str, limit: int) -> list[str]:
    """The sites that were in use all month on one of these rates, and have no read in it.

    Reads of a day or less must reach the month's end, and until they do the queue keeps the month whole.
    """
    c = reads.c
    read = sa.exists().where(
        c.site_id == _site,
        c.end_at > month.start_at,
        c.start_at < month.end_at,
        (c.end_at >= month.end_at) | (c.end_at - c.start_at > _A_DAY),
        is_live(),
    )
    served = sa.exists().where(
        service.c.site_id == _site,
        service.c.start <= month.first,
        (service.c.start > ALWAYS)
        | sa.exists().where(sites.c.id == service.c.site_id, sites.c.added_on <= month.first),
    )
    in_use = site_states.c.energized & ~site_states.c.retired & site_states.c.rate.in_(read_rates)
    # A CASE keeps the tests in this order, and most sites need only the first two.
    billed_into_it = unbilled.c.from_at > month.start_at
    lacks_a_read = sa.case(
        (billed_into_it, False), (read, False), else_=served & ~_in_a_state(month, ~in_use)
    )
    return _queued(db, month, lacks_a_read & (_site > after), limit)


def set_aside(db: Connection, month: Month, limit: int) -> list[str]:
    return _queued(db, month, unbilled.c.set_aside.is_not(None), limit)


def perhaps_billable(db: Connection, month: Month, unmetered_rates: Collection[str], limit: int) -> list[str]:
    """Sites not set aside that have a read beyond their bills, or days that need none."""
    c = reads.c
    read = sa.exists().where(
        c.site_id == _site, c.end_at > unbilled.c.from_at, c.end_at <= month.end_at, is_live()
    )
    state = site_states.c
    needs_none = _in_a_state(month, ~state.retired & (~state.energized | state.rate.in_(unmetered_rates)))
    wanted = unbilled.c.set_aside.is_(None) & (read | needs_none)
    return _queued(db, month, wanted, limit)


def bill_files_issued(db: Connection, first: date, end: date) -> list[SentFile]:
    """The files of the invoices issued on those days, but for any that was replaced."""
    query = rows.select(SentFile, bill_files).where(
        bill_files.c.invoice_number == invoices.c.number,
        bill_files.c.state != "replaced",
        invoices.c.issued_on >= first,
        invoices.c.issued_on < end,
    )
    return rows.every(db, SentFile, query.order_by(bill_files.c.number))


def _queued(db: Connection, month: Month, wanted: sa.ColumnElement[bool], limit: int) -> list[str]:
    query = sa.select(_site).where(unbilled.c.from_at < month.end_at, wanted)
    return list(db.scalars(query.order_by(_site).limit(limit)))


def _in_a_state(month: Month, such: sa.ColumnElement[bool]) -> sa.Exists:
    """Whether the site is in such a state on any day of the month."""
    later = site_states.alias()
    ended_before = sa.exists().where(
        later.c.site_id == site_states.c.site_id,
        later.c.start > site_states.c.start,
        later.c.start <= month.first,
    )
    return sa.exists().where(
        site_states.c.site_id == _site, site_states.c.start < month.end, such, ~ended_before
    )
