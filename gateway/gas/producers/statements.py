"""A producer's invoice as people read it, and the statement of its gas days."""

import io
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from gateway.billing.documents import AccountRow, Page, as_html, as_pdf, shown_amount
from gateway.billing.terms import billing_terms
from gateway.gas.producers.accounts import Allocator, Producer, ProducerDay, producer_terms
from gateway.gas.producers.months import Month
from gateway.gas.producers.terms import producer_billing_terms
from gateway.gas.quantities import tidy
from gateway.instance.home import Instance
from rating.accounts import INVOICE, Entry
from rating.money import from_integer
from transactions.export import write_csv

_Row = tuple[str, str, str]


def render(
    instance: Instance,
    allocator: Allocator,
    producer: Producer,
    months: Sequence[Month],
    taxes: Mapping[str, Decimal],
    held: Sequence[Entry],
) -> dict[str, bytes]:
    """By extension. The invoice is the last of the entries `held`."""
    invoice, unit, late = held[-1], instance.tariff.unit, producer_billing_terms(instance).late
    subtotal = from_integer(sum(month.cents_due for month in months))
    sums = {"Subtotal": subtotal, **taxes, "Total": from_integer(invoice.cents)}
    days = [day for month in months for day in month.days]
    stale = producer_terms(instance).unaccounted.overdue(days[-1].day) if days else []
    page = Page(
        f"{'Credit note' if invoice.cents < 0 else 'Invoice'} {invoice.reference}",
        [
            f"From {instance.terms.name} ({instance.id})",
            *billing_terms(instance).letterhead,
            f"To {producer.name}, contract {producer.contract_id}, Rate {producer.rate}",
            f"Issued {invoice.day}, due {invoice.due_on}",
            *(_gas(allocator, producer, month, unit) for month in months if month.days),
            *stale,
        ],
        [row for month in months for row in _charges(month)],
        [(label, "", f"{amount:,}") for label, amount in sums.items()],
        f"Each gas day is in {invoice.reference}.csv. Amounts are in Canadian dollars. "
        f"What is past due is charged {late.percent}% a month. A disputed amount is still due.",
        _account(held),
    )
    table = io.StringIO(newline="")
    header = (*ProducerDay._fields, "heat", "volume")
    write_csv(table, header, ((*day, *_measured(allocator, producer, day)) for day in days))
    return {"html": as_html(page), "pdf": as_pdf(page), "csv": table.getvalue().encode()}


def _measured(
    allocator: Allocator, producer: Producer, day: ProducerDay
) -> tuple[Decimal | None, Decimal | None]:
    """The heating value in MJ/m³, and the volume received in thousands of m³."""
    heat = allocator.heat(producer.receipt_point, day.day)
    return heat, tidy(round(day.received / heat, 3)) if heat else None


def _gas(allocator: Allocator, producer: Producer, month: Month, unit: str) -> str:
    """Clause 6.2(1)(b)."""
    text = f"{month.name}: received {tidy(month.received):,f} {unit} at {producer.receipt_point}"
    heats = [allocator.heat(producer.receipt_point, day.day) for day in month.days]
    if all(heats) and month.received:
        volume = sum(day.received / heat for day, heat in zip(month.days, heats, strict=True) if heat)
        text += f", or {volume:,.3f} thousand m³ at {month.received / volume:.2f} MJ/m³"
    return f"{text}. Due to you and not yet delivered: {month.days[-1].imbalance:,f} {unit}"


def _charges(month: Month) -> Iterator[_Row]:
    for line in month.lines:
        quantity = f"{tidy(line.quantity):,f} {line.unit}"
        yield (
            f"{month.name}: {line.description}, {quantity} at {line.price} ({line.section})",
            "",
            f"{line.amount:,}",
        )
    if month.invoiced:
        yield f"{month.name}: less what was invoiced before", "", shown_amount(-sum(month.invoiced))


def _account(held: Sequence[Entry]) -> list[AccountRow]:
    """What was entered since the last invoice, whatever its date."""
    *earlier, invoice = held
    start = max((place + 1 for place, entry in enumerate(earlier) if entry.kind == INVOICE), default=0)
    return [
        AccountRow("Previous balance", shown_amount(sum(entry.cents for entry in earlier[:start]))),
        *(
            AccountRow(f"{e.day} {e.kind.capitalize()} {e.reference}", shown_amount(e.cents))
            for e in earlier[start:]
        ),
        AccountRow("Current charges", shown_amount(invoice.cents)),
        AccountRow("Amount due", shown_amount(sum(entry.cents for entry in held))),
    ]
