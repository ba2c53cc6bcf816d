"""The daemon's daily forecast and backcast of each retailer's load (Apex 13.1(2))."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from zlib import crc32

from gateway.errors import Refused
from gateway.exchange.capability import Attention
from gateway.gas.balancing import computed, forecasts
from gateway.gas.balancing.figures import CHANGES, FORECAST
from gateway.gas.balancing.terms import balances, balancing_terms
from gateway.gas.quantities import each_day, gas_day
from gateway.instance.day_runs import runs_of
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.weather.degree_days import Weather, named
from gateway.meter.weather.terms import weather_terms
from gateway.settlement.gas.loads import PLACES, Loads
from gateway.settlement.gas.method import BEGAN, first_day
from gateway.settlement.results import energy
from gateway.settlement.stages import DAILY, Asked
from gateway.settlement.terms import settlement_terms
from gateway.store import counters, gas_books, settlement, temperatures, unbilled
from gateway.store.database import Busy, Connection, StorageUnavailable

_HOUR = 3600
_BACKCASTS = "backcasts"
_FORECASTS = "forecasts"
# The book in which each of the two is held up.
_HELD = "weather"
# The last gas day, as an ordinal, whose backcast has had its wait for late reads.
_CONFIRMED = "backcasts confirmed through"
_TEMPERATURES_SEEN = "backcasts saw temperatures"
_DAYS_A_RUN = 31


def backcast(instance: Instance) -> None:
    """Each day as soon as it has ended and has a temperature.

    It is run again if its temperature is corrected before it is balanced, and once its wait is over.
    """
    with instance.database.read() as db:
        if not (serial := temperatures.last_serial(db)):
            return
        today = gas_day(instance, db)
        waited = instance.calendar.day_of(instance.now(db) - _HOUR * _wait_hours(instance)) - DAY
        inputs = (today, waited, serial, unbilled.changes(db), counters.get(db, CHANGES))
        if _seen(db, _BACKCASTS, inputs) or not (since := _since(instance, db)):
            return
        due = _due(db, since, today, waited)
    problems = []
    for first, last in runs_of(due):
        for start in list(each_day(first, last + DAY))[::_DAYS_A_RUN]:
            problems += _run(instance, Asked(DAILY, start, min(start + DAY * _DAYS_A_RUN, last + DAY)))
    with instance.database.write() as db:
        counters.put(db, BEGAN, min(since.toordinal(), counters.get(db, BEGAN) or since.toordinal()))
        counters.put(db, _CONFIRMED, waited.toordinal())
        counters.put(db, _TEMPERATURES_SEEN, serial)
        _looked(db, _BACKCASTS, inputs, problems[0] if problems else "")


def forecast(instance: Instance) -> None:
    """Again with each gas day and new temperature, and within the hour after reads or sites change."""
    with instance.database.read() as db:
        if not temperatures.last_serial(db) or not balances(instance) or not _is_automatic(instance):
            return
        now, today = instance.now(db), gas_day(instance, db)
        weather, facts = (today, temperatures.last_serial_from(db, today)), (unbilled.changes(db),)
        can_wait = counters.get(db, "forecast in hour") == now // _HOUR
        if _seen(db, _FORECASTS, weather) and (can_wait or _seen(db, "forecast facts", facts)):
            return
        problem, days, loads = "", list[date](), Counter[tuple[str, date]]()
        try:
            days, loads = _forecasts(instance, db, today)
        except Refused as error:
            problem = str(error)
    with instance.database.write() as db:
        computed.put(db, FORECAST, days, {key: energy(load, PLACES) for key, load in loads.items()})
        computed.enter_forecasts(db, days)
        forecasts.send_new(instance, db)
        counters.put(db, "forecast in hour", now // _HOUR if loads else 0)
        counters.put(db, "forecast facts looked at", _mark(facts))
        _looked(db, _FORECASTS, weather, problem)


def _forecasts(
    instance: Instance, db: Connection, today: date
) -> tuple[list[date], Counter[tuple[str, date]]]:
    weather, loads = Weather(instance, db, or_forecast=True), Counter[tuple[str, date]]()
    ahead = each_day(today, today + DAY * (weather_terms(instance).forecast_days + 1))
    days = [day for day in ahead if day in weather.days]
    for first, last in runs_of(days):
        for page in Loads(instance, db, first, last + DAY, weather).forecast():
            for each in page:
                loads[each.retailer_id, each.day] += each.load
    return days, loads


def _since(instance: Instance, db: Connection) -> date | None:
    first = first_day(instance, db)
    if not first or not _is_automatic(instance):
        return None
    return max(first, gas_day(instance, db) - DAY * settlement_terms(instance).calendar.catch_up_days)


def _is_automatic(instance: Instance) -> bool:
    return settlement_terms(instance).calendar.automatic


def _wait_hours(instance: Instance) -> int:
    return balancing_terms(instance).wait_hours if balances(instance) else 0


def _not_backcast(db: Connection, since: date, today: date) -> set[date]:
    done = {each.day for each in settlement.settled_days(db, since, today) if each.stage == DAILY}
    return set(each_day(since, today)) - done


def _due(db: Connection, since: date, today: date, waited: date) -> set[date]:
    again = temperatures.actual_days(db, since, today, after_serial=counters.get(db, _TEMPERATURES_SEEN))
    again -= computed.balanced_days(db, min(again, default=today))
    if confirmed := counters.get(db, _CONFIRMED):
        again.update(each_day(date.fromordinal(confirmed + 1), waited + DAY))
    return (_not_backcast(db, since, today) | again) & temperatures.actual_days(db, since, today)


def _run(instance: Instance, asked: Asked) -> list[str]:
    """Why it was refused, if it was. One day that lacks something does not hold up the days before it."""
    from gateway.settlement.runs import settle

    try:
        settle(instance, asked, "gateway")
    except (Busy, StorageUnavailable):
        raise
    except Refused as error:
        if len(asked.days) == 1:
            return [str(error)]
        middle = asked.days[len(asked.days) // 2]
        return _run(instance, asked._replace(end=middle)) or _run(instance, asked._replace(start=middle))
    return []


def _mark(inputs: tuple[object, ...]) -> int:
    return crc32(repr(inputs).encode())


def _seen(db: Connection, what: str, inputs: tuple[object, ...]) -> bool:
    return counters.get(db, f"{what} looked at") == _mark(inputs)


def _looked(db: Connection, what: str, inputs: tuple[object, ...], problem: str) -> None:
    counters.put(db, f"{what} looked at", _mark(inputs))
    gas_books.hold(db, _HELD, what, problem)


def attention(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    if not (since := _since(instance, db)):
        return
    for held in gas_books.held(db, _HELD):
        text = f"Gas {held.holder} are held up: {held.reason}"
        yield Attention("warning", f"gas {held.holder}", text, "They go on by themselves once that is mended")
    until = instance.calendar.day_of(now - _HOUR * _wait_hours(instance))
    waiting = _not_backcast(db, since, until) - computed.balanced_days(db, since)
    if missing := waiting - temperatures.actual_days(db, since, until):
        text = f"No backcast for {named(missing)}: there is no temperature"
        yield Attention("warning", "gas temperatures", text, "`gateway import temperatures` takes it")
