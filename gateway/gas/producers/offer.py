"""What producers' transportation offers the rest of the gateway."""

from collections.abc import Iterator

from gateway.exchange.capability import Attention, Capability, Severity
from gateway.gas.producers import invoices, ledger
from gateway.gas.producers.accounts import every_producer, producer_terms
from gateway.gas.producers.terms import bills_producers, producer_billing_terms
from gateway.gas.quantities import gas_day
from gateway.instance.home import Instance
from gateway.store import counters, producers
from gateway.store.database import Connection
from rating.money import from_integer
from rating.security import dollars

_TRACKED = "producers' statements tracked for"


def _monthly(instance: Instance) -> None:
    with instance.database.read() as db:
        month = gas_day(instance, db).replace(day=1).toordinal()
        every = {} if counters.get(db, _TRACKED) == month else every_producer(db)
    if every and bills_producers(instance):
        with instance.database.write() as db:
            invoices.track_statements(instance, db, every)
            counters.put(db, _TRACKED, month)


def _attention(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    every, today = every_producer(db), instance.today(db)
    if any(producer.end >= today for producer in every.values()):
        yield from producer_terms(instance).unaccounted.attention(instance, today)
    for key in every:
        if late := ledger.overdue(producers.entries(db, key), today):
            rule, since = producer_billing_terms(instance).suspension, late[0].due_on
            owed = dollars(from_integer(sum(debt.cents for debt in late)))
            text = f"Producer {key} has {owed} overdue, the oldest since {since}"
            severity: Severity = "notice"
            if (today - since).days > rule.days:
                severity = "warning"
                text += f", so its gas may be suspended (section {rule.section})"
            yield Attention(severity, f"producer {key}", text, f"See `gateway producer account {key}`")


PRODUCERS = Capability(jobs={"producers' statements": _monthly}, attention=[_attention])
