"""One-time charges, and the stored form of every bill line."""

import json
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from functools import lru_cache
from operator import itemgetter
from typing import Any, NamedTuple

from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import bills
from gateway.store.database import Connection
from rating.engine import Line, Rater
from rating.money import as_integer, plain

_TAB = "\t"
_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
# All of a line but its quantity and amount.
_wording = itemgetter(0, 1, 2, 3, 4, 6, 7, 8, 9, 11, 12)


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
    """JSON, with a tab on each side of every quantity and amount. JSON has none anywhere else."""
    parts = []
    for line in lines:
        before, between, after = _around(_wording(line))
        parts.append(f"{before}{plain(line[5])}{between}{line[10]!s}{after}")
    return f"[{','.join(parts)}]"


@lru_cache(maxsize=20_000)
def _around(wording: tuple[Any, ...]) -> tuple[str, str, str]:
    """Many sites' lines differ only in quantity and amount."""
    *names, start, end, unit, days, price, per, rule, section = wording
    dates = start.isoformat(), (end - DAY).isoformat()
    parts = [*names, *dates], [unit, days, f"{price:f}", per], [rule, section]
    before, between, after = map(_encode, parts)
    return f'{before[:-1]},\t"', f'"\t,{between[1:-1]},\t"', f'"\t,{after[1:]}'


def split_lines(text: str) -> tuple[tuple[str, ...], list[str]]:
    """The JSON around the numbers, which many bills share; and each line's quantity and amount."""
    if "\t" not in text:
        text = f"[{','.join(map(_marked, load_lines(text)))}]"
    parts = text.split("\t")
    return tuple(parts[::2]), [number[1:-1] for number in parts[1::2]]


def _marked(line: StoredLine) -> str:
    cells = map(_encode, line)
    return f"[{','.join(f'{_TAB}{cell}{_TAB}' if n in (5, 10) else cell for n, cell in enumerate(cells))}]"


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
    added = charge_line(db, retailer_id, site_id, line, source, taxable=instance.tariff.fees[code].taxable)
    return line if added else None


def charge_line(
    db: Connection, retailer_id: str, site_id: str, line: Line, source: str, *, taxable: bool
) -> bool:
    """Put a line on the first invoice through its last day. False if its source has already raised one."""
    values = {"retailer_id": retailer_id, "site_id": site_id, "day": line.end - DAY, "source": source}
    return bills.add_charge(
        db, line=dump_lines([line]), amount=as_integer(line.amount), taxable=taxable, **values
    )
