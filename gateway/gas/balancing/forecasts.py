"""Sends each retailer the forecast of its load, which it needs to keep in balance (Apex 13.1(2) and (4))."""

from collections.abc import Iterator
from datetime import date

from gateway.exchange.capability import Attention
from gateway.exchange.notices import send_table, when
from gateway.gas.balancing.figures import BACKCAST, BOOK, FORECAST
from gateway.gas.quantities import gas_day
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import gas_books
from gateway.store.database import Connection
from gateway.store.gas_books import Key

# The book of what each retailer was last told.
_SENT = "forecasts sent"
_COLUMNS = ("day", "forecast")
# An account with any load in this long is taken to need a forecast.
_RECENT = DAY * 3


def send_new(instance: Instance, db: Connection) -> list[str]:
    """Those that are new or changed, for the gas days that have not ended. Returns the files' names."""
    today, files = gas_day(instance, db), []
    for retailer_id in gas_books.first_days(db, BOOK, FORECAST):
        sent = gas_books.figures(db, _SENT, retailer_id, today)
        new = {
            day: given[FORECAST]
            for day, given in gas_books.figures(db, BOOK, retailer_id, today).items()
            if FORECAST in given and given[FORECAST] != sent.get(day, {}).get(FORECAST)
        }
        if new:
            told = {Key(retailer_id, day, FORECAST): load for day, load in new.items()}
            gas_books.put_figures(db, _SENT, told)
            files.append(
                send_table(
                    instance, db, retailer_id, "FORECAST", _COLUMNS, new.items(), source="gas forecast"
                )
            )
    return files


def attention(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    tomorrow = instance.calendar.day_of(now) + DAY
    holders = {*gas_books.first_days(db, BOOK, FORECAST), *gas_books.first_days(db, BOOK, BACKCAST)}
    if lacking := [each for each in sorted(holders) if _lacks_forecast(db, each, tomorrow)]:
        begins = when(instance, instance.calendar.start_of(tomorrow))
        text = f"Gas day {tomorrow} begins at {begins}, and has no load forecast for {', '.join(lacking)}"
        remedy = "Import a forecast with `gateway import temperatures`, or `gateway import load-forecasts`"
        yield Attention("notice", "load forecasts", text, remedy)


def _lacks_forecast(db: Connection, retailer_id: str, day: date) -> bool:
    days = gas_books.figures(db, BOOK, retailer_id, day - DAY - _RECENT, day)
    has_load = any(given.get(BACKCAST) or given.get(FORECAST) for given in days.values())
    return has_load and FORECAST not in days.get(day, {})
