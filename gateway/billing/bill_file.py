"""Writes bills as a TBF."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import lru_cache

from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store.bill_lines import BillLine, Wording
from gateway.store.bills import Bill, Numbered, OneTimeCharge
from gateway.tariffs.facts import load_facts
from rating.money import from_integer
from transactions.profile import Profile
from transactions.writer import Encoder

# A record's ID is its file's number followed by eight digits that count the records.
RECORDS_A_FILE = 10**8
# The fields that each record fills in. The rest are rendered once, in a form that many records share.
_OWN = {
    "FH": (),
    "SH": ("site_id",),
    "TH": ("site_id", "bill_number", "cancels", "replaces"),
    "DU": ("usage",),
    "DD": ("value",),
    "DM": (),
    "CH": ("quantity", "amount"),
    "OC": ("quantity", "amount", "site_id"),
    "FT": ("record_count", "total"),
}
Form = Callable[..., str]


@lru_cache(maxsize=20_000)
def _form(profile: Profile, record: str, **shared: object) -> Form:
    return Encoder(profile, "TBF", ("record_id", "parent_id", *_OWN[record]), record=record, **shared).named


@lru_cache(maxsize=20_000)
def _line_form(profile: Profile, record: str, wording: Wording) -> Form:
    return _form(profile, record, first_day=wording.start, last_day=wording.end - DAY, **wording._asdict())


class BillFile:
    """To go on with a file, give the `records` and `cents` that it already holds."""

    def __init__(self, instance: Instance, number: int, records: int = 0, cents: int = 0) -> None:
        self._instance = instance
        self._profile = instance.profile
        self._header = number * RECORDS_A_FILE + 1
        self._taken = records
        self._cents = cents
        self._lines: list[str] = []
        self._site_id = ""
        self._site_record = 0

    @property
    def records(self) -> int:
        return self._taken + len(self._lines)

    def begin(self, invoice_number: int, retailer_id: str, now: int) -> None:
        header = _form(
            self._profile,
            "FH",
            retailer_id=retailer_id,
            distributor_id=self._instance.id,
            created_at=self._instance.calendar.local(now),
            invoice_number=str(invoice_number),
            tariff=self._instance.terms.tariff,
        )
        self._add(header, "")

    def add_bills(self, bills: Numbered) -> None:
        for number, bill in bills.items():
            if bill.site_id != self._site_id:
                self._site_id = bill.site_id
                self._site_record = self._add(_form(self._profile, "SH"), self._header, site_id=bill.site_id)
            period = self._add(
                _form(self._profile, "TH", first_day=bill.start, last_day=bill.end - DAY, rate=bill.rate),
                self._site_record,
                site_id=bill.site_id,
                bill_number=number,
                cancels=bill.cancels or "",
                replaces=bill.replaces or "",
            )
            self._add_determinants(period, bill)
            for record_id, line in enumerate(bill.lines, self._header + self.records):
                form = _line_form(self._profile, "CH", line.wording)
                amount = str(from_integer(line.cents))
                self._lines.append(
                    form(record_id=record_id, parent_id=period, quantity=line.quantity, amount=amount)
                )
            self._cents += bill.subtotal

    def finish(self, charges: Iterable[tuple[OneTimeCharge, BillLine]]) -> None:
        for charge, line in charges:
            form = _line_form(self._profile, "OC", line.wording)
            self._add(
                form,
                self._header,
                quantity=line.quantity,
                amount=from_integer(line.cents),
                site_id=charge.site_id,
            )
            self._cents += charge.amount
        trailer = _form(self._profile, "FT")
        self._add(trailer, self._header, record_count=self.records + 1, total=from_integer(self._cents))

    def take(self) -> list[str]:
        """The records added since the last call."""
        lines = self._lines
        self._taken += len(lines)
        self._lines = []
        return lines

    def _add_determinants(self, period: int, bill: Bill) -> None:
        tariff = self._instance.tariff
        if bill.usage is not None:
            quality = "estimated" if bill.estimated else "measured"
            self._add(_form(self._profile, "DU", unit=tariff.unit, quality=quality), period, usage=bill.usage)
        for name, value in load_facts(bill.facts).items():
            fact = tariff.facts.get(name)
            if fact and fact.source != "site":
                self._add(
                    _form(self._profile, "DD", determinant=name, unit=fact.unit),
                    period,
                    value=fact_text(value),
                )
            else:
                unit = fact.unit if fact else ""
                self._add(
                    _form(self._profile, "DM", determinant=name, unit=unit, value=fact_text(value)), period
                )

    def _add(self, form: Form, parent_id: int | str, **own: object) -> int:
        record_id = self._header + self._taken + len(self._lines)
        self._lines.append(form(record_id=record_id, parent_id=parent_id, **own))
        return record_id


def fact_text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return format(value, "f") if isinstance(value, Decimal) else str(value)
