"""Works out the bills that a page of sites is owed: load, cut into periods, rate, compare."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.billing.basis import gather, period_of
from gateway.billing.corrections import differences
from gateway.billing.due import due_periods
from gateway.billing.loading import Page, load_page
from gateway.billing.periods import Cut, Site
from gateway.billing.terms import RELEASE, BillingTerms, billing_terms
from gateway.instance.home import Instance
from gateway.meter.terms import meter_terms
from gateway.store.bills import Bill
from gateway.store.database import Connection
from gateway.store.unbilled import Queued
from gateway.tariffs.charges import stored
from gateway.tariffs.facts import dump_facts
from rating.engine import Rater
from rating.errors import RatingError
from rating.history import ratchets
from rating.money import as_integer, plain
from rating.periods import add_months
from rating.prices import Supplied
from rating.tariff import Tariff


class Rules(NamedTuple):
    """What a run bills by. It is fixed as the run begins, and the same in each of its processes."""

    tariff: Tariff
    terms: BillingTerms
    most_a_day: dict[str, Decimal]
    end: date
    collectable_after: date | None


class Outcome(NamedTuple):
    """A page's cancels and bills, and where they leave its sites in the queue."""

    bills: list[Bill]
    left: list[Queued]


def rules_of(instance: Instance, end: date, today: date) -> Rules:
    terms = billing_terms(instance)
    most_a_day = {rate: meter_terms(instance).most(rate) for rate in instance.tariff.rates}
    months = terms.under_billing_months
    return Rules(instance.tariff, terms, most_a_day, end, add_months(today, -months) if months else None)


class SiteBiller:
    def __init__(self, instance: Instance, rules: Rules) -> None:
        self._calendar = instance.calendar
        self._default_supplier = instance.settings.default_supplier
        self._rules = rules
        self._ratchets = {rate: ratchets(rules.tariff, rate) for rate in rules.tariff.rates}
        # Read periods do not keep to months, so two more are loaded than any ratchet looks back.
        months = max((fact.months for fact in rules.tariff.facts.values()), default=0) + 2
        self._months_of_reads = {rate: months for rate, names in self._ratchets.items() if names}
        self._prices: Supplied = {}
        self._rater = Rater(rules.tariff)

    def page(self, db: Connection, queued: Sequence[Queued]) -> Outcome:
        return self.work_out(self.load(db, queued))

    def load(self, db: Connection, queued: Sequence[Queued]) -> Page:
        return load_page(db, self._calendar, queued, self._months_of_reads)

    def work_out(self, page: Page) -> Outcome:
        """A site with a period that cannot be rated is set aside whole."""
        rules = self._rules
        if page.prices != self._prices:
            self._prices = page.prices
            self._rater = Rater(rules.tariff, page.prices)
        outcome = Outcome([], [])
        for site in page.sites:
            due = due_periods(self._calendar, rules.tariff, rules.terms, site, rules.end)
            try:
                rated = [self._bill(site, cut) for cut in due.cuts]
            except RatingError as error:
                outcome.left.append(site.queued._replace(set_aside=str(error)))
                continue
            outcome.bills.extend(differences(rated, site.billed, page.lines, rules.collectable_after))
            outcome.left.append(
                Queued(site.queued.site_id, self._calendar.start_of(due.resume), due.set_aside)
            )
        return outcome

    def _bill(self, site: Site, cut: Cut) -> Bill:
        tariff = self._rules.tariff
        rate = tariff.rate_for(cut.state.rate, retailer=cut.retailer_id != self._default_supplier)
        basis = gather(self._calendar, tariff, self._ratchets[rate], site, cut)
        if basis.usage and cut.end > site.released:
            self._check_plausible(rate, cut, basis.usage)
        rated = self._rater.rate(rate, period_of(cut.start, cut.end, basis.usage, basis.facts))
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

    def _check_plausible(self, rate: str, cut: Cut, usage: Decimal) -> None:
        most = self._rules.most_a_day[rate]
        if usage > most * (cut.end - cut.start).days:
            raise RatingError(
                f"{plain(usage)} {self._rules.tariff.unit} from {cut.start} is more than {most} a day; "
                f"correct the read, or confirm it with `{RELEASE}`"
            )
