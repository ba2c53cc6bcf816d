"""Writes stored bills as a TBF."""

import json
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any

from gateway.charges import StoredLine
from gateway.facts import load_facts
from gateway.instance import Instance
from gateway.market_time import DAY
from gateway.store.database import Row
from rating.money import from_integer
from transactions.writer import Encoder

# A record's ID is its file's number followed by eight digits that count the records.
RECORDS_A_FILE = 10**8
_COLUMNS = {
    "FH": ("retailer_id", "distributor_id", "created_at", "invoice_number", "tariff"),
    "SH": ("site_id",),
    "TH": ("site_id", "first_day", "last_day", "rate", "bill_number", "cancels", "replaces"),
    "DU": ("usage", "unit", "quality"),
    "DD": ("determinant", "value", "unit"),
    "DM": ("determinant", "value", "unit"),
    "CH": StoredLine._fields,
    "OC": (*StoredLine._fields, "site_id"),
    "FT": ("record_count", "total"),
}
_day = lru_cache(4096)(date.fromisoformat)


class BillFile:
    """Records are queued by type, and `take` renders each type in one pass."""

    def __init__(
        self, instance: Instance, number: int, invoice_number: int, retailer_id: str, now: int
    ) -> None:
        self._tariff = instance.tariff
        self._encoders = {
            record: Encoder(instance.profile, "TBF", ("record_id", "parent_id", *columns), record=record)
            for record, columns in _COLUMNS.items()
        }
        self._queued: dict[str, list[tuple[Any, ...]]] = {record: [] for record in _COLUMNS}
        self._id = self._base = number * RECORDS_A_FILE
        self._site_id, self._site_record, self._cents = "", 0, 0
        header = (
            retailer_id,
            instance.id,
            instance.calendar.local(now),
            str(invoice_number),
            instance.terms.tariff,
        )
        self._header = self._add("FH", None, *header)

    @property
    def records(self) -> int:
        return self._id - self._base

    def add_bills(self, bills: Sequence[Row]) -> None:
        add, tariff = self._add, self._tariff
        for (
            site_id,
            _,
            start,
            end,
            rate,
            usage,
            estimated,
            facts,
            lines,
            cents,
            cancels,
            replaces,
            number,
        ) in bills:
            self._cents += cents
            if site_id != self._site_id:
                self._site_id, self._site_record = site_id, add("SH", self._header, site_id)
            period = add("TH", self._site_record, site_id, start, end - DAY, rate, number, cancels, replaces)
            if usage is not None:
                add("DU", period, usage, tariff.unit, "estimated" if estimated else "measured")
            for name, value in load_facts(facts).items():
                fact = tariff.facts.get(name)
                record = "DD" if fact and fact.source != "site" else "DM"
                add(record, period, name, fact_text(value), fact.unit if fact else "")
            charges = self._queued["CH"]
            for line in json.loads(lines):
                self._id += 1
                line[3:5] = _day(line[3]), _day(line[4])
                charges.append((self._id, period, *line))

    def finish(self, charges: Sequence[Row]) -> None:
        for charge in charges:
            [line] = json.loads(charge.line)
            self._add("OC", self._header, *line[:3], _day(line[3]), _day(line[4]), *line[5:], charge.site_id)
            self._cents += charge.amount
        self._add("FT", self._header, self.records + 1, from_integer(self._cents))

    def take(self) -> list[str]:
        count = sum(map(len, self._queued.values()))
        lines, first = [""] * count, self._id - count + 1
        for record, rows in self._queued.items():
            for row, line in zip(rows, self._encoders[record].lines(rows), strict=True):
                lines[row[0] - first] = line
            rows.clear()
        return lines

    def _add(self, record: str, *values: object) -> int:
        self._id += 1
        self._queued[record].append((self._id, *values))
        return self._id


def fact_text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return format(value, "f") if isinstance(value, Decimal) else str(value)
