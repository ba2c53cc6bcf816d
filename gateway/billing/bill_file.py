"""Writes stored bills as a TBF."""

import json
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import count

from gateway.facts import load_facts
from gateway.instance import Instance
from gateway.market_time import DAY
from gateway.store.database import Row
from rating.money import from_integer
from transactions.writer import Encoder

_CHARGE = (
    "charge",
    "component",
    "description",
    "quantity",
    "unit",
    "days",
    "price",
    "per",
    "amount",
    "rule",
    "section",
)
_COLUMNS = {
    "FH": ("retailer_id", "distributor_id", "created_at", "invoice_number", "tariff"),
    "SH": ("site_id",),
    "TH": ("site_id", "first_day", "last_day", "rate"),
    "DU": ("usage", "unit", "quality"),
    "DD": ("determinant", "value", "unit"),
    "DM": ("determinant", "value", "unit"),
    "CH": ("first_day", "last_day", *_CHARGE),
    "FT": ("record_count", "total"),
}


class BillFile:
    def __init__(self, instance: Instance, invoice_number: int) -> None:
        self._instance, self._invoice_number = instance, invoice_number
        self._encoders = {
            record: Encoder(instance.profile, "TBF", ("record_id", "parent_id", *columns), record=record)
            for record, columns in _COLUMNS.items()
        }
        self._numbers = count(1)
        self._header_id = self._site_record = self._site_id = ""
        self.subtotal = 0

    def header(self, retailer_id: str, now: int) -> list[str]:
        instance = self._instance
        values = (
            retailer_id,
            instance.id,
            instance.calendar.local(now),
            str(self._invoice_number),
            instance.terms.tariff,
        )
        self._header_id, line = self._record("FH", "", *values)
        return [line]

    def body(self, bills: Sequence[Row]) -> list[str]:
        return [line for bill in bills for line in self._bill(bill)]

    def trailer(self) -> list[str]:
        number = next(self._numbers)
        return [
            self._encoders["FT"].line(self._id(number), self._header_id, number, from_integer(self.subtotal))
        ]

    def _bill(self, bill: Row) -> Iterator[str]:
        tariff = self._instance.tariff
        self.subtotal += bill.subtotal
        if bill.site_id != self._site_id:
            self._site_id = bill.site_id
            self._site_record, line = self._record("SH", self._header_id, bill.site_id)
            yield line
        period, line = self._record(
            "TH", self._site_record, bill.site_id, bill.start, bill.end - DAY, bill.rate
        )
        yield line
        if bill.usage is not None:
            yield self._record(
                "DU", period, bill.usage, tariff.unit, "estimated" if bill.estimated else "measured"
            )[1]
        for name, value in load_facts(bill.facts).items():
            fact = tariff.facts[name]
            text = ("yes" if value else "no") if isinstance(value, bool) else str(value)
            yield self._record("DM" if fact.source == "site" else "DD", period, name, text, fact.unit)[1]
        for charge in json.loads(bill.lines):
            days = date.fromisoformat(charge["start"]), date.fromisoformat(charge["end"])
            yield self._record("CH", period, *days, *(charge[name] for name in _CHARGE))[1]

    def _record(self, record: str, parent_id: str, *values: object) -> tuple[str, str]:
        record_id = self._id(next(self._numbers))
        return record_id, self._encoders[record].line(record_id, parent_id, *values)

    def _id(self, number: int) -> str:
        return f"{self._invoice_number}{number:08}"
