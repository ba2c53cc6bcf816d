"""Re-rates a TBF from its own determinants. Prices that the tariff leaves open come from the file."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal, InvalidOperation
from itertools import chain
from typing import IO, NamedTuple

from gateway.billing.basis import period_of, whole_of
from gateway.instance.configuration import Configuration
from gateway.instance.market_time import DAY
from rating.engine import Rater
from rating.money import to_cents
from rating.prices import price_on
from rating.tariff import FactValue, Price, Tariff
from transactions.profile import Profile
from transactions.reader import Reader
from transactions.records import Fault
from transactions.shapes import shaped


class _Record(NamedTuple):
    """Each type has only some of these."""

    type: str
    tariff: str = ""
    usage: Decimal | None = None
    determinant: str = ""
    value: str = ""


class _Head(NamedTuple):
    line: int
    site_id: str
    first_day: date
    last_day: date
    rate: str
    cancels: str = ""


class _Charge(NamedTuple):
    """A one-time charge has no last day."""

    line: int
    charge: str
    first_day: date
    price: Decimal
    amount: Decimal
    quantity: Decimal = Decimal(1)
    last_day: date = date.max


@dataclass
class _Bill:
    head: _Head
    usage: Decimal | None = None
    facts: dict[str, FactValue] = field(default_factory=dict)
    charges: list[_Charge] = field(default_factory=list)


class FileCheck:
    def __init__(self, config: Configuration, profile: Profile, stream: IO[bytes]) -> None:
        self._config = config
        self._reader = Reader(profile, profile.layout("TBF"), stream)
        self.periods = 0

    def differences(self) -> Iterator[str]:
        rater = None
        bill = None
        for decoded in chain.from_iterable(self._reader.batches()):
            if isinstance(decoded, Fault):
                yield f"line {decoded.line}: {decoded.field} {decoded.detail}"
                continue
            record = shaped(_Record, decoded)
            if record.type not in ("DU", "DD", "DM", "CH"):
                if bill and rater:
                    self.periods += 1
                    yield from _bill_differences(rater, bill)
                bill = None
            match record.type:
                case "FH":
                    rater = Rater(self._config.tariff(record.tariff))
                case "TH":
                    bill = _Bill(shaped(_Head, decoded))
                case "DU" if bill and bill.usage is None:
                    bill.usage = record.usage
                case "DD" | "DM" if bill:
                    bill.facts[record.determinant] = _fact(record.value)
                case "CH" if bill:
                    bill.charges.append(shaped(_Charge, decoded))
                case "OC" if rater:
                    yield from _fee_differences(rater.tariff, shaped(_Charge, decoded))


def _bill_differences(rater: Rater, bill: _Bill) -> Iterator[str]:
    head = bill.head
    where = f"site {head.site_id}, {head.first_day} to {head.last_day}"
    sign = -1 if head.cancels else 1
    usage = None if bill.usage is None else sign * bill.usage
    try:
        period = period_of(head.first_day, head.last_day + DAY, usage, bill.facts)
        whole = whole_of(bill.facts)
        priced_to = whole.end if whole and rater.tariff.priced_by_last_day else period.end
        lines = _with_prices(rater, head, bill.charges, priced_to).rate(head.rate, period).lines
    except (ValueError, KeyError, InvalidOperation) as error:
        yield f"line {head.line}: {where}: cannot be rated: {error}"
        return
    expected = {(line.charge, line.start): sign * line.amount for line in lines}
    in_force = {(line.charge, line.start, line.end - DAY, line.price) for line in lines}
    if head.cancels and not {(c.charge, c.first_day, c.last_day, c.price) for c in bill.charges} <= in_force:
        # It may be cancelled for those very prices.
        return
    for charge in bill.charges:
        if (amount := expected.pop((charge.charge, charge.first_day), Decimal("0.00"))) != charge.amount:
            billed = f"{charge.charge} is billed {charge.amount}"
            yield f"line {charge.line}: {where}: {billed}; the tariff gives {amount}"
    for (code, _), amount in expected.items():
        if amount:
            yield f"line {head.line}: {where}: {code} is not billed; the tariff gives {amount}"


def _fee_differences(tariff: Tariff, record: _Charge) -> Iterator[str]:
    if to_cents(record.quantity * record.price) != record.amount:
        yield f"line {record.line}: {record.quantity} at {record.price} is not {record.amount}"
    fee = tariff.fees.get(record.charge)
    if fee and (price := price_on(fee.prices, record.first_day)) not in (None, record.price):
        yield f"line {record.line}: {record.charge} is priced {record.price}; the tariff gives {price}"


def _with_prices(rater: Rater, head: _Head, charges: list[_Charge], end: date) -> Rater:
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
