"""Issues each producer's monthly invoice and statement (Producer Transportation Service Rules, article 6)."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path

from gateway.deadlines import obligations
from gateway.errors import Refused
from gateway.gas.producers import ledger, months
from gateway.gas.producers.accounts import BOOK, Allocator, Producer
from gateway.gas.producers.months import Month
from gateway.gas.producers.terms import producer_billing_terms
from gateway.gas.quantities import gas_day
from gateway.instance.business_days import business_days
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import audit_log, counters, gas_books, producers
from gateway.store import obligations as tracked
from gateway.store.database import Connection
from rating.accounts import INVOICE, LATE_CHARGE, Entry, percent_of
from rating.engine import Rater
from rating.errors import RatingError
from rating.money import as_integer, from_integer
from rating.periods import add_months
from transactions.errors import shown

PREFIX = "P"
NUMBERS = "producer invoice"
_OWED = "producer's statement"


@dataclass
class Outcome:
    """`total` has the tax and leaves out the `late_charge`. `invoice` is empty if none was issued."""

    contract_id: str
    invoice: str = ""
    months: list[str] = field(default_factory=list)
    total: Decimal | None = None
    late_charge: Decimal | None = None
    due: date | None = None
    held_up: str = ""


def bill(instance: Instance, since: date | None, actor: str, *, dry_run: bool = False) -> list[Outcome]:
    """Every month that has ended. One contract held up does not stop the rest."""
    producer_billing_terms(instance)
    outcomes = []
    with instance.database.write() as db:
        allocator, end = Allocator(instance, db), gas_day(instance, db).replace(day=1)
        for producer in allocator.producers.values():
            first = _first_month(db, producer, since, end)
            try:
                due = list(months.to_invoice(instance, db, allocator, producer, first, end))
            except (Refused, RatingError) as error:
                outcomes.append(Outcome(producer.contract_id, held_up=str(error)))
                continue
            late = _late_charge(instance, db, producer)
            if due or late:
                outcomes.append(_issue(instance, db, allocator, producer, due, late, actor, dry_run))
    return outcomes


def track_statements(instance: Instance, db: Connection, every: dict[str, Producer]) -> None:
    """Opens the deadline for last month's statements."""
    rule, end = producer_billing_terms(instance).statement, gas_day(instance, db).replace(day=1)
    month, due_at = add_months(end, -1), business_days(instance).close_of(end.replace(day=rule.by_day))
    subjects = [
        _subject(producer, month)
        for producer in every.values()
        if producer.start < end and producer.end >= month
        if month not in months.invoiced_months(db, producer.contract_id)
    ]
    window = obligations.Window(rule.section, instance.now(db), due_at)
    obligations.track(db, _OWED, subjects, "", window, owed_by="distributor")


def files_of(db: Connection, invoice: str) -> dict[str, bytes]:
    """An invoice's files, as they were issued."""
    files = producers.documents(db, invoice) if invoice.isalnum() else {}
    if not files:
        raise Refused(f"there is no producer's invoice {shown(invoice)}; see `gateway producer account`")
    return {f"{invoice}.{extension}": content for extension, content in files.items()}


def write_files(db: Connection, invoice: str, folder: Path) -> list[str]:
    files = files_of(db, invoice)
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return list(files)


def _first_month(db: Connection, producer: Producer, since: date | None, end: date) -> date:
    """Earlier months are taken to have been billed by other means, unless an operator names one."""
    waiting = (
        date.fromisoformat(f"{each.subject.split()[-1]}-01")
        for each in tracked.open_of_kind(db, _OWED)
        if each.subject.rpartition(", ")[0] == producer.contract_id
    )
    named = max(since, producer.start).replace(day=1) if since else add_months(end, -1)
    return min([named, *months.invoiced_months(db, producer.contract_id), *waiting])


def _subject(producer: Producer, month: date) -> str:
    return f"{producer.contract_id}, {month:%Y-%m}"


def _late_charge(instance: Instance, db: Connection, producer: Producer) -> int:
    """On a month's first statement, a percentage of all that is past due, late charges included (6.4)."""
    held, today = producers.entries(db, producer.contract_id), instance.today(db)
    if any(entry.kind == INVOICE and entry.day >= today.replace(day=1) for entry in held):
        return 0
    past_due = sum(debt.cents for debt in ledger.overdue(held, today))
    return percent_of(past_due, producer_billing_terms(instance).late.percent)


def _issue(
    instance: Instance,
    db: Connection,
    allocator: Allocator,
    producer: Producer,
    due: list[Month],
    late: int,
    actor: str,
    dry_run: bool,
) -> Outcome:
    from gateway.gas.producers import statements

    key, today, now = producer.contract_id, instance.today(db), instance.now(db)
    subtotal = from_integer(sum(month.cents_due for month in due))
    taxes = Rater(instance.tariff).taxes(subtotal)
    total, due_on = sum(taxes.values(), subtotal), today + DAY * producer_billing_terms(instance).payment.days
    outcome = Outcome(key, "", [month.name for month in due], total, from_integer(late), due_on)
    if dry_run:
        return outcome
    number = outcome.invoice = f"{PREFIX}{counters.take(db, NUMBERS)[0]}"
    if late:
        producers.post(db, key, Entry(today, LATE_CHARGE, number, late, due_on))
    producers.post(db, key, Entry(today, INVOICE, number, as_integer(total), due_on))
    for month in due:
        charged = gas_books.Charged(BOOK, key, month.name, len(month.invoiced) + 1, number, month.cents_due)
        gas_books.add_charged(db, charged)
    files = statements.render(instance, allocator, producer, due, taxes, producers.entries(db, key))
    for extension, content in files.items():
        producers.add_document(db, number, extension, content)
    obligations.meet(db, _OWED, [_subject(producer, month.first_day) for month in due], "", now)
    audit_log.record(db, now, actor, "producer invoiced", key, invoice=number, total=total)
    return outcome
