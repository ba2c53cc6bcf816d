"""Firm, seasonal and interruptible volumes at one meter."""

from decimal import Decimal

from rating.lines import Period
from rating.periods import DAY, days_in_season
from rating.quantities import measure
from rating.tariff import Tariff


def stacked(tariff: Tariff, rate: str, period: Period) -> list[tuple[str, Period]]:
    """Share each day's usage among the rates at one meter. The last rate in season takes what is left."""
    stacking, facts = tariff.stacking, period.facts
    tiers = (
        [(t.rate, t.volume) for t in stacking.tiers if t.volume in facts and t.rate != rate]
        if stacking
        else []
    )
    if not stacking or not tiers or period.usage is None:
        return [(rate, period)]
    days = (period.end - period.start).days
    volumes = {code: measure(tariff, name, facts).value for code, name in [(rate, stacking.volume), *tiers]}
    shares: dict[str, list[Decimal]] = {code: [] for code in volumes}
    for n, left in enumerate(period.daily or [period.usage / days] * days):
        day = period.start + DAY * n
        seasons = {code: tariff.rates[code].season for code in volumes}
        available = [c for c, s in seasons.items() if c == rate or not s or days_in_season(day, day + DAY, s)]
        for code, volume in volumes.items():
            taken = (
                Decimal(0) if code not in available else left if code == available[-1] else min(left, volume)
            )
            shares[code].append(taken)
            left -= taken
    return [
        (
            code,
            period._replace(
                usage=sum(daily, Decimal(0)), daily=daily, facts={**facts, stacking.volume: volumes[code]}
            ),
        )
        for code, daily in shares.items()
    ]
