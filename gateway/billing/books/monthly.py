"""Service charges that recur each month, such as a yard light (EQUS, Service Charges).

They accrue by calendar day to the retailer of record, and are raised once the month has ended.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from gateway.billing.books import withdrawals
from gateway.billing.books.terms import books_terms
from gateway.errors import Refused, about
from gateway.exchange.capability import Attention
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.sites.catalogue import listed_site
from gateway.sites.timeline import Timeline, timeline_of, timelines
from gateway.store import audit_log, charges, rows
from gateway.store.charges import Charge, MonthlyCharge
from gateway.store.database import Connection
from gateway.tariffs.amounts import whole_cents
from gateway.tariffs.charges import charge_line
from rating.engine import Line, Rater
from rating.errors import RatingError
from rating.money import as_integer, from_integer, plain
from rating.periods import months_in, next_month

_SOURCE = "monthly charge "
_MOST_UNITS = 100_000


class _Part(NamedTuple):
    """Days of one month with one retailer and one price. `end` is excluded."""

    retailer_id: str
    price: Decimal
    start: date
    end: date


class Listed(NamedTuple):
    """`amount` is the operator's figure, if one was given. `last` is included."""

    number: int
    site_id: str
    fee: str
    quantity: str
    amount: Decimal | None
    first: date
    last: date | None


def fees(instance: Instance) -> list[str]:
    """Those that can recur."""
    also = books_terms(instance).monthly_fees
    return [code for code, each in instance.tariff.fees.items() if each.unit == "month" or code in also]


def described(charge: MonthlyCharge) -> Listed:
    amount = None if charge.price is None else from_integer(charge.price)
    last = charge.end - DAY if charge.end else None
    return Listed(charge.id, charge.site_id, charge.fee, charge.quantity, amount, charge.start, last)


def start(
    instance: Instance,
    fee: str,
    site: str,
    first: date,
    quantity: Decimal,
    amount: Decimal | None,
    actor: str,
) -> MonthlyCharge:
    choices = fees(instance)
    if fee not in choices:
        raise Refused(
            f"{fee!r} is not a monthly fee; the tariff has {', '.join(choices) or 'none'}", field="fee"
        )
    if not 0 < quantity <= _MOST_UNITS:
        raise Refused(f"the quantity must be more than 0, and at most {_MOST_UNITS:,}", field="quantity")
    with about("amount"):
        price = None if amount is None else as_integer(whole_cents(amount))
    with instance.database.write() as db:
        with about("site"):
            site_id = listed_site(instance, db, site)
        timeline = timeline_of(db, site_id)
        if not timeline.retailer_on(first) or timeline.state_on(first).retired:
            raise Refused(f"site {site_id} is not served on {first}", field="from")
        new = MonthlyCharge(0, site_id, fee, plain(quantity), price, first, None)
        _priced(Rater(instance.tariff), new, first)
        _refuse_a_twin(db, new)
        added = charges.add_monthly(db, new)
        audit_log.record(db, instance.now(db), actor, "monthly charge started", site_id, fee=fee, first=first)
    return added


def end(instance: Instance, number: int, last: date, actor: str) -> None:
    """A last day before the first cancels it whole. The next run credits what was charged beyond it."""
    with instance.database.write() as db:
        found = charges.monthly(db, id=number)
        if not found:
            raise Refused(
                f"there is no monthly charge {number}; see `gateway ledger monthly`", field="number"
            )
        [charge] = found
        until = max(last + DAY, charge.start)
        _refuse_a_twin(db, charge._replace(end=until))
        charges.end_monthly(db, number, until)
        audit_log.record(
            db, instance.now(db), actor, "monthly charge ended", charge.site_id, fee=charge.fee, last=last
        )


def _refuse_a_twin(db: Connection, charge: MonthlyCharge) -> None:
    for other in charges.monthly(db, site_id=charge.site_id, fee=charge.fee, price=charge.price):
        both_from = max(charge.start, other.start)
        if other.id != charge.id and both_from < min(charge.end or date.max, other.end or date.max):
            raise Refused(
                f"site {charge.site_id} already has {charge.fee} on {both_from}, as monthly charge "
                f"{other.id}; end that one, and start another with the whole quantity"
            )


def raise_due(instance: Instance, db: Connection, through: date) -> None:
    """Compare each ended month with what was charged, so that a backdated switch or end is followed."""
    recurring = charges.monthly(db)
    if not recurring:
        return
    rater = Rater(instance.tariff)
    today = instance.today(db)
    horizon = (min(through, today) + DAY).replace(day=1)
    sites = timelines(db, {each.site_id for each in recurring})
    raised = rows.grouped(charges.from_sources(db, _SOURCE), lambda each: each.source.partition(":")[0])
    forgiven = withdrawals.withdrawn(db)
    for charge in recurring:
        month = charge.start.replace(day=1)
        while month < horizon:
            key = f"{_SOURCE}{charge.id} for {month:%Y-%m}"
            # A month with no price waits for one, and `attention` says so.
            with suppress(RatingError):
                parts = _parts(rater, charge, sites[charge.site_id], month)
                _bring_into_line(db, rater, charge, key, parts, raised.get(key, []), forgiven)
            month = next_month(month)


def _parts(rater: Rater, charge: MonthlyCharge, timeline: Timeline, month: date) -> list[_Part]:
    """A permanently disconnected site pays nothing more."""
    first, until = max(month, charge.start), min(next_month(month), charge.end or date.max)
    if first >= until:
        return []
    parts: list[_Part] = []
    changes = {day for day in timeline.changes | _price_changes(rater, charge) if first < day < until}
    for since, stop in pairwise([first, *sorted(changes), until]):
        retailer_id = timeline.retailer_on(since)
        if not retailer_id or timeline.state_on(since).retired:
            continue
        part = _Part(retailer_id, _priced(rater, charge, since).price, since, stop)
        if parts and (parts[-1].retailer_id, parts[-1].price, parts[-1].end) == (
            retailer_id,
            part.price,
            since,
        ):
            part = part._replace(start=parts.pop().start)
        parts.append(part)
    return parts


def _price_changes(rater: Rater, charge: MonthlyCharge) -> set[date]:
    fee = rater.tariff.fees.get(charge.fee)
    prices = fee.prices if fee else []
    return {price.start for price in prices} | {price.end + DAY for price in prices if price.end}


def _priced(rater: Rater, charge: MonthlyCharge, day: date, months: Decimal = Decimal(1)) -> Line:
    amount = None if charge.price is None else from_integer(charge.price)
    return rater.fee(charge.fee, day, amount, Decimal(charge.quantity) * months)


def _bring_into_line(
    db: Connection,
    rater: Rater,
    charge: MonthlyCharge,
    key: str,
    parts: Sequence[_Part],
    raised: Sequence[Charge],
    forgiven: set[int],
) -> None:
    """A part's charges and cancels alternate, so it is in force while it has an odd number of them."""
    owed = {f"{key}: {part.retailer_id} {plain(part.price)} {part.start} {part.end}": part for part in parts}
    history = rows.grouped(raised, lambda each: each.source.partition(" #")[0])
    for item, earlier in history.items():
        in_force = len(earlier) % 2 == 1
        if in_force != (item in owed) and earlier[-1].id not in forgiven:
            withdrawals.add_opposite(db, earlier[-1], f"{item} #{len(earlier) + 1}")
    for item, part in owed.items():
        if item not in history:
            line = _priced(rater, charge, part.start, months_in(part.start, part.end))
            line = line._replace(end=part.end, days=(part.end - part.start).days)
            taxable = rater.tariff.fees[charge.fee].taxable
            charge_line(db, part.retailer_id, charge.site_id, line, f"{item} #1", taxable=taxable)


def attention(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    recurring = charges.monthly(db)
    if not recurring:
        return
    rater, today = Rater(instance.tariff), instance.calendar.day_of(now)
    unpriced = {}
    for charge in recurring:
        until = min(today + DAY, charge.end or date.max)
        for day in sorted({charge.start} | _price_changes(rater, charge)):
            try:
                if charge.start <= day < until:
                    _priced(rater, charge, day)
            except RatingError:
                unpriced[charge.fee] = (
                    f"The monthly fee {charge.fee} has no price on {day}, and waits for one"
                )
    for fee, text in unpriced.items():
        yield Attention("warning", f"monthly fee {fee}", text, "Add the price to your copy of the tariff")
