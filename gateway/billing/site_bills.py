"""Works out the bills that a page of sites is owed: load, cut into periods, rate, doubt, compare."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.billing.basis import Basis, Gatherer, needs_of, period_of, usage_in
from gateway.billing.corrections import Lines, corrections, essence
from gateway.billing.doubts import Doubt, Doubter, unusual
from gateway.billing.due import due_periods
from gateway.billing.loading import Page, load_page
from gateway.billing.peaks import Peaks
from gateway.billing.periods import Cut, Days, Site
from gateway.billing.terms import BillingTerms, billing_terms
from gateway.billing.time_limit import is_too_old, why_dropped
from gateway.instance.home import Instance
from gateway.meter.terms import meter_terms
from gateway.store.bills import Bill, with_lines
from gateway.store.database import Connection
from gateway.store.unbilled import Queued
from gateway.tariffs.charges import stored
from gateway.tariffs.facts import dump_facts
from rating.engine import Rater
from rating.errors import RatingError
from rating.lines import Rated
from rating.money import as_integer, plain
from rating.periods import add_months
from rating.prices import MissingPrice, Supplied
from rating.quantities import MissingFact
from rating.tariff import Tariff

_REASONS_SHOWN = 4


class Rules(NamedTuple):
    """What a run bills by. It is fixed as the run begins, and the same in each of its processes."""

    tariff: Tariff
    terms: BillingTerms
    most_a_day: dict[str, Decimal]
    end: date
    collectable_after: date | None


class Outcome(NamedTuple):
    """A page's cancels and bills, and where they leave its sites in the queue.

    The rest are by site: the doubts that hold a period, what is only unusual, and what is too old to collect.
    """

    bills: list[Bill]
    left: list[Queued]
    doubts: dict[str, list[Doubt]]
    unusual: dict[str, str]
    dropped: dict[str, str]


class _Verdict(NamedTuple):
    """One site's bills as they should be, and the days that are held, with why."""

    due: list[Bill]
    held: list[Cut]
    faults: list[str]
    doubts: list[Doubt]
    notes: list[str]


def no_outcome() -> Outcome:
    return Outcome([], [], {}, {}, {})


def rules_of(instance: Instance, tariff: Tariff, end: date, today: date) -> Rules:
    terms = billing_terms(instance)
    most_a_day = {rate: meter_terms(instance).most(rate) for rate in tariff.rates}
    months = terms.under_billing_months
    return Rules(tariff, terms, most_a_day, end, add_months(today, -months) if months else None)


class SiteBiller:
    def __init__(self, instance: Instance, rules: Rules) -> None:
        tariff = rules.tariff
        self._calendar = instance.calendar
        self._default_supplier = instance.settings.default_supplier
        self._rules = rules
        self._needs = {rate: needs_of(tariff, rate) for rate in tariff.rates}
        self._ratchet_months = max((fact.months for fact in tariff.facts.values()), default=0)
        # Read periods do not keep to months, so two more are loaded than any ratchet looks back.
        self._months_of_reads = {
            rate: self._ratchet_months + 2 for rate, needs in self._needs.items() if needs.ratchets
        }
        self._peaks = Peaks(tariff)
        self._doubter = Doubter(tariff, self._peaks, rules.terms.doubt, rules.most_a_day)
        self._prices: Supplied = {}
        self._rater = Rater(tariff)

    def page(self, db: Connection, queued: Sequence[Queued]) -> Outcome:
        return self.work_out(self.load(db, queued))

    def load(self, db: Connection, queued: Sequence[Queued]) -> Page:
        return load_page(
            db, self._calendar, self._rules.tariff, queued, self._months_of_reads, self._rules.end
        )

    def work_out(self, page: Page) -> Outcome:
        if page.prices != self._prices:
            self._prices = page.prices
            self._rater = Rater(self._rules.tariff, page.prices)
        outcome = no_outcome()
        for site in page.sites:
            self._add_site(outcome, site, page.lines)
        return outcome

    def _add_site(self, outcome: Outcome, site: Site, lines: Lines) -> None:
        """A held period is neither billed nor cancelled, and the site's other periods go on."""
        rules = self._rules
        site_id = site.queued.site_id
        due = due_periods(rules.tariff, rules.terms, site, rules.end)
        verdict = _Verdict([], [], due.faults, [due.doubt] if due.doubt else [], [])
        self._judge(verdict, site, due.cuts, lines)
        waits_from = [due.resume, *[cut.whole.start for cut in verdict.held]]
        dropped = []
        if not site.billed:
            outcome.bills.extend(verdict.due)
        for correction in corrections(verdict.due, site.billed) if site.billed else ():
            if any(correction.days.overlaps(cut.start, cut.end) for cut in verdict.held):
                waits_from.append(correction.days.start)
            elif correction.only_merges(lines):
                continue
            elif is_too_old(site, correction, rules.collectable_after):
                dropped.append(why_dropped(correction))
            else:
                outcome.bills.extend(correction.entries(lines))
        set_aside = None
        if verdict.doubts or verdict.faults:
            set_aside = _listed([*map(str, verdict.doubts), *verdict.faults])
            outcome.doubts[site_id] = list(dict.fromkeys(verdict.doubts))
        if verdict.notes:
            outcome.unusual[site_id] = _listed(verdict.notes)
        if dropped:
            outcome.dropped[site_id] = ". ".join(dropped)
        outcome.left.append(Queued(site_id, self._calendar.start_of(min(waits_from)), set_aside))

    def _judge(self, verdict: _Verdict, site: Site, cuts: Sequence[Cut], lines: Lines) -> None:
        """Rates each cut in order, so that a peak in doubt is known before it could set a ratchet."""
        tariff = self._rules.tariff
        doubted: set[Days] = set()
        gatherer = Gatherer(tariff, self._peaks, site, doubted)
        new: list[Bill] = []
        standing = set(map(essence, site.billed))
        for cut in cuts:
            retailer = cut.retailer_id != self._default_supplier
            rate = tariff.rate_for(cut.state.rate, retailer=retailer)
            if rate not in tariff.rates and (kept := _as_billed(site, cut, lines)):
                verdict.due.append(kept)
                continue
            try:
                _check_billable(tariff, cut, rate)
                basis = gatherer.basis(cut, self._needs[rate], retailer=retailer)
                rated = self._rate(cut, rate, basis)
            except RatingError as error:
                verdict.held.append(cut)
                verdict.faults.append(_with_remedy(error, cut))
                continue
            bill = _bill(site, cut, rate, basis, rated)
            if standing and essence(bill) in standing:
                verdict.due.append(bill)
                continue
            doubts = list(self._doubts(site, cut, rate, basis, rated, doubted))
            doubts += self._doubter.of_amount(site, bill, new)
            if holding := [doubt for doubt in doubts if doubt.holds(site)]:
                verdict.held.append(cut)
                verdict.doubts.extend(holding)
                if any(doubt.is_about(cut.whole) for doubt in holding):
                    doubted.add(cut.whole)
            else:
                verdict.due.append(bill)
                new.append(bill)
                verdict.notes.extend([doubt.cause for doubt in doubts if not doubt.remedy])

    def _rate(self, cut: Cut, rate: str, basis: Basis) -> Rated:
        """A deemed price joins the facts, since no line of the bill file would show it."""
        period = period_of(cut.start, cut.end, basis.usage, basis.facts)
        rated = self._rater.rate(rate, period)
        if self._prices:
            basis.facts.update(self._rater.deemed_prices(rate, period, rated.lines))
        return rated

    def _doubts(
        self, site: Site, cut: Cut, rate: str, basis: Basis, rated: Rated, doubted: set[Days]
    ) -> Iterator[Doubt]:
        needs = self._needs[rate]
        if basis.usage:
            yield from self._doubter.of_usage(site, cut, rate, basis.usage)
        if cut.period and (needs.peak or needs.ratchets):
            yield from self._doubter.of_peak(site, cut.period, rate)
        if needs.ratchets:
            yield from self._doubts_of_ratchet(site, cut, rate, doubted)
        if needs.peak and basis.usage and _lacks_peak(cut):
            yield unusual(cut.whole, f"no peak was read {cut.whole}, so its average is billed")
        for meter in cut.part.replaced if cut.part else ():
            yield unusual(cut.whole, _taken_as_replaced(meter, cut.whole))
        yield from self._doubter.of_facts(cut, rate)
        yield from self._doubter.of_percentages(rated.lines)
        for warning in rated.warnings:
            yield unusual(cut.days, warning)

    def _doubts_of_ratchet(self, site: Site, cut: Cut, rate: str, doubted: set[Days]) -> Iterator[Doubt]:
        """An earlier peak may never have been checked, as when it was imported as history."""
        since = add_months(cut.whole.start, -self._ratchet_months)
        for period in site.periods:
            counts = since < period.days.end <= cut.whole.start and period.days not in doubted
            if counts and (doubt := self._doubter.of_high_peak(period, rate)) and doubt.remedy:
                yield doubt


def _check_billable(tariff: Tariff, cut: Cut, rate: str) -> None:
    if rate not in tariff.rates:
        raise RatingError(f"rate {rate} is no longer in the tariff")
    if cut.part and cut.part.incomplete:
        raise _Incomplete(cut.part.incomplete)


class _Incomplete(RatingError):
    """A meter lacks a read. The message has its remedy."""


def _lacks_peak(cut: Cut) -> bool:
    """Intervals give their own."""
    return bool(cut.period and not cut.period.by_month and not any(read.facts for read in cut.period.reads))


def _taken_as_replaced(meter: str, days: Days) -> str:
    return (
        f"meter {meter} is taken to have been replaced, so none of its usage is billed {days}; "
        "if the new meter was added beside it, say so with `gateway meter install`"
    )


def _as_billed(site: Site, cut: Cut, lines: Lines) -> Bill | None:
    """The bill that stands for just these days, retailer and usage, on a rate that the tariff has dropped."""
    usage = plain(usage_in(site.shares, site.reads, cut.days)) if cut.part else None
    for bill in site.billed:
        if (bill.start, bill.end, bill.retailer_id, bill.usage) == (
            cut.start,
            cut.end,
            cut.retailer_id,
            usage,
        ):
            return with_lines(bill, lines[bill.id])
    return None


def _bill(site: Site, cut: Cut, rate: str, basis: Basis, rated: Rated) -> Bill:
    return Bill(
        site_id=site.queued.site_id,
        retailer_id=cut.retailer_id,
        start=cut.start,
        end=cut.end,
        rate=rate,
        usage=None if basis.usage is None else plain(basis.usage),
        estimated=basis.estimated,
        facts=dump_facts(basis.facts),
        subtotal=as_integer(rated.subtotal),
        lines=list(map(stored, rated.lines)),
    )


def _with_remedy(error: RatingError, cut: Cut) -> str:
    match error:
        case _Incomplete():
            return str(error)
        case MissingPrice():
            return f"{error}; give it with `gateway import prices`, or in the tariff file"
        case MissingFact():
            return f"{error}, {cut.days}; give it with `gateway site amend`, or with the read"
        case _:
            return f"{error}, so the days {cut.days} wait; mend the tariff file, or use `gateway site amend`"


def _listed(reasons: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(reasons))
    if len(distinct) > _REASONS_SHOWN:
        distinct[_REASONS_SHOWN:] = [f"And {len(distinct) - _REASONS_SHOWN} more"]
    return ". ".join(distinct)
