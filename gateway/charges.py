"""One-time charges, and the stored form of every bill line."""

import json
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from gateway.instance import Instance
from gateway.market_time import DAY
from gateway.store import bills
from gateway.store.database import Connection
from rating.engine import Line, Rater
from rating.money import as_integer, plain

_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
_first = lru_cache(4096)(date.isoformat)
_last = lru_cache(4096)(lambda end: (end - DAY).isoformat())


class StoredLine(NamedTuple):
    """A `Line` as text, with its last day included. Stored as a JSON array in this order."""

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


def dump_lines(lines: Iterable[Line]) -> str:
    return _encode(
        [
            (
                a,
                b,
                c,
                _first(start),
                _last(end),
                plain(quantity),
                unit,
                days,
                f"{price:f}",
                per,
                str(amount),
                y,
                z,
            )
            for a, b, c, start, end, quantity, unit, days, price, per, amount, y, z in lines
        ]
    )


def load_lines(text: str) -> list[StoredLine]:
    return list(map(StoredLine._make, json.loads(text)))


def negated(text: str) -> str:
    def minus(number: str) -> str:
        return number[1:] if number[0] == "-" else f"-{number}" if Decimal(number) else number

    return _encode(
        [line._replace(quantity=minus(line.quantity), amount=minus(line.amount)) for line in load_lines(text)]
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
    values = {"retailer_id": retailer_id, "site_id": site_id, "day": day, "source": source}
    taxable = instance.tariff.fees[code].taxable
    added = bills.add_charge(
        db, line=dump_lines([line]), amount=as_integer(line.amount), taxable=taxable, **values
    )
    return line if added else None
