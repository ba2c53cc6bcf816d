"""Balances each retailer's gas days in order, sends its statement, and charges each month's net."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache
from typing import TypedDict

from gateway.errors import Refused
from gateway.exchange.notices import send_table
from gateway.gas.balancing import computed, figures, making_good, monitoring
from gateway.gas.balancing.figures import BACKCAST, BOOK, FORECAST, NO_NOMINATION, NOMINATION
from gateway.gas.balancing.terms import balancing_terms
from gateway.gas.charging import charge_difference, lump, total
from gateway.gas.quantities import each_day, last_ended, tidy
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import audit_log, gas_books, gas_days, sites
from gateway.store.database import Connection
from gateway.store.gas_books import EVERYONE
from gateway.store.rows import grouped
from rating.balancing import ZERO, GasDay, balance_day
from rating.money import plain
from rating.periods import next_month


class StatementDay(TypedDict):
    day: date
    opening: Decimal
    nomination: Decimal
    load: Decimal
    unaccounted: Decimal
    adjustments: Decimal
    imbalance: Decimal
    zone_low: Decimal
    zone_high: Decimal
    purchase: Decimal
    sale: Decimal
    price: Decimal | None
    amount: Decimal
    closing: Decimal
    forecast: Decimal | None


COLUMNS = tuple(StatementDay.__annotations__)
_PRICE = "market price"
# How many sites each retailer serves on a day.
Served = Callable[[date], dict[str, int]]


@dataclass
class Outcome:
    """`charged` is what this run put on the next invoice, and `held_up` why it stopped short."""

    retailer_id: str
    days: int = 0
    through: date | None = None
    closing: Decimal | None = None
    charged: Decimal = Decimal("0.00")
    files: list[str] = field(default_factory=list)
    held_up: str = ""


def served_counts(db: Connection) -> Served:
    return cache(lambda day: sites.served_counts(db, day))


def balance(instance: Instance, through: date | None, actor: str) -> list[Outcome]:
    """Every account, through a day or else the last that has ended. One held up does not stop the rest."""
    balancing_terms(instance)
    with instance.database.write() as db:
        ended = last_ended(instance, db)
        if through and through > ended:
            raise Refused(f"gas day {through} has not ended; the last that has is {ended}", field="through")
        computed.enter_backcasts(instance, db)
        monitoring.expect_no_gas(db)
        last, served, opened = through or ended, served_counts(db), gas_books.first_days(db, BOOK, BACKCAST)
        outcomes = [advance(instance, db, retailer_id, last, actor, served) for retailer_id in opened]
        making_good.enter_computed(instance, db, actor)
        lacking = NOMINATION if computed.of(db, BACKCAST, EVERYONE, last, last) else BACKCAST
        for retailer_id, count in sorted(served(last).items()):
            if retailer_id not in opened and retailer_id != instance.settings.default_supplier:
                outcomes.append(
                    Outcome(retailer_id, held_up=f"it serves {count:,} sites and has no {lacking}")
                )
        reasons = {outcome.retailer_id: outcome.held_up for outcome in outcomes}
        for retailer_id in {*reasons, *(row.holder for row in gas_books.held(db, BOOK))}:
            gas_books.hold(db, BOOK, retailer_id, reasons.get(retailer_id, ""))
        return outcomes


def caveats(instance: Instance, outcomes: list[Outcome]) -> list[str]:
    """Whether these days were balanced on a yearly figure that is out of date."""
    latest = max((each.through for each in outcomes if each.through), default=date.min)
    return balancing_terms(instance).unaccounted.overdue(latest)


def advance(
    instance: Instance, db: Connection, retailer_id: str, through: date, actor: str, served: Served
) -> Outcome:
    outcome, last, days = Outcome(retailer_id), gas_days.latest(db, retailer_id), []
    try:
        for day in _next_days(instance, db, retailer_id, last, through, served):
            days.append(last := day)
    except Refused as error:
        outcome.held_up = str(error)
    if days:
        gas_days.add(db, retailer_id, days)
        rows = (list(row.values()) for row in statement(db, retailer_id, days))
        outcome.files.append(
            send_table(instance, db, retailer_id, "BALANCE", COLUMNS, rows, source="gas statement")
        )
    if last:
        outcome.days, outcome.through, outcome.closing = len(days), last.day, tidy(last.closing)
        outcome.charged = _charge_months(instance, db, retailer_id, last.day if outcome.held_up else through)
    if days or outcome.charged:
        detail = {"days": len(days), "through": outcome.through, "charged": outcome.charged}
        audit_log.record(db, instance.now(db), actor, "gas days balanced", retailer_id, **detail)
    return outcome


def rework(instance: Instance, db: Connection, retailer_id: str, first: date, actor: str) -> Outcome:
    """Balances an account again from a day whose figures have changed, as far as it had come."""
    last = gas_days.latest(db, retailer_id)
    gas_days.remove_from(db, retailer_id, first)
    return advance(instance, db, retailer_id, last.day if last else first, actor, served_counts(db))


def statement(db: Connection, retailer_id: str, days: list[GasDay]) -> list[StatementDay]:
    given = gas_books.figures(db, BOOK, retailer_id, days[0].day, days[-1].day) if days else {}
    return [
        StatementDay(
            day=day.day,
            opening=tidy(day.opening),
            nomination=tidy(day.nomination),
            load=tidy(day.load),
            unaccounted=tidy(day.unaccounted),
            adjustments=tidy(day.adjustments),
            imbalance=tidy(day.imbalance),
            zone_low=tidy(day.zone_low),
            zone_high=tidy(day.zone_high),
            purchase=tidy(day.purchase),
            sale=tidy(day.sale),
            price=tidy(day.price),
            amount=day.amount,
            closing=tidy(day.closing),
            forecast=given.get(day.day, {}).get(FORECAST),
        )
        for day in days
    ]


def _next_days(
    instance: Instance, db: Connection, retailer_id: str, last: GasDay | None, through: date, served: Served
) -> Iterator[GasDay]:
    """An account that has come to rest, with no load, gas or sites, needs no figures until it has some.

    A day that the gateway has backcast needs a price only if gas is traded.
    """
    terms = balancing_terms(instance)
    stored = gas_books.figures(db, BOOK, retailer_id, last.day + DAY if last else date.min, through)
    given = {day: values for day, values in stored.items() if values.keys() - {FORECAST, NO_NOMINATION}}
    stirring = (day for day, values in given.items() if any(v for k, v in values.items() if k != FORECAST))
    day = last.day + DAY if last else min(stirring, default=through + DAY)
    market = gas_books.figures(db, BOOK, EVERYONE, day, through)
    modelled = computed.of(db, BACKCAST, EVERYONE, day, through)
    while day <= through:
        resting = last is not None and not last.load and not last.closing
        if resting and day not in given:
            wakes = min((later for later in given if later > day), default=through + DAY)
            day = _first_served(retailer_id, each_day(day, wakes), served) or wakes
            if day > through:
                return
        values, prices = stored.get(day, {}), figures.price_range(market.get(day, {}))
        load = values.get(BACKCAST)
        if load is None and resting and (day in modelled or retailer_id not in served(day)):
            load = ZERO
        lacking = [BACKCAST] if load is None else []
        if prices is None and day not in modelled:
            lacking.append(_PRICE)
        if load != 0 and NOMINATION not in values and NO_NOMINATION not in values:
            lacking.append(NOMINATION)
        if lacking or load is None:
            raise Refused(f"gas day {day} has no {' and no '.join(lacking)}")
        balanced = balance_day(
            day,
            opening=last.closing if last else ZERO,
            nomination=values.get(NOMINATION, ZERO),
            load=load,
            unaccounted_percent=terms.unaccounted_on(day),
            adjustments=figures.adjustments(values),
            zone=terms.tolerance.zone(load, figures.pipeline_zone(market.get(day, {}))),
            lowest_price=prices.lowest if prices else ZERO,
            highest_price=prices.highest if prices else ZERO,
        )
        if prices is None and (balanced.purchase or balanced.sale):
            raise Refused(f"gas day {day} is outside its tolerance zone, and has no {_PRICE}")
        yield (last := balanced)
        day += DAY


def _first_served(retailer_id: str, span: Iterable[date], served: Served) -> date | None:
    days = list(span)
    if retailer_id not in served(days[-1]):
        return None
    return days[bisect_left(days, True, key=lambda day: retailer_id in served(day))]


def _charge_months(instance: Instance, db: Connection, retailer_id: str, through: date) -> Decimal:
    terms, open_month = balancing_terms(instance), (through + DAY).replace(day=1)
    charged = (date.fromisoformat(f"{item}-01") for item in gas_books.charged(db, BOOK, retailer_id))
    months: dict[date, list[GasDay]] = {month: [] for month in charged if month < open_month}
    months |= grouped(gas_days.traded(db, retailer_id, open_month - DAY), lambda day: day.day.replace(day=1))
    lines = {}
    for month, days in sorted(months.items()):
        gas = sum((day.sale - day.purchase for day in days), ZERO)
        amount = sum((day.amount for day in days), ZERO)
        trade = f"{'purchase' if gas < 0 else 'sale'} of {plain(abs(gas))} {instance.tariff.unit}"
        text = f"Imbalance, {month:%Y-%m}: net {trade}"
        lines[f"{month:%Y-%m}"] = lump(BOOK, text, month, next_month(month), amount, terms.section)
    return total(charge_difference(db, BOOK, retailer_id, retailer_id, lines, taxable=terms.taxable))
