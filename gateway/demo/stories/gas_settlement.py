"""Settles the month that was just balanced, from reads and temperatures."""

from datetime import date
from decimal import Decimal

from gateway.demo.stage import ACTOR, Stage
from gateway.gas.quantities import each_day
from gateway.instance.market_time import DAY
from gateway.meter.file_import import import_reads
from gateway.meter.weather.temperature_import import import_temperatures
from gateway.settlement import results
from gateway.settlement.stages import INITIAL, Asked
from gateway.store import gas_days, sites
from rating.periods import add_months

_SWINGS = (0, 3, -2, 1, -6, -3, 4)


def play(stage: Stage) -> None:
    from gateway.settlement.runs import settle

    instance, end = stage.instance, stage.now().date()
    month = add_months(end, -1)
    days = each_day(add_months(month, -1), end)
    means = [(day, 1 + n // 4 + _SWINGS[n % 7], "no") for n, day in enumerate(days)]
    with instance.database.read() as db:
        homes = [site.id for site in sites.page(db, "", sites.count(db))]
    reads = [(site_id, month, end - DAY, 5 + Decimal(n) / 10) for n, site_id in enumerate(homes)]
    stage.load(import_reads, "may-reads.csv", "site_id,start,end,usage", reads)
    stage.load(import_temperatures, "temperatures.csv", "date,mean,forecast", [*means, (end + DAY, 8, "yes")])
    stage.say(f"Imported {month:%B}'s reads, two months of made-up temperatures, and tomorrow's forecast.")
    aspen = stage.retailers[0]
    forecast = aspen.fetch("FORECAST")[0].read_text("utf-8").splitlines()[-1].partition(",")[2]
    stage.say(f"  At 8 C, {aspen.name} is told to expect {Decimal(forecast):.2f} GJ.")
    settle(instance, Asked(INITIAL, month, end), ACTOR)
    aspen.fetch("WSD")
    aspen.fetch("SETTLEMENT")
    _tell_month(stage, aspen.id, month, end)
    period = f"--from {month} --to {end - DAY}"
    stage.say(f"See each day: gateway settle show {period} --home {instance.home}")


def _tell_month(stage: Stage, retailer_id: str, month: date, end: date) -> None:
    with stage.instance.database.read() as db:
        loads = [each.load for each in results.by_retailer(db, month, end, retailer_id=retailer_id)]
        [settled] = gas_days.settlements(db, retailer_id=retailer_id, month=month)
    stage.say(
        f"Settled {month:%B} as S1: its {settled.load:.2f} GJ fell between {min(loads):.2f} and "
        f"{max(loads):.2f} a day, with the weather."
    )
    stage.say(f"  Against its backcasts, {settled.adjustment:+.2f} GJ goes to its account next month.")
