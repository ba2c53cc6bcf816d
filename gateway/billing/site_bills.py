"""Works out the bills that a page of sites is owed."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from gateway import prices
from gateway.billing.basis import gather, period_of
from gateway.billing.corrections import differences
from gateway.billing.periods import Cut, Site, cuts, idle_end
from gateway.billing.terms import billing_terms
from gateway.charges import dump_lines
from gateway.facts import dump_facts
from gateway.instance import Instance
from gateway.market_time import DAY
from gateway.meter.terms import meter_terms
from gateway.store import bills, reads, sites, unbilled
from gateway.store.bills import Bill
from gateway.store.database import Connection, Row
from rating.engine import Rater
from rating.errors import RatingError
from rating.history import ratchets
from rating.money import as_integer, plain
from rating.periods import add_months, days_in_season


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
        self._most = meter_terms(instance).most

    def page(self, db: Connection, page: Sequence[Row]) -> Iterator[Outcome]:
        if (supplied := prices.supplied(db)) != self._prices:
            self._rater, self._prices = Rater(self._tariff, supplied), supplied
        calendar, site_ids = self._calendar, [row[0] for row in page]
        service, states = sites.service_of(db, site_ids), sites.states_of(db, site_ids)
        firsts = {site_id: calendar.day_of(from_at) for site_id, from_at, _ in page}
        billed: dict[str, list[Row]] = {}
        for first, group in _by_value(firsts).items():
            billed |= bills.periods(db, group, first)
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
        released = unbilled.releases(db, site_ids)
        for site_id, from_at, _ in page:
            site = Site(
                site_id, service[site_id], states[site_id], held.get(site_id, []), billed.get(site_id, [])
            )
            try:
                yield self._site(db, site, firsts[site_id], released.get(site_id, date.min))
            except RatingError as error:
                yield Outcome(site_id, from_at, str(error), [])

    def _site(self, db: Connection, site: Site, first: date, released: date) -> Outcome:
        first = max(first, site.service[0].start)
        if first == sites.ALWAYS:
            added = sites.get_many(db, [site.id])[site.id].added_on
            first = min([added, *(self._calendar.day_of(read.start_at) for read in site.reads[:1])])
        # Whatever was billed is checked to its end, even by a run that stops short of it.
        end = max(self._end, site.billed[-1].end) if site.billed else self._end
        due, unread, waiting, reached = [], [], [], first
        for cut in cuts(self._calendar, site, first, end):
            reached = cut.end
            if not cut.state.energized and not cut.read:
                until = idle_end(self._tariff, self._terms, site, cut)
                if until is None:
                    waiting.append(cut.start)
                elif until > cut.start:
                    due.append(self._bill(site, cut._replace(end=until), released))
            elif cut.read or not self._tariff.rates[cut.state.rate].metered:
                due.append(self._bill(site, cut, released))
            else:
                unread.append(cut)
        if unread:
            unread = self._ours(db, site, unread)
        resume = min([reached, *waiting, *(cut.start for cut in unread[:1])])
        added = differences(due, site.billed, self._collectable_after)
        return Outcome(site.id, self._calendar.start_of(resume), self._why_unread(unread, reached), added)

    def _ours(self, db: Connection, site: Site, unread: list[Cut]) -> list[Cut]:
        """Days before both a site's import and its first read were another system's to bill."""
        if not site.reads:
            return unread
        begins = min(
            sites.get_many(db, [site.id])[site.id].added_on, self._calendar.day_of(site.reads[0].start_at)
        )
        return [cut for cut in unread if cut.end > begins]

    def _why_unread(self, unread: list[Cut], reached: date) -> str | None:
        """The days since the last read are no fault until there are too many."""
        days = 0
        for cut in unread:
            season = self._tariff.rates[cut.state.rate].season
            days += days_in_season(cut.start, cut.end, season) if season else (cut.end - cut.start).days
        if days and (days >= self._terms.unread_days or unread[-1].end < reached):
            return f"no read or estimate for {days} days between {unread[0].start} and {unread[-1].end - DAY}"
        return None

    def _bill(self, site: Site, cut: Cut, released: date) -> Bill:
        with_retailer = cut.retailer_id != self._instance.settings.default_supplier
        rate = self._tariff.rate_for(cut.state.rate, retailer=with_retailer)
        usage, estimated, facts = gather(self._calendar, self._tariff, self._ratchets[rate], site.reads, cut)
        most = self._most(rate)
        if usage and usage > most * (cut.end - cut.start).days and cut.end > released:
            raise RatingError(
                f"{plain(usage)} {self._tariff.unit} from {cut.start} is more than {most} a day; "
                "correct the read, or confirm it with `gateway bill release`"
            )
        lines, subtotal, _ = self._rater.rate(rate, period_of(cut.start, cut.end, usage, facts))
        used = None if usage is None else plain(usage)
        return Bill(
            site.id, cut.retailer_id, cut.start, cut.end, rate, used, estimated,
            dump_facts(facts), dump_lines(lines), as_integer(subtotal),
        )  # fmt: skip


def _by_value(days: dict[str, date]) -> dict[date, list[str]]:
    groups: dict[date, list[str]] = {}
    for site_id, day in days.items():
        groups.setdefault(day, []).append(site_id)
    return groups
