"""Ways to question a bill: explain it, re-rate its file, or price its usage another way."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal, InvalidOperation
from itertools import chain
from typing import IO, TypedDict

from gateway.billing.basis import period_of
from gateway.billing.bill_file import fact_text
from gateway.errors import Refused
from gateway.instance.configuration import Configuration
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import bills, reads
from gateway.store.database import Connection
from gateway.tariffs import prices
from gateway.tariffs.charges import ShownLine, shown
from gateway.tariffs.facts import load_facts
from rating.engine import Rater
from rating.errors import RatingError
from rating.money import from_integer, to_cents
from rating.prices import price_on
from rating.tariff import FactValue, Price, Tariff
from transactions.profile import Profile
from transactions.reader import Reader
from transactions.records import Fault, Record


class ExplainedBill(TypedDict):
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


def explain(
    instance: Instance, db: Connection, number: int, site_id: str | None
) -> Iterator[ExplainedBill | ExplainedCharge]:
    """Each bill and charge of an invoice, with its lines, its facts and the reads behind it."""
    if bills.get_invoice(db, number) is None:
        raise Refused(f"there is no invoice {number}")
    start_of = instance.calendar.start_of
    for page in bills.of_invoice(db, number, site_id):
        for bill_id, bill in page.items():
            held = reads.ever_held(db, bill.site_id, start_of(bill.start), start_of(bill.end))
            yield ExplainedBill(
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
                reads=[_read_text(instance, read) for read in held],
                lines=list(map(shown, bill.lines)),
            )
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
    end: date,
    tariff: Tariff,
    rate: str | None,
    site_id: str | None,
) -> Iterator[Comparison]:
    """Each standing bill of the period, beside what it would have been."""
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


class FileCheck:
    """Re-rates a TBF from its own determinants. Prices that the tariff leaves open come from the file."""

    def __init__(self, config: Configuration, profile: Profile, stream: IO[bytes]) -> None:
        self._config, self._reader = config, Reader(profile, profile.layout("TBF"), stream)
        self._rater: Rater | None = None
        self.periods = 0

    def differences(self) -> Iterator[str]:
        group: list[Record] = []
        for record in chain.from_iterable(self._reader.batches()):
            if isinstance(record, Fault):
                yield f"line {record.line}: {record.field} {record.detail}"
                continue
            if record.type in ("DU", "DD", "DM", "CH"):
                group += [record] if group else []
                continue
            if group and self._rater:
                yield from self._period(self._rater, group[0], group[1:])
            group = [record] if record.type == "TH" else []
            if record.type == "FH":
                self._rater = Rater(self._config.tariff(record.tariff))
            elif record.type == "OC" and self._rater:
                yield from _fee_differences(self._rater.tariff, record)

    def _period(self, rater: Rater, head: Record, records: list[Record]) -> Iterator[str]:
        self.periods += 1
        charges = [record for record in records if record.type == "CH"]
        where = f"site {head.site_id}, {head.first_day} to {head.last_day}"
        sign = -1 if head.cancels else 1
        facts = {r.determinant: _fact(r.value) for r in records if r.type in ("DD", "DM")}
        usage = next((sign * record.usage for record in records if record.type == "DU"), None)
        try:
            period = period_of(head.first_day, head.last_day + DAY, usage, facts)
            priced_to = period.whole[1] if period.whole and rater.tariff.priced_by_last_day else period.end
            lines = _with_prices(rater, head, charges, priced_to).rate(head.rate, period).lines
        except (ValueError, KeyError, InvalidOperation) as error:
            yield f"line {head.line}: {where}: cannot be rated: {error}"
            return
        expected = {(line.charge, line.start): sign * line.amount for line in lines}
        in_force = {(line.charge, line.start, line.end - DAY, line.price) for line in lines}
        if head.cancels and not {(c.charge, c.first_day, c.last_day, c.price) for c in charges} <= in_force:
            # It may be cancelled for those very prices.
            return
        for charge in charges:
            if (amount := expected.pop((charge.charge, charge.first_day), Decimal("0.00"))) != charge.amount:
                yield (
                    f"line {charge.line}: {where}: {charge.charge} is billed {charge.amount}; "
                    f"the tariff gives {amount}"
                )
        for (code, _), amount in expected.items():
            if amount:
                yield f"line {head.line}: {where}: {code} is not billed; the tariff gives {amount}"


def _fee_differences(tariff: Tariff, record: Record) -> Iterator[str]:
    if to_cents(record.quantity * record.price) != record.amount:
        yield f"line {record.line}: {record.quantity} at {record.price} is not {record.amount}"
    fee = tariff.fees.get(record.charge)
    if fee and (price := price_on(fee.prices, record.first_day)) not in (None, record.price):
        yield f"line {record.line}: {record.charge} is priced {record.price}; the tariff gives {price}"


def _with_prices(rater: Rater, head: Record, charges: list[Record], end: date) -> Rater:
    """A supplied price with no line in the file was zero."""
    supplied: dict[str, list[Price]] = {}
    for code, charge in rater.tariff.charges(head.rate).items() if head.rate in rater.tariff.rates else ():
        stated = charge.prices and (charge.prices[-1].end or date.max) >= end - DAY
        if charge.supplied and not stated:
            dated = [(head.first_day, Decimal(0))]
            for line in (line for line in charges if line.charge == code):
                dated.append((line.first_day, line.price / charge.times))
                if line.last_day < head.last_day:
                    dated.append((line.last_day + DAY, Decimal(0)))
            supplied[charge.supplied[0]] = [
                Price.model_validate({"from": day, "price": price}) for day, price in dated
            ]
    return Rater(rater.tariff, supplied) if supplied else rater


def _fact(text: str) -> FactValue:
    try:
        return text == "yes" if text in ("yes", "no") else Decimal(text)
    except InvalidOperation:
        return text
