"""Bill files for tests, written by the live writer and then spoiled where the plan says so."""

import random
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.billing.bill_file import BillFile, Heading
from gateway.compliance.plan import BILL_FILE
from gateway.compliance.scenario import Case, Scenario
from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import bills, books
from gateway.store.database import Connection
from gateway.tariffs.charges import stored
from rating.engine import Line
from rating.money import to_cents
from transactions.errors import LayoutError
from transactions.reader import decode
from transactions.records import Fault
from transactions.shapes import shaped

_DAILY = Decimal("0.85")
_ERRORS = [Decimal(text) for text in ("0.01", "-0.01", "0.09", "1.00", "-2.70")]
# A charge is off by more than any way of rounding could explain.
_OVERCHARGES = [Decimal(text) for text in ("0.10", "1.00", "10.00")]
_random = random.SystemRandom()


class _Written(NamedTuple):
    """Only a charge has the numbers."""

    type: str
    record_id: str
    quantity: Decimal = Decimal(0)
    price: Decimal = Decimal(0)
    amount: Decimal = Decimal(0)


def send(
    instance: Instance, db: Connection, retailer_id: str, scenario: Scenario, price: Decimal, now: int
) -> Scenario:
    cases = []
    for case in scenario.cases:
        state = scenario.group_of(case).bill
        file = BillFile(instance, db, instance.profile, Heading(case.number, case.number, retailer_id))
        wrong_site = _random.choice(case.site_ids) if state == "wrong_charge" else None
        end = scenario.clock.date().replace(day=1)
        body = file.body(
            {int(s[-9:]): _bill(instance, s, retailer_id, end, price, s == wrong_site) for s in case.site_ids}
        )
        lines = [*file.tree.header(), *body, *file.tree.trailer()]
        cases.append(_with_ids(case, _read_back(instance, lines)))
        if state == "wrong_total":
            file.tree.written.total += _random.choice(_ERRORS)
            lines = [*file.tree.header(), *body, *file.tree.trailer()]
        outbox = Outbox(instance, db, f"bill file {case.number}", now)
        outbox.write(retailer_id, BILL_FILE, lines)
        outbox.publish()
    return scenario.model_copy(update={"cases": tuple(cases)})


def book(instance: Instance, db: Connection, retailer_id: str, scenario: Scenario) -> None:
    """Enter the files as sent, so that the live rules know them."""
    day = scenario.clock.date()
    for case in scenario.cases:
        if case.bill_file_id:
            bills.add_invoice(
                db, bills.IssuedInvoice(case.number, retailer_id, day, day, subtotal=0, taxes="{}", total=0)
            )
            books.add_file(db, books.SentFile(case.number, case.number, retailer_id, "", case.records))


def _bill(
    instance: Instance, site_id: str, retailer_id: str, end: date, price: Decimal, overcharged: bool
) -> bills.Bill:
    start, unit = (end - DAY).replace(day=1), instance.tariff.unit
    days, usage = (end - start).days, _random.randint(10, 900)

    def line(charge: str, quantity: int, unit: str, price: Decimal, error: Decimal | int) -> Line:
        return Line(
            charge, "distribution", f"Made-up {charge} charge", start, end, Decimal(quantity),
            unit, days, price, unit, to_cents(quantity * price) + error, "test", "test",
        )  # fmt: skip

    lines = [
        stored(line("daily", days, "day", _DAILY, 0)),
        stored(line("usage", usage, unit, price, _random.choice(_OVERCHARGES) if overcharged else 0)),
    ]
    cents = sum(each.cents for each in lines)
    rate = next(iter(instance.tariff.rates))
    return bills.Bill(site_id, retailer_id, start, end, rate, str(usage), False, "", cents, lines)


def _read_back(instance: Instance, lines: list[str]) -> list[_Written]:
    records = []
    for item in decode(instance.profile, BILL_FILE, "".join(lines).encode()):
        if isinstance(item, Fault):
            raise LayoutError(f"a {BILL_FILE} cannot be read back: {item.field} {item.detail}")
        records.append(shaped(_Written, item))
    return records


def _with_ids(case: Case, records: list[_Written]) -> Case:
    wrong = (r.record_id for r in records if r.type == "CH" and r.amount != to_cents(r.quantity * r.price))
    ids = {"bill_file_id": records[0].record_id, "record_id": next(wrong, ""), "records": len(records)}
    return case.model_copy(update=ids)
