"""What a bill was rated on, in a form that is stored with it and sent in its bill file."""

from collections.abc import Collection, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.billing.peaks import Peaks
from gateway.billing.periods import BillingPeriod, Cut, Days, Site, billing_periods
from gateway.instance.market_time import DAY, MarketCalendar
from gateway.meter.shares import Shares
from gateway.meter.totals import is_interval, totalled
from gateway.sites.timeline import Timeline
from gateway.store import sites
from gateway.store.reads import Read
from gateway.store.sites import ALWAYS, Service, State
from gateway.tariffs.facts import load_facts
from rating.engine import Period
from rating.history import Reading, history_facts, ratchets
from rating.quantities import Facts
from rating.tariff import FactValue, Tariff

_ZERO = Decimal(0)
_SHARE_PLACES = Decimal("1e-12")
_ALWAYS_IN_USE = Timeline(
    sites.Site("", None, "", "", "", ALWAYS), [Service("", ALWAYS, "")], [State("", ALWAYS, "", True, "")]
)


class Basis(NamedTuple):
    """`usage` is None for days with no read."""

    usage: Decimal | None
    estimated: bool
    facts: dict[str, FactValue]


class Needs(NamedTuple):
    """What a rate's charges draw from the reads, besides usage."""

    peak: bool
    ratchets: Sequence[str]
    blocks: bool


def needs_of(tariff: Tariff, rate: str) -> Needs:
    blocks = any(charge.above or charge.up_to for charge in tariff.charges(rate).values())
    return Needs(Peaks(tariff).count_for(rate), ratchets(tariff, rate), blocks)


class Gatherer:
    """The basis of each of one site's bills. A `doubted` period counts for ratchets only as it was billed."""

    def __init__(self, tariff: Tariff, peaks: Peaks, site: Site, doubted: Collection[Days]) -> None:
        self._tariff = tariff
        self._peaks = peaks
        self._site = site
        self._doubted = doubted
        self._readings: dict[Days, list[Reading]] = {}

    def basis(self, cut: Cut, needs: Needs, *, retailer: bool) -> Basis:
        shares = self._site.shares
        facts = self._tariff.facts_for(load_facts(cut.state.facts), retailer=retailer)
        if cut.period:
            facts = self._with_peak(facts, cut.period.reads, needs)
        if needs.ratchets:
            facts |= ratcheted(self._tariff, needs.ratchets, self._history(cut), cut.whole, facts)
        if not cut.state.energized:
            if needs.ratchets and not any(name in facts for name in self._peaks.names):
                facts |= dict.fromkeys(self._peaks.names, _ZERO)
            facts["energized"] = False
        is_whole = cut.whole == (cut.start, cut.end)
        if not is_whole:
            facts["read_first_day"] = str(cut.whole.start)
            facts["read_last_day"] = str(cut.whole.end - DAY)
        if not cut.period:
            return Basis(None, False, facts)
        start_at = shares.calendar.start_of(cut.start)
        end_at = shares.calendar.start_of(cut.end)
        inside = _touching(self._site.reads, start_at, end_at)
        usage = shares.usage(inside, start_at, end_at)
        if needs.blocks and usage and not is_whole:
            facts["block_share"] = _block_share(self._site, cut.period, usage)
        several = len(inside) > 1 or any(read.intervals for read in inside)
        if several and any(map(is_interval, inside)) and cut.part and cut.part.of_intervals:
            facts |= {
                f"usage_{day}": usage_in(shares, inside, Days(day, day + DAY))
                for day in _days(cut.start, cut.end)
            }
        estimated = any(read.estimated or read.start_at < start_at or read.end_at > end_at for read in inside)
        return Basis(usage, estimated, facts)

    def _with_peak(self, given: Facts, reads: Sequence[Read], needs: Needs) -> dict[str, FactValue]:
        """A peak imported with the site, in whichever unit, never hides a read's or a higher average."""
        peaks = self._peaks
        own = peaks.at_least(self._site.shares, reads) if needs.peak else peaks.stated(reads)
        has_rival = own and any(name in given for name in peaks.names)
        if has_rival and (peaks.stated(reads) or peaks.size(own) > peaks.size(given)):
            given = {name: value for name, value in given.items() if name not in peaks.names}
        return {**given, **own}

    def _history(self, cut: Cut) -> list[Reading]:
        shares = self._site.shares
        found: list[Reading] = []
        for period in self._site.periods:
            if period is cut.period:
                found += self._peaks.readings(shares, period, estimates=True)
            elif period.days in self._doubted:
                found += self._as_billed(period.days)
            elif period.days.start < cut.whole.end:
                if period.days not in self._readings:
                    self._readings[period.days] = list(self._peaks.readings(shares, period))
                found += self._readings[period.days]
        return found

    def _as_billed(self, days: Days) -> list[Reading]:
        """A bill for all of a period that is marked as estimated rests on an estimate, and not on a share."""
        billed = [bill for bill in self._site.billed if days.overlaps(bill.start, bill.end)]
        if not billed or (len(billed) == 1 and billed[0].estimated):
            return []
        usage = sum((Decimal(bill.usage or 0) for bill in billed), _ZERO)
        return [Reading(*days, usage, max((load_facts(bill.facts) for bill in billed), key=self._peaks.size))]


def readings_of(calendar: MarketCalendar, tariff: Tariff, reads: Sequence[Read]) -> list[Reading]:
    """What reads leave for ratchets, where the site's timeline is not at hand."""
    shares = Shares(calendar, tariff, _ALWAYS_IN_USE)
    peaks = Peaks(tariff)
    periods = billing_periods(shares, totalled(shares, reads), ())
    return [reading for period in periods for reading in peaks.readings(shares, period)]


def period_of(start: date, end: date, usage: Decimal | None, facts: Facts) -> Period:
    if not facts:
        return Period(start, end, usage, facts)
    daily = None
    if f"usage_{start}" in facts:
        daily = [Decimal(facts.get(f"usage_{day}", 0)) for day in _days(start, end)]
    share = Decimal(facts["block_share"]) if "block_share" in facts else None
    return Period(
        start, end, usage, facts, facts.get("energized", True) is True, whole_of(facts), daily, share
    )


def whole_of(facts: Facts) -> Days | None:
    """The billing period or month, if the bill is for only part of it."""
    if "read_first_day" not in facts:
        return None
    first, last = (date.fromisoformat(str(facts[name])) for name in ("read_first_day", "read_last_day"))
    return Days(first, last + DAY)


def usage_in(shares: Shares, reads: Sequence[Read], days: Days) -> Decimal:
    start_at = shares.calendar.start_of(days.start)
    end_at = shares.calendar.start_of(days.end)
    return shares.usage(_touching(reads, start_at, end_at), start_at, end_at)


def _touching(reads: Sequence[Read], start_at: int, end_at: int) -> list[Read]:
    return [read for read in reads if read.start_at < end_at and read.end_at > start_at]


def ratcheted(
    tariff: Tariff, names: Sequence[str], readings: Sequence[Reading], days: Days, given: Facts
) -> Facts:
    """One that is `given` higher stands."""
    found = history_facts(tariff, names, readings, *days)
    return {name: max(Decimal(value), Decimal(given.get(name, 0))) for name, value in found.items()}


def _block_share(site: Site, period: BillingPeriod, usage: Decimal) -> Decimal:
    """A period's blocks go with its usage. A month that is partly read has only those of its read days."""
    total = sum(usage_in(site.shares, site.reads, part.days) for part in period.parts) or usage
    read_days = sum(part.days.length for part in period.parts)
    return (usage * read_days / (total * period.days.length)).quantize(_SHARE_PLACES)


def _days(start: date, end: date) -> list[date]:
    return [start + DAY * n for n in range((end - start).days)]
