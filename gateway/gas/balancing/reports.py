"""A retailer's gas account as data, for commands and the console."""

from datetime import date
from decimal import Decimal
from typing import TypedDict

from gateway.gas.balancing import accounts, figures
from gateway.gas.balancing.figures import BACKCAST, BOOK, FORECAST, NOMINATION
from gateway.gas.balancing.terms import balancing_terms
from gateway.gas.quantities import tidy
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import gas_books, gas_days
from gateway.store.database import Connection
from gateway.store.gas_books import EVERYONE
from rating.balancing import ZERO, balance_day, balancing_nomination


class Foreseen(TypedDict):
    day: date
    forecast: Decimal
    adjustments: Decimal
    nomination: Decimal | None
    to_balance: Decimal
    imbalance: Decimal
    zone_low: Decimal
    zone_high: Decimal


OUTLOOK = tuple(Foreseen.__annotations__)


def account_holders(db: Connection) -> list[str]:
    return list(gas_books.first_days(db, BOOK, BACKCAST))


def account_days(
    db: Connection, retailer_id: str, first: date = date.min, last: date = date.max
) -> list[accounts.StatementDay]:
    return accounts.statement(db, retailer_id, gas_days.between(db, retailer_id, first, last))


def outlook(instance: Instance, db: Connection, retailer_id: str) -> list[Foreseen]:
    """The days after the last balanced, while they have a backcast or forecast.

    `to_balance` is the nomination that would close a day at zero. A day with none yet is taken to get it.
    """
    terms, last, rows = balancing_terms(instance), gas_days.latest(db, retailer_id), []
    first, opening = (last.day + DAY, last.closing) if last else (date.min, ZERO)
    market = gas_books.figures(db, BOOK, EVERYONE, first)
    for day, given in gas_books.figures(db, BOOK, retailer_id, first).items():
        load, adjustments = given.get(BACKCAST, given.get(FORECAST)), figures.adjustments(given)
        if load is None or first not in (day, date.min):
            break
        percent = terms.unaccounted_on(day)
        needed = balancing_nomination(opening, load, percent, adjustments)
        zone = terms.tolerance.zone(load, figures.pipeline_zone(market.get(day, {})))
        foreseen = balance_day(
            day,
            opening=opening,
            nomination=given.get(NOMINATION, needed),
            load=load,
            unaccounted_percent=percent,
            adjustments=adjustments,
            zone=zone,
            lowest_price=ZERO,
            highest_price=ZERO,
        )
        row = Foreseen(
            day=day,
            forecast=tidy(load),
            adjustments=tidy(adjustments),
            nomination=tidy(given.get(NOMINATION)),
            to_balance=tidy(needed),
            imbalance=tidy(foreseen.imbalance),
            zone_low=tidy(zone.low),
            zone_high=tidy(zone.high),
        )
        rows.append(row)
        first, opening = day + DAY, foreseen.closing
    return rows
