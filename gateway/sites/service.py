"""Questions put to a site's history of retailers, and the notices that follow a change in it."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from gateway.exchange.handler import Verdict
from gateway.exchange.outbox import Outbox
from gateway.store import sites
from gateway.store.database import Connection, Row
from transactions.records import Record

NOT_OF_RECORD = Verdict("not_retailer_of_record", "site_id")
SRO_COLUMNS = ("site_id", "switch_date", "business_function", "account_number")


class Served(NamedTuple):
    """A row of a site's history. Only an enrolment has a request ID."""

    site_id: str
    start: date
    retailer_id: str
    account_number: str = ""
    business_function: str = ""
    request_id: str = ""


def retailer_on(history: Sequence[Row], day: date) -> str:
    """Empty before the site's history begins."""
    served = sites.in_force(history, day)
    return served.retailer_id if served else ""


def is_pending(history: Sequence[Row], retailer_id: str, day: date) -> bool:
    return any(row.retailer_id == retailer_id and row.start > day for row in history)


def serves_or_will(history: Sequence[Row], retailer_id: str, day: date) -> bool:
    return retailer_on(history, day) == retailer_id or is_pending(history, retailer_id, day)


def runs_of_distinct_sites(records: Sequence[Record]) -> Iterator[dict[str, Record]]:
    """A run names no site twice, so it can be read and written as a set without changing the outcome."""
    run: dict[str, Record] = {}
    for record in records:
        if record.site_id in run:
            yield run
            run = {}
        run[record.site_id] = record
    yield run


def tell_lost(outbox: Outbox, retailer_id: str, lost: Sequence[tuple[Row, date]]) -> None:
    """Each pair is the service that ends, and the first day without it."""
    rows = [(served.site_id, day, served.business_function, served.account_number) for served, day in lost]
    outbox.send(retailer_id, "SRO", SRO_COLUMNS, rows)


def tell_gained(
    db: Connection, outbox: Outbox, retailer_id: str, gained: Sequence[Served], cause: str
) -> None:
    """An SRN that no request asked for. `cause` stands where the request's ID would."""
    listed = sites.latest_of(db, [served.site_id for served in gained])
    rows = []
    for served in gained:
        profile_class, loss_class, energized = listed[served.site_id][0][:3]
        rows.append((*served[:2], *served[3:5], profile_class, loss_class, "yes" if energized else "no"))
    columns = (
        "site_id",
        "switch_date",
        "account_number",
        "business_function",
        "profile_class",
        "loss_class",
        "energized",
    )
    outbox.send(retailer_id, "SRN", columns, rows, status="success", request_id=cause)
