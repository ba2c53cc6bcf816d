"""What gas settlement offers the rest of the gateway, beside the monthly stages of any settlement."""

from collections.abc import Iterator

from gateway.exchange.capability import Attention, Capability
from gateway.gas.quantities import each_day
from gateway.instance.home import Instance
from gateway.meter.weather.degree_days import named
from gateway.meter.weather.terms import weather_terms
from gateway.settlement.gas import daily
from gateway.store import temperatures
from gateway.store.database import Connection
from rating.periods import add_months


def _holes(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    if not temperatures.last_serial(db):
        return
    today = instance.calendar.day_of(now)
    known = temperatures.actual_days(db, add_months(today, -weather_terms(instance).history_months), today)
    if known and (missing := set(each_day(min(known), max(known))) - known):
        text = (
            f"There is no temperature for {named(missing)}, so weather models leave out reads that touch it"
        )
        yield Attention("notice", "gaps in temperatures", text, "`gateway import temperatures` takes it")


GAS_SETTLEMENT = Capability(
    slow_jobs={"gas backcasts": daily.backcast, "gas forecasts": daily.forecast},
    attention=[daily.attention, _holes],
)
