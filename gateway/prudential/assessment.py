"""One group on one day: what it must provide, what it could fail to pay, and what covers that."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from gateway.billing import ledger
from gateway.errors import Refused
from gateway.gas.balancing.exposure import imbalance_exposure
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.prudential.cover import Holding, Rating, cover_on, holdings, ratings_on
from gateway.prudential.groups import Group
from gateway.prudential.projection import Charges, Projection, project
from gateway.prudential.terms import SecurityTerms, security_terms
from gateway.store import bills, counters, security
from gateway.store.database import Connection
from rating import accounts
from rating.errors import RatingError
from rating.money import as_integer, from_integer, to_cents
from rating.security import ZERO, Requirement, requirement


class Debt(NamedTuple):
    due_on: date
    retailer_id: str
    amount: Decimal


class Expected(NamedTuple):
    day: date
    shortfall: Decimal


@dataclass(frozen=True)
class Assessment:
    """`unpaid` is the ledger's balance, and `overdue` the debts in it that are past due."""

    terms: SecurityTerms
    group: Group
    day: date
    projection: Projection
    ratings: list[Rating]
    holdings: list[Holding]
    unpaid: Decimal
    overdue: list[Debt]
    imbalance: Decimal
    errors: list[str]

    @cached_property
    def requirement(self) -> Requirement:
        return self.required_for(self.projection.now)

    @property
    def required(self) -> Decimal:
        return self.requirement.required

    @property
    def credit(self) -> Decimal:
        return self.requirement.credit

    @property
    def exposure(self) -> Decimal:
        return self.unpaid + self.projection.unbilled + self.imbalance

    @property
    def cover(self) -> Decimal:
        return cover_on(self.holdings, self.day)

    @property
    def need(self) -> Decimal:
        """The requirement, or the exposure beyond the rating's credit if that is more."""
        return max(self.required, self.exposure - self.credit)

    @property
    def shortfall(self) -> Decimal:
        return max(self.need - self.cover, ZERO)

    @property
    def spare(self) -> Decimal:
        """Cover that is needed neither now nor in the days ahead."""
        ahead = self.required_for(self.projection.ahead).required
        return ZERO if self.errors else max(self.cover - max(self.need, ahead), ZERO)

    @cached_property
    def expected(self) -> Expected | None:
        """The first day ahead with a shortfall. Charges go in a straight line between the two projections."""
        now, ahead, days = self.projection.now, self.projection.ahead, self.terms.warn_days
        for n in range(1, days + 1):
            between = Charges(
                charges=now.charges + (ahead.charges - now.charges) * n / days,
                carbon=now.carbon + (ahead.carbon - now.carbon) * n / days,
            )
            day = self.day + DAY * n
            need = max(self.required_for(between).required, self.exposure - self.credit)
            if (short := need - cover_on(self.holdings, day)) > 0:
                return Expected(day, short)
        return None

    def required_for(self, *projected: Charges) -> Requirement:
        formula = self.terms.requirement
        charges = max(sum((each.charges for each in projected), ZERO), ZERO) / formula.span
        carbon = max(sum((each.carbon for each in projected), ZERO), ZERO) / formula.span
        return requirement(formula, charges, carbon, (rating.grade for rating in self.ratings))

    def summary(self) -> dict[str, Any]:
        """With errors the three figures are unknown, and `at_least` has their lower bounds."""
        figures = {"required": self.required, "exposure": self.exposure, "shortfall": self.shortfall}
        return {
            "group": self.group.name,
            "retailers": list(self.group.members),
            "day": self.day,
            **(dict.fromkeys(figures) | {"at_least": figures} if self.errors else figures),
            "cover": self.cover,
            "rating": self.requirement.grade and str(self.requirement.grade),
            "credit": self.credit,
            "expected": self.expected._asdict() if self.expected and not self.shortfall else None,
            "errors": self.errors,
        }

    def in_full(self) -> dict[str, Any]:
        span = self.terms.requirement.span
        return self.summary() | {
            "daily_charges": to_cents(self.projection.now.charges / span),
            "daily_carbon": to_cents(self.projection.now.carbon / span),
            "projection": [part.model_dump() for part in self.projection.parts],
            "notes": self.projection.notes,
            "working": [term._asdict() for term in self.requirement.working],
            "unpaid": self.unpaid,
            "overdue": sum((debt.amount for debt in self.overdue), ZERO),
            "unbilled": self.projection.unbilled,
            "imbalance": self.imbalance,
            "spare": self.spare,
            "ratings": [{"party": r.party, "rating": str(r.grade), "since": r.since} for r in self.ratings],
            "instruments": [holding._asdict() for holding in self.holdings],
        }


def assess(instance: Instance, db: Connection, group: Group, day: date, projection: Projection) -> Assessment:
    terms, errors = security_terms(instance), list(projection.errors)
    unpaid, overdue, imbalance = 0, [], ZERO
    for retailer_id in group.members:
        entries = ledger.account(db, retailer_id)
        unpaid += sum(entry.cents for entry in entries if entry.day <= day)
        late = (debt for debt in accounts.unpaid(entries, day) if debt.due_on < day)
        overdue += [Debt(debt.due_on, retailer_id, from_integer(debt.cents)) for debt in late]
        try:
            imbalance += to_cents(imbalance_exposure(instance, db, retailer_id, day))
        except (Refused, RatingError) as error:
            errors.append(f"the imbalance of {retailer_id}: {error}")
    return Assessment(
        terms,
        group,
        day,
        projection,
        ratings_on(db, group.members, day),
        holdings(db, terms.requirement.credit, group.members, day),
        from_integer(unpaid),
        sorted(overdue),
        imbalance,
        errors,
    )


def afresh(instance: Instance, db: Connection, group: Group) -> Assessment:
    """Today, from the sites themselves."""
    day = instance.today(db)
    projection = project(instance, db, day, dict.fromkeys(group.members, group.name))[group.name]
    return assess(instance, db, group, day, projection)


def since_last_check(instance: Instance, db: Connection, group: Group) -> Assessment | None:
    """Today's books against the last projection and what was enrolled since. It reads no site."""
    stored = security.latest_projection(db, group.name)
    if stored is None:
        return None
    projection = Projection.model_validate_json(stored)
    for added in security.additions(db, group.members):
        for total in (projection.now, projection.ahead):
            total.add(Decimal(added.charges), Decimal(added.carbon))
    if projection.invoices != counters.get(db, "invoice"):
        since = (i for i in bills.every_invoice(db) if i.number > projection.invoices)
        invoiced = sum(invoice.total for invoice in since if invoice.retailer_id in group.members)
        projection.unbilled = max(projection.unbilled - from_integer(max(invoiced, 0)), ZERO)
    return assess(instance, db, group, instance.today(db), projection)


def current(instance: Instance, db: Connection, group: Group) -> Assessment:
    """To act on. The sites are read again only if today's check is still to come."""
    today = instance.today(db)
    if not security.days(db, group.name, today, today):
        store(db, afresh(instance, db, group))
    found = since_last_check(instance, db, group)
    assert found
    return found


def store(db: Connection, found: Assessment, last_addition: int | None = None) -> None:
    """Keep a fresh assessment as its day's. It already counts the enrolments up to `last_addition`."""
    checked = security.CheckedDay(
        found.day,
        required=as_integer(found.required),
        exposure=as_integer(found.exposure),
        cover=as_integer(found.cover),
        credit=as_integer(found.credit),
        complete=not found.errors,
    )
    security.put_day(db, found.group.name, checked, found.projection.model_dump_json())
    through = counters.get(db, security.LAST_ADDITION) if last_addition is None else last_addition
    security.remove_additions(db, found.group.members, through)
