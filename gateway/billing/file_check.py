"""Re-rates a TBF from its own determinants. Prices that the tariff leaves open come from the file."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal, InvalidOperation
from itertools import chain
from typing import IO, NamedTuple

from gateway.billing.basis import period_of, whole_of
from gateway.instance.configuration import Configuration
from gateway.instance.market_time import DAY
from rating.engine import Rater
from rating.errors import RatingError
from rating.money import to_cents
from rating.prices import price_on
from rating.tariff import FactValue, Price, Tariff
from transactions.profile import Profile
from transactions.reader import Reader
from transactions.records import Fault
from transactions.shapes import from_values
from transactions.tree import with_context


class _Record(NamedTuple):
    """Each type has only some of these."""

    type: str
    tariff: str = ""
    site_id: str = ""
    bill_number: str = ""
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
    cancelled: str = ""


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
    number: str
    usage: Decimal | None = None
    facts: dict[str, FactValue] = field(default_factory=dict)
    charges: list[_Charge] = field(default_factory=list)


class FileCheck:
    """`tariff` is for a layout that does not name one."""

    def __init__(self, config: Configuration, profile: Profile, stream: IO[bytes], tariff: str = "") -> None:
        self._config = config
        self._layout = profile.layout("TBF")
        self._reader = Reader(profile, self._layout, stream)
        self._tariff = tariff
        self._rater: Rater | None = None
        # The periods of the site that is being read.
        self._bills: list[_Bill] = []
        self.periods = 0

    def differences(self) -> Iterator[str]:
        for values in with_context(self._layout, chain.from_iterable(self._reader.batches())):
            if isinstance(values, Fault):
                yield f"line {values.line}: {values.field} {values.detail}"
            else:
                yield from self._take(from_values(_Record, values), values)
        yield from self._end_site()

    def _take(self, record: _Record, values: Mapping[str, object]) -> Iterator[str]:
        """A determinant or charge belongs to the period whose number it carries, or else to the latest."""
        numbered = (bill for bill in reversed(self._bills) if record.bill_number in ("", bill.number))
        bill = next(numbered, None)
        match record.type:
            case "FH":
                self._rater = Rater(self._config.tariff(record.tariff or self._tariff))
            case "TH":
                if self._bills and self._bills[-1].head.site_id != record.site_id:
                    yield from self._end_site()
                usage = None if "DU" in self._layout.records else record.usage
                self._bills.append(_Bill(from_values(_Head, values), record.bill_number, usage))
            case "DU" if bill and record.usage is not None:
                bill.usage = (bill.usage or 0) + record.usage
            case "DD" | "DM" if bill:
                bill.facts[record.determinant] = _fact(record.value)
            case "CH" if bill:
                bill.charges.append(from_values(_Charge, values))
            case "OC" if self._rater:
                yield from _fee_differences(self._rater.tariff, from_values(_Charge, values))

    def _end_site(self) -> Iterator[str]:
        bills, self._bills = self._bills, []
        if self._rater:
            self.periods += len(bills)
            for bill in bills:
                yield from _bill_differences(self._rater, bill)


def _bill_differences(rater: Rater, bill: _Bill) -> Iterator[str]:
    head = bill.head
    where = f"site {head.site_id}, {head.first_day} to {head.last_day}"
    is_cancel = head.cancels or head.cancelled == "yes"
    sign = -1 if is_cancel else 1
    usage = None if bill.usage is None else sign * bill.usage
    try:
        period = period_of(head.first_day, head.last_day + DAY, usage, bill.facts)
        whole = whole_of(bill.facts)
        priced_to = whole.end if whole and rater.tariff.priced_by_last_day else period.end
        lines = _with_prices(rater, head, bill.charges, priced_to).rate(head.rate, period).lines
    except RatingError as error:
        # A bill may be cancelled for the very rate or price that the tariff no longer has.
        if not head.cancels:
            yield f"line {head.line}: {where}: cannot be rated: {error}"
        return
    except (ValueError, KeyError, ArithmeticError):
        yield f"line {head.line}: {where}: cannot be rated: a determinant is missing, or is no number or date"
        return
    expected = {(line.charge, line.start): sign * line.amount for line in lines}
    in_force = {(line.charge, line.start, line.end - DAY, line.price) for line in lines}
    if is_cancel and not {(c.charge, c.first_day, c.last_day, c.price) for c in bill.charges} <= in_force:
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
