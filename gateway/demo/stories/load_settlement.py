"""System load arrives for January, the daemon settles the month, and each retailer checks its files."""

from datetime import date, datetime, timedelta
from decimal import Decimal

from gateway.demo.received import Settled
from gateway.demo.stage import Retailer, Stage
from gateway.demo.stories.switch_and_bill import LOSS_CLASS, USAGE
from gateway.errors import Refused
from gateway.settlement.electric.imports import import_loss_factors, import_system_load

_LOSS_PERCENT = Decimal(3)
# What entered the zone for each kWh that was read: the losses, and a little that is unaccounted for.
_DELIVERED = Decimal("1.042")
# A winter's day, hour by hour, in percent of its mean.
_DAY = (
    82,
    79,
    78,
    78,
    80,
    88,
    102,
    112,
    110,
    105,
    103,
    102,
    101,
    100,
    100,
    103,
    112,
    122,
    121,
    117,
    112,
    105,
    96,
    88,
)
_WEEKEND_PERCENT = 93
_COLDEST_DAY = 19


def play(stage: Stage) -> None:
    starts = [datetime(2025, 1, 1) + timedelta(hours=n) for n in range(31 * 24)]
    kwh_a_weight = sum(USAGE) * _DELIVERED / sum(map(_weight, starts))
    flows = [(start, start + timedelta(hours=1), round(_weight(start) * kwh_a_weight, 2)) for start in starts]
    losses = [(LOSS_CLASS, date(2025, 1, 1), "", _LOSS_PERCENT)]
    stage.load(import_loss_factors, "loss-factors.csv", "loss_class,start,end,percent", losses)
    stage.load(import_system_load, "system-load.csv", "start,end,energy", flows)
    stage.say(
        f"Imported a made-up loss factor of {_LOSS_PERCENT}%, and made-up system load for January's "
        f"{len(flows)} hours. The month's initial settlement is due, so the daemon runs it."
    )
    bought = sum(_check(stage, retailer) for retailer in stage.retailers[:2])
    stage.say(
        f"  Together they buy {bought:,.2f} kWh, and {sum(kwh for _, _, kwh in flows):,} entered the zone. "
        "February's days wait for their system load."
    )
    stage.say("See it under Settlement in the console.")


def _weight(start: datetime) -> int:
    """Load is lower at weekends, and rises through a cold spell."""
    weekday = _WEEKEND_PERCENT if start.strftime("%w") in "06" else 100
    cold = 100 + 4 * max(0, 5 - abs(start.day - _COLDEST_DAY))
    return _DAY[start.hour] * weekday * cold


def _check(stage: Stage, retailer: Retailer) -> Decimal:
    hours, site_days = retailer.take("WSI", Settled), retailer.take("WSD", Settled)
    bought = sum((each.to_buy for each in hours), Decimal(0))
    if bought != sum(each.to_buy for each in site_days):
        raise Refused(f"the WSD of {retailer.name} does not add up to its WSI")
    stage.say(
        f"  {retailer.name}'s WSI comes to {bought:,.2f} kWh, of which "
        f"{sum(each.settled_ufe for each in hours):,.2f} is unaccounted for. "
        f"The {len(site_days)} site-days of its WSD add up to the same."
    )
    return bought
