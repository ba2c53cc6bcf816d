"""Gas as a method of settlement. A retailer's unaccounted-for gas is Rider H on its load (Apex 13.1(3))."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from functools import cache

from gateway.errors import Refused
from gateway.gas.balancing import accounts, computed, making_good
from gateway.gas.balancing.figures import BACKCAST
from gateway.gas.balancing.terms import balances, balancing_terms
from gateway.gas.quantities import last_ended
from gateway.instance.home import Instance
from gateway.meter.weather.degree_days import NoTemperature, Weather
from gateway.meter.weather.terms import weather_terms
from gateway.progress import Progress
from gateway.settlement.gas.loads import PLACES, Loads, SiteDay
from gateway.settlement.method import Keep, Method, Totals
from gateway.settlement.results import energy
from gateway.settlement.stages import ADJUSTMENT, DAILY, FINAL, INITIAL, INTERIM, Asked
from gateway.store import counters, settlement, sites, temperatures
from gateway.store.database import Connection
from gateway.store.settlement import Run, Share

# The ordinal of the first day that the daemon saw to.
BEGAN = "gas settled from"
_FIGURES = {DAILY: BACKCAST, INITIAL: "S1", INTERIM: "S2", FINAL: "S3", ADJUSTMENT: "S3"}


class _Tally:
    """Each retailer's load and unaccounted-for gas by day. Rounding is carried from site to site."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._rider = cache(self._rider_on)
        self.loads: Counter[tuple[date, str]] = Counter()

    def add(self, page: Iterable[SiteDay]) -> None:
        for each in page:
            self.loads[each.day, each.retailer_id] += each.load

    def add_with_ufe(self, page: Iterable[SiteDay]) -> list[int]:
        ufe = []
        for each in page:
            before = self.loads[each.day, each.retailer_id]
            self.loads[each.day, each.retailer_id] = before + each.load
            ufe.append(self._ufe(each.day, before + each.load) - self._ufe(each.day, before))
        return ufe

    def shares(self) -> list[Share]:
        start_of = self._instance.calendar.start_of
        return [
            Share(start_of(day), retailer_id, "", day, load, loss=0, ufe=self._ufe(day, load), exported=0)
            for (day, retailer_id), load in sorted(self.loads.items())
        ]

    def _ufe(self, day: date, load: int) -> int:
        """A half rounds up."""
        above, below = self._rider(day)
        return (2 * load * above + below) // (2 * below)

    def _rider_on(self, day: date) -> tuple[int, int]:
        percent = (
            balancing_terms(self._instance).unaccounted_on(day) if balances(self._instance) else Decimal(0)
        )
        return (percent / 100).as_integer_ratio()


def first_day(instance: Instance, db: Connection) -> date | None:
    """The calendar begins when temperatures first come, or with an earlier day that waits to be balanced.

    It runs where the terms balance retailers' gas, or there is a settlement.toml.
    """
    if not temperatures.last_serial(db) or not (balances(instance) or instance.has_topic("settlement")):
        return None
    began = counters.get(db, BEGAN)
    first = date.fromordinal(began) if began else last_ended(instance, db)
    return min([first, *computed.nominated_and_waiting(db)])


def _lacks(instance: Instance, db: Connection, asked: Asked) -> list[str]:
    missing = set(asked.days) - temperatures.actual_days(db, asked.start, asked.end)
    lacking = [str(NoTemperature(missing))] if missing else []
    if asked.stage != DAILY and asked.days[-1] > (ended := last_ended(instance, db)):
        lacking.append(f"gas day {asked.days[-1]} has not ended; the last that has is {ended}")
    return lacking


def _work_out(instance: Instance, db: Connection, asked: Asked, keep: Keep, progress: Progress) -> Totals:
    loads, tally = Loads(instance, db, asked.start, asked.end, Weather(instance, db)), _Tally(instance)
    by_site = asked.stage != DAILY or sites.count(db) <= weather_terms(instance).backcast_by_site_up_to
    modelled: set[str] = set()
    for page in loads.backcast(progress) if asked.stage == DAILY else loads.settled(progress):
        if by_site:
            _keep(keep, page, tally.add_with_ufe(page))
            modelled.update(each.site_id for each in page if each.estimated)
        else:
            tally.add(page)
    notes = []
    if modelled and asked.stage != DAILY:
        notes.append(
            f"Sites with days that no actual read covers: {len(modelled):,}, such as {min(modelled)}"
        )
    if not balances(instance):
        notes.append(f"The terms of {instance.terms.name} balance no retailer's gas, so `ufe` is 0")
    return Totals(tally.shares(), notes)


def _keep(keep: Keep, page: Sequence[SiteDay], ufe: Sequence[int]) -> None:
    from gateway.settlement import site_days

    keep(
        site_days.page(
            site_id=[each.site_id for each in page],
            day=[each.day.toordinal() for each in page],
            retailer_id=[each.retailer_id for each in page],
            load=[each.load for each in page],
            ufe=ufe,
            estimated=[each.estimated for each in page],
            reads=[each.reads for each in page],
        )
    )


def _published(instance: Instance, db: Connection, run: Run, shares: Sequence[Share]) -> None:
    if not balances(instance):
        return
    days = [each.day for each in settlement.settled_days(db, run.start, run.end) if each.run_id == run.id]
    loads = {(each.retailer_id, each.day): energy(each.load, run.places) for each in shares}
    computed.put(db, _FIGURES[run.stage], days, loads)
    if run.stage == DAILY:
        for retailer_id, first in computed.enter_backcasts(instance, db, days).items():
            if held_up := accounts.rework(instance, db, retailer_id, first, run.actor).held_up:
                raise Refused(f"{retailer_id} could not be balanced again: {held_up}; nothing was stored")
    else:
        computed.await_settlement(db, days)
        making_good.enter_computed(instance, db, run.actor)


def _days_ahead(instance: Instance) -> int:
    """A rate's fit is as of the end of the month."""
    return 31


GAS = Method(
    PLACES, "weather", (INITIAL, INTERIM, FINAL), first_day, _lacks, _work_out, _days_ahead, _published
)
