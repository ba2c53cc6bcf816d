"""What balancing offers the rest of the gateway."""

from collections import Counter
from collections.abc import Iterator
from datetime import date

from gateway.exchange.capability import Attention, Capability
from gateway.gas.balancing import accounts, figures, forecasts, monitoring, nominations, reports
from gateway.gas.balancing.figures import BACKCAST, BOOK, CHANGES, NOMINATION
from gateway.gas.balancing.terms import balances, balancing_terms
from gateway.gas.charging import unmatched
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import counters, gas_books, gas_days
from gateway.store.database import Connection
from rating.balancing import ZERO
from rating.money import as_integer, to_cents
from rating.periods import next_month

_HOUR, _HALF_HOUR = 3600, 1800


def _work(instance: Instance) -> None:
    """Looks again after each import, and each half hour."""
    with instance.database.read() as db:
        now, changes = instance.now(db), counters.get(db, CHANGES)
        seen = counters.get(db, "balancing changes seen"), counters.get(db, "balancing looked at")
    if not changes or seen == (changes, now // _HALF_HOUR) or not balances(instance):
        return
    through = instance.calendar.day_of(now - _HOUR * balancing_terms(instance).wait_hours) - DAY
    accounts.balance(instance, through, "gateway")
    with instance.database.write() as db:
        monitoring.look(instance, db)
        forecasts.send_new(instance, db)
        counters.put(db, "balancing changes seen", changes)
        counters.put(db, "balancing looked at", now // _HALF_HOUR)


def _attention(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    for row in gas_books.held(db, BOOK):
        text = f"The gas account of {row.holder} is held up: {row.reason}"
        yield Attention("warning", f"gas account {row.holder}", text, "Import it, then `gateway balance run`")
    for case in monitoring.cases(db, outcome=monitoring.OPEN):
        if case.outcome == monitoring.OPEN:
            which = f"{case.retailer_id} {case.day}"
            text = f"{case.retailer_id} has not supplied gas day {case.day}: step {case.step} of 3"
            remedy = f"Call the retailer, then `gateway balance resolve {which} authorized|committed|closed`"
            yield Attention("urgent", f"nomination {which}", text, remedy)


def _rider(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    if counters.get(db, CHANGES) and balances(instance):
        yield from balancing_terms(instance).unaccounted.attention(instance, instance.calendar.day_of(now))


def _conserved(instance: Instance, db: Connection) -> Iterator[str]:
    for retailer_id in reports.account_holders(db):
        given, carried, months = gas_books.figures(db, BOOK, retailer_id), ZERO, Counter[str]()
        days = gas_days.between(db, retailer_id)
        for day in days:
            values = given.get(day.day, {})
            inputs = values.get(NOMINATION, ZERO), values.get(BACKCAST, ZERO), figures.adjustments(values)
            if (day.nomination, day.load, day.adjustments) != inputs:
                yield f"{retailer_id}: gas day {day.day} differs from what was imported"
            flow = day.nomination - day.load - day.unaccounted + day.adjustments + day.sale - day.purchase
            if day.opening != carried or day.opening + flow != day.closing:
                yield f"{retailer_id}: gas day {day.day} does not add up"
            if day.amount != to_cents((day.sale - day.purchase) * (day.price or ZERO)):
                yield f"{retailer_id}: the amount of gas day {day.day} is not its trade at its price"
            carried = day.closing
            months[f"{day.day:%Y-%m}"] += as_integer(day.amount)
        charged = gas_books.charged(db, BOOK, retailer_id)
        for month in sorted({*months, *charged}):
            over = bool(days) and next_month(date.fromisoformat(f"{month}-01")) <= days[-1].day + DAY
            if (over or month in charged) and months[month] != sum(charged.get(month, ())):
                yield f"{retailer_id}: the imbalance charged for {month} is not the sum of its days"
        due = sum(row.adjustment for row in gas_days.settlements(db, retailer_id=retailer_id))
        spread = (v for day in given.values() for k, v in day.items() if k.startswith(figures.SETTLEMENT))
        if due != sum(spread):
            yield f"{retailer_id}: settlement adjustments differ from their runs"
    yield from unmatched(db, BOOK)


BALANCING = Capability(
    handlers=[nominations.NOM],
    jobs={"gas balancing": _work},
    attention=[_attention, forecasts.attention, _rider],
    audits={"retailers' gas accounts add up": _conserved},
)
