"""Works out the bills that a page of sites is owed."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from gateway.billing.basis import gather, period_of, whole_of
from gateway.billing.corrections import differences
from gateway.billing.periods import Cut, Site, cuts, idle_end
from gateway.billing.terms import billing_terms
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.terms import meter_terms
from gateway.store import bills, reads, sites, unbilled
from gateway.store.bills import Bill
from gateway.store.database import Connection, Row
from gateway.tariffs import prices
from gateway.tariffs.charges import dump_lines
from gateway.tariffs.facts import dump_facts, load_facts
from rating.engine import Period, Rater
from rating.errors import RatingError
from rating.history import ratchets
from rating.money import as_integer, plain
from rating.periods import add_months, days_in_season

_MAX_SITUATIONS = 20_000
_new = tuple.__new__


class Outcome(NamedTuple):
    site_id: str
    resume_at: int
    set_aside: str | None
    bills: list[Bill]


class SiteBiller:
    def __init__(self, instance: Instance, end: date, today: date) -> None:
        self._instance, self._end = instance, end
        self._calendar, self._tariff, self._terms = (
            instance.calendar,
            instance.tariff,
            billing_terms(instance),
        )
        self._ratchets = {rate: ratchets(self._tariff, rate) for rate in self._tariff.rates}
        self._months = max((fact.months for fact in self._tariff.facts.values()), default=0)
        months = self._terms.under_billing_months
        self._collectable_after = add_months(today, -months) if months else None
        self._rater = Rater(self._tariff)
        self._prices: object = {}
        self._most = {rate: meter_terms(instance).most(rate) for rate in self._tariff.rates}
        self._like: dict[Hashable, tuple[Outcome, Period]] = {}

    def page(self, db: Connection, page: Sequence[Row]) -> Iterator[Outcome]:
        if (supplied := prices.supplied(db)) != self._prices:
            self._rater, self._prices = Rater(self._tariff, supplied), supplied
        calendar, site_ids = self._calendar, [row[0] for row in page]
        service, states = sites.service_of(db, site_ids), sites.states_of(db, site_ids)
        firsts = {site_id: calendar.day_of(from_at) for site_id, from_at, _ in page}
        billed = _billed(db, firsts)
        # The parts of one read or month share its peak and its price, so they are looked at together.
        wider = {
            site_id: whole[0]
            for site_id, found in billed.items()
            if (whole := whole_of(load_facts(found[0].facts))) and whole[0] < found[0].start
        }
        billed |= _billed(db, wider)
        firsts |= {site_id: min(firsts[site_id], found[0].start) for site_id, found in billed.items()}
        # Only a rate with a ratchet needs the reads of the months before.
        since = {
            site_id: add_months(first, -self._months - 2)
            if any(self._ratchets[s.rate] for s in states[site_id])
            else first
            for site_id, first in firsts.items()
        }
        held: dict[str, list[Row]] = {}
        for first, group in _by_value(since).items():
            held |= reads.overlapping(db, group, calendar.start_of(first) - 1)
        released, added = unbilled.releases(db, site_ids), cache(lambda: sites.get_many(db, site_ids))
        for site_id, from_at, _ in page:
            first, own = firsts[site_id], held.get(site_id, [])
            situation = (
                None
                if site_id in billed
                else _situation(first, service[site_id][-1], states[site_id][-1], own)
            )
            try:
                if like := self._like.get(situation):
                    yield self._alike(like, own[-1], released.get(site_id, date.min))
                    continue
                site = Site(site_id, service[site_id], states[site_id], own, billed.get(site_id, []))
                outcome = self._site(site, first, released.get(site_id, date.min), added)
                if situation and own[0][1] <= calendar.start_of(first):
                    self._remember(situation, outcome, own[-1])
                yield outcome
            except RatingError as error:
                yield Outcome(site_id, from_at, str(error), [])

    def _remember(self, situation: Hashable, outcome: Outcome, read: Row) -> None:
        """Most sites owe one bill, for their last read. Others placed alike differ only in its usage."""
        if len(outcome.bills) == 1 and len(self._like) < _MAX_SITUATIONS:
            [bill], start_of = outcome.bills, self._calendar.start_of
            if (start_of(bill.start), start_of(bill.end)) == read[1:3] and not self._ratchets[bill.rate]:
                self._like[situation] = outcome, period_of(bill.start, bill.end, None, load_facts(bill.facts))

    def _alike(self, like: tuple[Outcome, Period], read: Row, released: date) -> Outcome:
        (_, resume_at, set_aside, [bill]), period = like
        _, retailer_id, start, end, rate, _, estimated, facts = bill[:8]
        usage = Decimal(read[3])
        rated = self._rate(rate, _new(Period, (start, end, usage, *period[3:])), released)
        own = read[0], retailer_id, start, end, rate, plain(usage), estimated, facts, *rated, None, None
        return _new(Outcome, (read[0], resume_at, set_aside, [_new(Bill, own)]))

    def _site(self, site: Site, first: date, released: date, listed: Callable[[], dict[str, Row]]) -> Outcome:
        first = max(first, site.service[0].start)
        first_read = self._calendar.day_of(site.reads[0].start_at) if site.reads else date.max
        began = site.service[0].start
        if began == sites.ALWAYS and first < first_read:
            known = min(listed()[site.id].added_on, first_read, *(bill.start for bill in site.billed[:1]))
            first = max(first, known)
        due, unread, waiting, reached = [], [], [], first
        for cut in cuts(self._calendar, site, first, self._end_for(site)):
            reached = cut.end
            if not cut.state.energized and not self._used(site, cut):
                since = listed()[site.id].added_on if began == sites.ALWAYS else began
                until = idle_end(self._tariff, self._terms, site, cut, since)
                if until is None:
                    waiting.append(cut.start)
                elif until > cut.start:
                    due.append(cut._replace(end=until))
            elif cut.read or not self._tariff.rates[cut.state.rate].metered:
                due.append(cut)
            else:
                unread.append(cut)
        if unread and site.reads and unread[0].end <= first_read:
            # Days before both a site's import and its first read were another system's to bill.
            unread = [cut for cut in unread if cut.end > min(listed()[site.id].added_on, first_read)]
        resume = min([reached, *waiting, *(cut.start for cut in unread[:1])])
        resume = min([resume, *(cut.whole[0] for cut in due if cut.whole[1] > resume)])
        rated = [self._bill(site, cut, released) for cut in due]
        added = differences(rated, site.billed, self._collectable_after)
        return Outcome(site.id, self._calendar.start_of(resume), self._why_unread(unread, reached), added)

    def _end_for(self, site: Site) -> date:
        """Whatever was billed is checked to its end, or its new read's, even by a run that stops short."""
        if not site.billed:
            return self._end
        last: date = site.billed[-1].end
        end_at = self._calendar.start_of(last)
        over = (self._calendar.day_of(r.end_at) for r in site.reads if r.start_at < end_at < r.end_at)
        return max(self._end, last, *over)

    def _used(self, site: Site, cut: Cut) -> bool:
        start_at, end_at = map(self._calendar.start_of, cut[:2])
        return cut.read and any(
            Decimal(read.usage) for read in site.reads if read.start_at < end_at and read.end_at > start_at
        )

    def _why_unread(self, unread: list[Cut], reached: date) -> str | None:
        """The days since the last read are no fault until there are too many."""
        gaps = list(unread)
        while gaps and gaps[-1].end == reached:
            reached = gaps.pop().start
        if gaps:
            days = sum((cut.end - cut.start).days for cut in gaps)
            return f"no read or estimate for {days} days between {gaps[0].start} and {gaps[-1].end - DAY}"
        days = 0
        for cut in unread:
            season = self._tariff.rates[cut.state.rate].season
            days += days_in_season(cut.start, cut.end, season) if season else (cut.end - cut.start).days
        if days and days >= self._terms.unread_days:
            return f"no read or estimate for {days} days between {unread[0].start} and {unread[-1].end - DAY}"
        return None

    def _bill(self, site: Site, cut: Cut, released: date) -> Bill:
        with_retailer = cut.retailer_id != self._instance.settings.default_supplier
        rate = self._tariff.rate_for(cut.state.rate, retailer=with_retailer)
        changes = [row.start for row in (*site.service, *site.states)]
        usage, estimated, facts = gather(
            self._calendar, self._tariff, self._ratchets[rate], site.reads, cut, changes
        )
        rated = self._rate(rate, period_of(cut.start, cut.end, usage, facts), released)
        used = None if usage is None else plain(usage)
        return Bill(
            site.id, cut.retailer_id, cut.start, cut.end, rate, used, estimated, dump_facts(facts), *rated
        )

    def _rate(self, rate: str, period: Period, released: date) -> tuple[str, int]:
        """The stored lines, and their cents."""
        start, end, usage = period[:3]
        if usage and usage > self._most[rate] * (end - start).days and end > released:
            raise RatingError(
                f"{plain(usage)} {self._tariff.unit} from {start} is more than {self._most[rate]} a day; "
                "correct the read, or confirm it with `gateway bill release`"
            )
        lines, subtotal, _ = self._rater.rate(rate, period)
        return dump_lines(lines), as_integer(subtotal)


def _situation(first: date, served: Row, state: Row, held: Sequence[Row]) -> Hashable:
    """All that shapes a site's periods, if it is energized and nothing changes within them."""
    if not 0 < len(held) <= 2 or served[1] > first or state[1] > first or not state[3]:
        return None
    return first, served[2], state[2:], held[0][1:3], held[-1][1:3], held[-1][4:6]


def _billed(db: Connection, firsts: dict[str, date]) -> dict[str, list[Row]]:
    found: dict[str, list[Row]] = {}
    for first, group in _by_value(firsts).items():
        found |= bills.periods(db, group, first)
    return found


def _by_value(days: dict[str, date]) -> dict[date, list[str]]:
    groups: dict[date, list[str]] = {}
    for site_id, day in days.items():
        groups.setdefault(day, []).append(site_id)
    return groups
