"""Whether a home may be cut off. Days here are civil days: a gas day does not move the season's edges."""

from datetime import date, datetime, time
from decimal import Decimal
from typing import NamedTuple

from gateway.instance.market_time import DAY
from gateway.market.orders.terms import Winter
from gateway.store.field_orders import EVERYWHERE, Forecasts

WINTER, COLD, NO_FORECAST = "winter_protection", "cold_forecast", "no_forecast"

# Until this hour, the night that began the day before is not over.
_MORNING = time(8)


class Hold(NamedTuple):
    """Why work may not be done."""

    reason: str
    text: str


def protection(terms: Winter, residential: bool | None, day: date, low: Decimal | None) -> Hold | None:
    """What protects a site where no exception applies. A site not known to be a business is a home."""
    if residential is False:
        return None
    home = "a home" if residential else "a site that may be a home"
    if day in terms.season:
        first, last = (f"{d:%B} {d.day}" for d in map(_any_year, (terms.season.first, terms.season.last)))
        return Hold(WINTER, f"{home} may not be disconnected from {first} to {last} ({terms.section})")
    if terms.forecast_below is None:
        return None
    if low is None:
        return Hold(NO_FORECAST, f"{home} may not be disconnected without a forecast for the night of {day}")
    if low < terms.forecast_below:
        return Hold(
            COLD, f"{home} may not be disconnected when the night's forecast is {low} C ({terms.section})"
        )
    return None


def claimed_exception(terms: Winter, reason: str) -> str:
    return next((name for name, reasons in terms.exceptions.items() if reason in reasons), "")


def nights(moment: datetime) -> list[date]:
    """The coming night, and the last one too while it lasts."""
    return [moment.date(), *([moment.date() - DAY] if moment.time() < _MORNING else [])]


def lowest(forecasts: Forecasts, site_id: str, days: list[date]) -> Decimal | None:
    """The coldest of all that is known, or None if nothing is known of the first night."""
    lows = [
        [forecasts[key] for key in ((day, site_id), (day, EVERYWHERE)) if key in forecasts] for day in days
    ]
    return min(low for night in lows for low in night) if lows[0] else None


def _any_year(month_and_day: str) -> date:
    return date.fromisoformat(f"2000-{month_and_day}")
