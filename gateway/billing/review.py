"""Ways to question a bill: explain it, or price its usage another way."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple, NotRequired, TypedDict

from gateway.billing.basis import period_of
from gateway.billing.bill_file import fact_text
from gateway.errors import Refused, about
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.intervals import as_imported
from gateway.sites.catalogue import listed_site
from gateway.store import bills, reads, tariffs_used
from gateway.store.database import Connection
from gateway.tariffs import prices
from gateway.tariffs.charges import ShownLine, shown
from gateway.tariffs.facts import load_facts, read_rate
from rating.engine import Rater
from rating.errors import RatingError
from rating.money import from_integer
from rating.tariff import Tariff


class ExplainedBill(TypedDict):
    """`tariff` is the digest of the one that rated it. A cancel has none, and release 0.1.0 recorded none."""

    id: int
    site_id: str
    rate: str
    usage: str | None
    cancels: int | None
    replaces: int | None
    first_day: date
    last_day: date
    subtotal: Decimal
    facts: dict[str, str]
    reads: list[str]
    lines: list[ShownLine]
    tariff: NotRequired[str]


class ExplainedCharge(TypedDict):
    site_id: str
    source: str
    subtotal: Decimal
    lines: list[ShownLine]


class Comparison(TypedDict):
    site_id: str
    first_day: date
    billed: Decimal
    proposed: Decimal | None
    change: Decimal | None
    error: str | None


class Compared(NamedTuple):
    """The totals are of the bills that could be `priced`."""

    bills: list[Comparison]
    priced: int
    billed: Decimal
    proposed: Decimal
    change: Decimal


def explain(
    instance: Instance, db: Connection, number: int, site_id: str | None
) -> Iterator[ExplainedBill | ExplainedCharge]:
    """Each bill and charge of an invoice, with its lines, its facts and the reads behind it."""
    if bills.get_invoice(db, number) is None:
        raise Refused(f"there is no invoice {number}")
    start_of = instance.calendar.start_of
    used = tariffs_used.by_first_bill(db)
    for page in bills.of_invoice(db, number, site_id):
        for bill_id, bill in page.items():
            held = reads.ever_held(db, bill.site_id, start_of(bill.start), start_of(bill.end))
            explained = ExplainedBill(
                id=bill_id,
                site_id=bill.site_id,
                rate=bill.rate,
                usage=bill.usage,
                cancels=bill.cancels,
                replaces=bill.replaces,
                first_day=bill.start,
                last_day=bill.end - DAY,
                subtotal=from_integer(bill.subtotal),
                facts={name: fact_text(value) for name, value in load_facts(bill.facts).items()},
                reads=[_read_text(instance, read) for read in as_imported(held)],
                lines=list(map(shown, bill.lines)),
            )
            digests = [digest for first_bill, digest in used if first_bill <= bill_id]
            if digests and not bill.cancels:
                explained["tariff"] = digests[-1]
            yield explained
    for charge, line in bills.charges_of(db, number):
        if site_id in (None, charge.site_id):
            subtotal = from_integer(charge.amount)
            yield ExplainedCharge(
                site_id=charge.site_id, source=charge.source, subtotal=subtotal, lines=[shown(line)]
            )


def _read_text(instance: Instance, read: reads.Read) -> str:
    show = instance.calendar.show
    quality = " estimated" if read.estimated else ""
    parts = [
        f"{read.usage} {instance.tariff.unit}{quality} from {show(read.start_at)} to {show(read.end_at)}",
        f"import {read.import_number}",
        *(f"{name} {value}" for name, value in load_facts(read.basis).items()),
    ]
    if read.cancelled_by_import:
        parts.append(f"replaced by import {read.cancelled_by_import}")
    return ", ".join(parts)


def compare(
    instance: Instance,
    db: Connection,
    first: date,
    last: date,
    tariff: Tariff,
    rate: str | None,
    site: str | None,
) -> Compared:
    """Each standing bill of the days, beside what it would have been."""
    with about("site"):
        site_id = listed_site(instance, db, site) if site else None
    with about("rate"):
        code = read_rate(tariff, rate) if rate else None
    rows = list(_compared(db, first, last + DAY, tariff, code, site_id))
    priced = [(row["billed"], row["proposed"]) for row in rows if row["proposed"] is not None]
    billed = sum((amount for amount, _ in priced), Decimal("0.00"))
    proposed = sum((amount for _, amount in priced), Decimal("0.00"))
    return Compared(rows, len(priced), billed, proposed, proposed - billed)


def _compared(
    db: Connection, first: date, end: date, tariff: Tariff, rate: str | None, site_id: str | None
) -> Iterator[Comparison]:
    rater = Rater(tariff, prices.supplied(db))
    for bill in bills.standing(db, first, end):
        if site_id not in (None, bill.site_id):
            continue
        billed = from_integer(bill.subtotal)
        row = Comparison(
            site_id=bill.site_id, first_day=bill.start, billed=billed, proposed=None, change=None, error=None
        )
        usage = None if bill.usage is None else Decimal(bill.usage)
        try:
            rated = rater.rate(
                rate or bill.rate, period_of(bill.start, bill.end, usage, load_facts(bill.facts))
            )
            row["proposed"] = rated.subtotal
            row["change"] = rated.subtotal - billed
        except RatingError as error:
            row["error"] = str(error)
        yield row
