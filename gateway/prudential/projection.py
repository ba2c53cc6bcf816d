"""Projects each retailer's sites through the tariff engine."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from decimal import Decimal

from pydantic import BaseModel

from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.market.enrolment.rules import closed_rates
from gateway.progress import Progress, no_progress
from gateway.prudential.like_sites import AHEAD, NOW, TYPICAL, UNBILLED, UNMETERED, Kind, LikeSites, Tally
from gateway.prudential.terms import security_terms
from gateway.store import security_sites, sites
from gateway.store.database import Connection
from gateway.tariffs import prices
from gateway.tariffs.facts import load_facts
from rating.engine import Period, Rater
from rating.errors import RatingError
from rating.money import from_integer, to_cents
from rating.security import ZERO

_ERRORS_SHOWN = 10


class Charges(BaseModel):
    """Over the whole span of the requirement, before tax."""

    charges: Decimal = ZERO
    carbon: Decimal = ZERO

    def add(self, charges: Decimal, carbon: Decimal) -> None:
        self.charges += charges
        self.carbon += carbon


class Part(Charges):
    rate: str
    basis: str
    sites: int = 0
    usage: Decimal = ZERO


class Projection(BaseModel):
    """A site named in `errors` is in no figure, so with errors each figure is only a lower bound."""

    now: Charges = Charges()
    ahead: Charges = Charges()
    unbilled: Decimal = ZERO
    # It leaves out what is on the invoices up to this number, but for those then unissued.
    invoices: int = 0
    unissued: list[int] = []
    parts: list[Part] = []
    notes: list[str] = []
    errors: list[str] = []


def project(
    instance: Instance,
    db: Connection,
    day: date,
    group_of: dict[str, str],
    progress: Progress = no_progress,
) -> dict[str, Projection]:
    """`group_of` gives the retailers wanted, and the name that each is added up under."""
    like, total = LikeSites(instance, db, day), sites.count(db)
    if group_of:
        for number, page in enumerate(security_sites.spells(db, day, list(group_of)), 1):
            like.add(db, page)
            progress(min(number * security_sites.PAGE, total), total)
    found = _Pricer(instance, db, like).price(group_of)
    for retailer_id, cents in security_sites.uninvoiced_fees(db, day).items():
        if retailer_id in group_of:
            found[group_of[retailer_id]].unbilled += from_integer(cents)
    rater = Rater(instance.tariff)
    issued = security_sites.issued_by(db, day)
    for projection in found.values():
        projection.invoices, projection.unissued = issued
        projection.unbilled = sum(rater.taxes(projection.unbilled).values(), projection.unbilled)
    return found


def project_won(
    instance: Instance, db: Connection, day: date, retailer_id: str, requests: Collection[Sequence[str]]
) -> Projection:
    """What these enrolments, each a site and a transaction ID, added where they were accepted."""
    like, wanted = LikeSites(instance, db, day), set(map(tuple, requests))
    [page] = security_sites.spells(db, day, [retailer_id], {site_id for site_id, _ in wanted})
    like.add(db, [spell for spell in page if (spell.site_id, spell.request_id) in wanted])
    return _Pricer(instance, db, like, only=NOW).price({retailer_id: ""})[""]


def project_wanted(
    instance: Instance, db: Connection, day: date, members: Collection[str], site_ids: Collection[str]
) -> Projection:
    """What a group would add by enrolling these sites. One that it has, or cannot have, adds nothing."""
    like = LikeSites(instance, db, day)
    [page] = security_sites.spells(db, day, None, site_ids)
    others = (spell for spell in page if spell.end is None and spell.retailer_id not in members)
    free = (spell for spell in others if not (spell.request_id and spell.start > day))
    closed = closed_rates(instance.tariff)
    wanted = (spell for spell in free if spell.rate not in closed)
    like.add(db, [spell._replace(retailer_id="", start=day + DAY) for spell in wanted])
    return _Pricer(instance, db, like, only=NOW).price({"": ""})[""]


class _Pricer:
    def __init__(self, instance: Instance, db: Connection, like: LikeSites, only: str = "") -> None:
        self._like, self._only, self._tariff = like, only, instance.tariff
        self._terms = security_terms(instance)
        supplied = dict(prices.supplied(db))
        self._last = {name: dated[-1] for name, dated in supplied.items()}
        for name in self._needed(self._tariff.rates):
            supplied[name] = [*supplied[name][:-1], self._last[name].model_copy(update={"end": None})]
        self._rater = Rater(self._tariff, supplied)

    def price(self, group_of: dict[str, str]) -> dict[str, Projection]:
        found = {name: Projection() for name in group_of.values()}
        parts: dict[tuple[str, str, str], Part] = {}
        errors: dict[str, dict[str, str]] = defaultdict(dict)
        for kind, tally in self._like.kinds.items():
            if self._only not in ("", kind.purpose):
                continue
            name = group_of[kind.retailer_id]
            try:
                usage, charges, carbon = self._rate(kind, tally)
            except RatingError as error:
                errors[name].setdefault(str(error), tally.example)
                continue
            if kind.purpose == UNBILLED:
                found[name].unbilled += charges + carbon
            elif kind.purpose == AHEAD:
                found[name].ahead.add(charges, carbon)
            else:
                found[name].now.add(charges, carbon)
                part = parts.setdefault((name, kind.rate, kind.basis), Part(rate=kind.rate, basis=kind.basis))
                part.add(charges, carbon)
                part.sites += tally.sites
                part.usage += usage
        for (name, *_), part in sorted(parts.items()):
            part.usage = to_cents(part.usage)
            found[name].parts.append(part)
        for name, projection in found.items():
            projection.notes = self._carried({part.rate for part in projection.parts})
            projection.errors = [f"site {site_id}: {text}" for text, site_id in errors[name].items()]
            if (more := len(projection.errors) - _ERRORS_SHOWN) > 0:
                projection.errors[_ERRORS_SHOWN:] = [f"and {more} more"]
        return found

    def _rate(self, kind: Kind, tally: Tally) -> tuple[Decimal, Decimal, Decimal]:
        """The usage, charges and carbon charges of all the sites of a kind."""
        usage, count = None, tally.sites
        if kind.basis != UNMETERED:
            level = Decimal(tally.levels) / count / security_sites.USAGE_SCALE
            if kind.basis == TYPICAL:
                if kind.rate not in self._terms.projection.typical_a_day:
                    raise RatingError(
                        f"it has no read, and security.toml no typical usage for rate {kind.rate}"
                    )
                level = self._terms.projection.typical_a_day[kind.rate]
            usage = level * self._like.weight(kind.rate, kind.start, kind.end)
        facts = self._tariff.facts_for(load_facts(kind.facts), retailer=True)
        period = Period(kind.start, kind.end, usage, facts, kind.energized)
        lines, subtotal, _ = self._rater.rate(kind.rate, period)
        carbon = sum(
            (line.amount for line in lines if line.component in self._terms.requirement.carbon), ZERO
        )
        return (usage or ZERO) * count, (subtotal - carbon) * count, carbon * count

    def _needed(self, rates: Iterable[str]) -> list[str]:
        """The imported prices that these rates cannot do without."""
        charges = [charge for rate in rates for charge in self._tariff.charges(rate).values()]
        names = {name for c in charges if not c.optional and not c.prices for name in c.supplied}
        names |= {charge.deemed for charge in charges}
        return sorted(names & self._last.keys())

    def _carried(self, rates: Iterable[str]) -> list[str]:
        end = self._like.day + DAY * (self._terms.requirement.span - 1)
        return [
            f"{name} is known through {last.end}; its price of {last.price} is assumed to hold"
            for name in self._needed(rates)
            if (last := self._last[name]).end and last.end < end
        ]
