"""A gas estimate from the site's weather model (Apex service rule 5.1)."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.coverage import Unread
from gateway.meter.terms import meter_terms
from gateway.meter.weather.degree_days import Weather
from gateway.meter.weather.models import Models, Site, exposure, history_of
from gateway.sites.timeline import Timeline
from gateway.store.database import Connection
from gateway.store.reads import Read

# The latest days' temperatures are often not in yet. The others stand for them, if they are this share.
_LEAST_KNOWN = 0.75


class Estimator:
    def __init__(self, instance: Instance, db: Connection) -> None:
        self._models = Models(instance, db)
        self._weather = Weather(instance, db, or_forecast=True)
        self._least_days = meter_terms(instance).estimates.least_days

    def usage(
        self, db: Connection, timeline: Timeline, actual: Sequence[Read], gap: Unread, as_of: date
    ) -> Decimal | None:
        """None if the reads or the gap have too few temperatures. `actual` are those of the gap's meter."""
        site_id = timeline.site.id
        situation = self._models.situations(db, {site_id: timeline}, as_of, as_of)[site_id]
        site = Site(timeline, situation, history_of(site_id, actual))
        known = exposure(self._weather, site.situation, gap.start_at, gap.end_at)
        parts = [self._weather.parts(*period) for period in site.situation.in_use(gap.start_at, gap.end_at)]
        days = sum(part for each in parts for part in each.values())
        if not known.days or known.days < days * _LEAST_KNOWN:
            return None
        if self._models.sums(site, as_of).days < self._least_days:
            return None
        fit = self._models.fit(db, site, as_of, as_of - DAY)
        return Decimal(fit.use(known.days, known.degree_days) * days / known.days)
