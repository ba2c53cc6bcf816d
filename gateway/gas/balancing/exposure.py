"""What a retailer's gas account could leave unpaid."""

from datetime import date
from decimal import Decimal

from gateway.gas.balancing import figures
from gateway.gas.balancing.figures import BOOK
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import gas_books, gas_days
from gateway.store.database import Connection
from gateway.store.gas_books import EVERYONE
from rating.balancing import ZERO
from rating.money import to_cents


def imbalance_exposure(instance: Instance, db: Connection, retailer_id: str, day: date) -> Decimal:
    """Trades not yet charged, plus gas owed at the latest highest price. Before tax, and never negative.

    A month's net stops counting here once it is among the one-time charges.
    """
    last = gas_days.latest(db, retailer_id, day)
    if last is None:
        return to_cents(ZERO)
    charged = {month for month in gas_books.charged(db, BOOK, retailer_id) if month < f"{day + DAY:%Y-%m}"}
    trades = (
        each.amount for each in gas_days.traded(db, retailer_id, day) if f"{each.day:%Y-%m}" not in charged
    )
    coming = gas_books.figures(db, BOOK, retailer_id, last.day + DAY).values()
    owed = max(-last.closing - sum(map(figures.adjustments, coming)), ZERO)
    return to_cents(max(sum(trades, ZERO) + owed * max(_highest_price(db, last.day), ZERO), ZERO))


def _highest_price(db: Connection, day: date) -> Decimal:
    """A day that traded nothing may have no price, and then takes the last before it."""
    for since in (day, date.min):
        for market in reversed(gas_books.figures(db, BOOK, EVERYONE, since, day).values()):
            if prices := figures.price_range(market):
                return prices.highest
    return ZERO
