"""Writes bills as a TBF."""

import json
from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import repeat
from operator import call, itemgetter
from typing import Any

from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store.database import Row
from gateway.tariffs.charges import StoredLine, split_lines
from gateway.tariffs.facts import load_facts
from rating.money import from_integer
from transactions.profile import Profile
from transactions.writer import Encoder

# A record's ID is its file's number followed by eight digits that count the records.
RECORDS_A_FILE = 10**8
_IDS = ("record_id", "parent_id")
# Each type's fields that many records share, and those that are a record's own.
_WORDING = tuple(name for name in StoredLine._fields if name not in ("quantity", "amount"))
_FIELDS = {
    "FH": (("retailer_id", "distributor_id", "created_at", "invoice_number", "tariff"), ()),
    "SH": ((), ("site_id",)),
    "TH": (("first_day", "last_day", "rate"), ("site_id", "bill_number", "cancels", "replaces")),
    "DU": (("unit", "quality"), ("usage",)),
    "DD": (("determinant", "unit"), ("value",)),
    "DM": (("determinant", "unit", "value"), ()),
    "CH": (_WORDING, ("quantity", "amount")),
    "OC": (_WORDING, ("quantity", "amount", "site_id")),
    "FT": ((), ("record_count", "total")),
}
_wording = itemgetter(*map(StoredLine._fields.index, _WORDING))


@lru_cache(maxsize=20_000)
def _form(profile: Profile, record: str, shared: tuple[Any, ...]) -> Callable[..., str]:
    names, own = _FIELDS[record]
    fixed = dict(zip(names, shared, strict=True))
    if names is _WORDING:
        fixed |= {name: date.fromisoformat(fixed[name]) for name in ("first_day", "last_day")}
    return Encoder(profile, "TBF", (*_IDS, *own), record=record, **fixed).bare


@lru_cache(maxsize=5_000)
def _charge_forms(profile: Profile, wording: tuple[str, ...]) -> list[Callable[..., str]]:
    return [_form(profile, "CH", _wording(line)) for line in json.loads('""'.join(wording))]


class BillFile:
    """To go on with a file, give the `records` and `cents` that it already holds."""

    def __init__(
        self,
        instance: Instance,
        number: int,
        invoice_number: int,
        retailer_id: str,
        now: int,
        records: int = 0,
        cents: int = 0,
    ) -> None:
        self._profile, self._tariff = instance.profile, instance.tariff
        self._base, self._cents = number * RECORDS_A_FILE, cents
        self._header, self._next = self._base + 1, self._base + records + 1
        self._site_id, self._site_record = "", 0
        self._lines: list[str] = []
        if not records:
            created = instance.calendar.local(now)
            self._add(
                "FH", (retailer_id, instance.id, created, str(invoice_number), instance.terms.tariff), ""
            )

    @property
    def records(self) -> int:
        return self._next - self._base - 1

    def add_bills(self, bills: Sequence[Row]) -> None:
        """Each row has `Bill`'s fields, then its ID."""
        add, unit = self._add, self._tariff.unit
        for bill in bills:
            site_id, _, start, end, rate, usage, estimated, facts, lines, cents, cancels, replaces, number = (
                bill[:13]
            )
            self._cents += cents
            if site_id != self._site_id:
                self._site_id, self._site_record = site_id, add("SH", (), self._header, site_id)
            period = add(
                "TH",
                (start, end - DAY, rate),
                self._site_record,
                site_id,
                number,
                cancels or "",
                replaces or "",
            )
            if usage is not None:
                add("DU", (unit, "estimated" if estimated else "measured"), period, usage)
            if facts:
                self._add_facts(period, facts)
            self._lines += self._charges(period, lines)

    def finish(self, charges: Sequence[Row]) -> None:
        for charge in charges:
            [line] = json.loads(charge.line)
            self._add("OC", _wording(line), self._header, line[5], line[10], charge.site_id)
            self._cents += charge.amount
        self._add("FT", (), self._header, self.records + 1, from_integer(self._cents))

    def take(self) -> list[str]:
        lines, self._lines = self._lines, []
        return lines

    def _charges(self, period: int, lines: str) -> list[str]:
        wording, numbers = split_lines(lines)
        forms = _charge_forms(self._profile, wording)
        ids = range(self._next, self._next + len(forms))
        self._next += len(forms)
        return list(map(call, forms, ids, repeat(period), numbers[::2], numbers[1::2]))

    def _add_facts(self, period: int, facts: str) -> None:
        for name, value in load_facts(facts).items():
            fact = self._tariff.facts.get(name)
            if fact and fact.source != "site":
                self._add("DD", (name, fact.unit), period, fact_text(value))
            else:
                self._add("DM", (name, fact.unit if fact else "", fact_text(value)), period)

    def _add(self, record: str, shared: tuple[object, ...], *own: object) -> int:
        record_id = self._next
        self._next += 1
        self._lines.append(_form(self._profile, record, shared)(record_id, *own))
        return record_id


def fact_text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return format(value, "f") if isinstance(value, Decimal) else str(value)
