"""A retailer's gas account as data, for commands and the console."""

from datetime import date
from decimal import Decimal
from typing import Any

from gateway.gas.balancing import accounts, figures
from gateway.gas.balancing.figures import BACKCAST, BOOK, FORECAST, NOMINATION
from gateway.gas.balancing.terms import balancing_terms
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import gas_books, gas_days
from gateway.store.database import Connection
from gateway.store.gas_books import EVERYONE
from rating.balancing import ZERO, balance_day, balancing_nomination
from rating.money import plain

OUTLOOK = ("day", "forecast", "adjustments", "nomination", "to_balance", "imbalance", "zone_low", "zone_high")


def account_holders(db: Connection) -> list[str]:
    return list(gas_books.first_days(db, BOOK, BACKCAST))


def account_days(
    db: Connection, retailer_id: str, first: date = date.min, last: date = date.max
) -> list[dict[str, Any]]:
    """Each balanced day, under `accounts.COLUMNS`."""
    return accounts.statement(db, retailer_id, gas_days.between(db, retailer_id, first, last))


def outlook(instance: Instance, db: Connection, retailer_id: str) -> list[dict[str, Any]]:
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
        numbers = (load, adjustments, given.get(NOMINATION), needed, foreseen.imbalance, *zone)
        shown = (None if number is None else Decimal(plain(number)) for number in numbers)
        rows.append(dict(zip(OUTLOOK, (day, *shown), strict=True)))
        first, opening = day + DAY, foreseen.closing
    return rows
