"""One-time charges, and a line as it is stored and shown."""

from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import TypedDict

from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import bills
from gateway.store.bill_lines import BillLine, Wording
from gateway.store.database import Connection
from rating.engine import Line, Rater
from rating.money import as_integer, from_integer, plain

# Equal wordings are one object, so that a page of bills is small to hold and to pass between processes.
_wording = lru_cache(maxsize=20_000)(Wording)


class ShownLine(TypedDict):
    charge: str
    component: str
    description: str
    first_day: str
    last_day: str
    quantity: str
    unit: str
    days: int
    price: str
    per: str
    amount: str
    rule: str
    section: str


def stored(line: Line) -> BillLine:
    wording = _wording(
        line.charge, line.component, line.description, line.start, line.end, line.unit, line.days,
        format(line.price, "f"), line.per, line.rule, line.section,
    )  # fmt: skip
    return BillLine(wording, plain(line.quantity), as_integer(line.amount))


def shown(line: BillLine) -> ShownLine:
    wording = line.wording
    return ShownLine(
        charge=wording.charge,
        component=wording.component,
        description=wording.description,
        first_day=str(wording.start),
        last_day=str(wording.end - DAY),
        quantity=line.quantity,
        unit=wording.unit,
        days=wording.days,
        price=wording.price,
        per=wording.per,
        amount=str(from_integer(line.cents)),
        rule=wording.rule,
        section=wording.section,
    )


def raise_charge(
    instance: Instance,
    db: Connection,
    retailer_id: str,
    site_id: str,
    code: str,
    day: date,
    source: str,
    amount: Decimal | None = None,
    quantity: Decimal = Decimal(1),
) -> Line | None:
    """Put a fee on the retailer's next invoice, once for each `source`. Raises `RatingError` if unpriced."""
    line = Rater(instance.tariff).fee(code, day, amount, quantity)
    added = charge_line(db, retailer_id, site_id, line, source, taxable=instance.tariff.fees[code].taxable)
    return line if added else None


def charge_line(
    db: Connection, retailer_id: str, site_id: str, line: Line, source: str, *, taxable: bool
) -> bool:
    """Put a line on the first invoice through its last day. False if its source has already raised one."""
    charge = bills.OneTimeCharge(
        source, retailer_id, site_id, line.end - DAY, as_integer(line.amount), taxable
    )
    return bills.add_charge(db, charge, stored(line))
