"""A month of daily gas balancing, with a cold snap and a missed nomination."""

from datetime import date, timedelta
from decimal import Decimal

from gateway.billing.run import bill
from gateway.demo.stage import ACTOR, Stage
from gateway.gas.balancing import accounts, imports, monitoring, reports
from gateway.gas.balancing.figures import BACKCAST, NOMINATION
from gateway.gas.quantities import each_day
from gateway.store import sites
from rating.periods import next_month

_SWINGS = (0, 60, -40, 90, -110, 30, -30)
_COLD_DAY, _WARM_DAY = 9, 17


def play(stage: Stage) -> None:
    instance, today = stage.instance, stage.now().date()
    days = list(each_day(today, next_month(today)))
    cedar = stage.retailer("100000013", "Cedar Gas Supply")
    loads = {
        day: 2000 + _SWINGS[n % 7] + 500 * (n == _COLD_DAY) - 400 * (n == _WARM_DAY)
        for n, day in enumerate(days)
    }
    backcasts: list[tuple[object, ...]] = [(cedar.id, day, load) for day, load in loads.items()]
    nominations: list[tuple[object, ...]] = [(cedar.id, day, "2021.8") for day in days[:-1]]
    with instance.database.read() as db:
        homes = sites.served_counts(db, today)
    for retailer_id in homes.keys() - {instance.settings.default_supplier}:
        for rows in (backcasts, nominations):
            rows += [(retailer_id, day, Decimal("0.2") * homes[retailer_id]) for day in days]
    prices = [
        (day, Decimal(180 + n % 5 * 4) / 100, Decimal(205 + n % 4 * 9) / 100) for n, day in enumerate(days)
    ]

    def request(name: str, header: str, rows: list[tuple[object, ...]]) -> imports.Request:
        return imports.Request(instance, stage.table(name, header, rows), ACTOR)

    imports.import_market_prices(request("market-prices.csv", "date,low,high", [*prices]))
    imports.import_quantities(
        request("nominations.csv", "retailer_id,date,quantity", nominations), NOMINATION
    )
    imports.import_quantities(request("backcasts.csv", "retailer_id,date,quantity", backcasts), BACKCAST)
    stage.say(
        f"Imported {today:%B}'s sample backcasts and prices. {cedar.name} nominates for 2,000 GJ a day."
    )

    morning = days[-1] + timedelta(1)
    stage.clock(f"{morning}T08:35")
    notice = cedar.fetch("NOTICE")[0].read_text("utf-8").splitlines()
    stage.say(f"{morning:%B} 1: its notice says: {notice[2]}")
    monitoring.record(instance, cedar.id, days[-1], "closed", ACTOR)
    stage.say("  Nobody answered the call, so the operator closed its account for that day.")
    stage.clock(f"{morning}T10:00")
    accounts.balance(instance, days[-1], ACTOR)
    cedar.fetch("BALANCE")
    _tell_trades(stage, cedar.id, [days[_COLD_DAY], days[_WARM_DAY], days[-1]])
    bill(instance, days[-1], ACTOR)
    stage.say(f"  The month's net is on its invoice: ${cedar.bill_file()[-1].total:,} before tax.")
    stage.say(f"See each day: gateway balance show {cedar.id} --home {instance.home}")


def _tell_trades(stage: Stage, retailer_id: str, days: list[date]) -> None:
    with stage.instance.database.read() as db:
        for row in (row for row in reports.account_days(db, retailer_id) if row["day"] in days):
            trade = f"sold it {row['sale']:,.1f}" if row["sale"] else f"bought {row['purchase']:,.1f}"
            stage.say(
                f"  {row['day']}: {row['imbalance']:+,.1f} GJ against a zone of {row['zone_high']}, "
                f"so we {trade} GJ at ${row['price']:.2f}."
            )
