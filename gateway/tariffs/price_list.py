"""The prices and fees of a tariff on one day."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.instance.market_time import DAY
from gateway.tariffs.facts import read_rate
from rating.prices import Supplied, charge_price, holes, price_on
from rating.tariff import Tariff


class ListedPrice(NamedTuple):
    """Where there is no `price`, it says where one would come from."""

    rate: str
    charge: str
    kind: str
    quantity: str
    price: Decimal | str
    section: str


def price_list(tariff: Tariff, supplied: Supplied, day: date, rate: str | None) -> list[ListedPrice]:
    """One rate's charges, or every rate's and the fees."""
    listed = []
    for code in [read_rate(tariff, rate)] if rate else tariff.rates:
        chosen = tariff.rates[code]
        for name, charge in tariff.charges(code).items():
            price: Decimal | str | None = charge_price(charge, {}, supplied, day)
            if chosen.retired and day >= chosen.retired:
                price = "retired"
            elif (
                price is None
                and charge.prices
                and (chosen.begins or date.max) <= day < charge.prices[0].start
            ):
                price = f"from {charge.prices[0].start}"
            elif price is None:
                price = f"supplied: {charge.supplied[0]}" if charge.supplied else "missing"
            section = charge.section or chosen.section
            listed.append(ListedPrice(code, name, charge.kind, charge.quantity, price, section))
    for name, fee in () if rate else tariff.fees.items():
        price = price_on(fee.prices, day) or "the operator's"
        listed.append(ListedPrice("fee", name, "one-time", fee.unit, price, fee.section))
    return listed


def missing_prices(supplied: Supplied) -> list[str]:
    """The days that lack a price, between two that were imported."""
    return [
        f"no {name} is imported from {start} to {end - DAY}"
        for name, dated in supplied.items()
        for start, end in holes(dated)
    ]
