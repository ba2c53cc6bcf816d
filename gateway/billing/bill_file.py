"""Says what a TBF knows of bills and one-time charges. The layout decides where each value goes."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from gateway.billing.metered import Metered, by_meter
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store.bill_lines import BillLine
from gateway.store.bills import Bill, Numbered, OneTimeCharge
from gateway.store.database import Connection
from gateway.tariffs.facts import load_facts
from rating.money import from_integer
from transactions.offers import DIALS
from transactions.profile import Profile
from transactions.shapes import Columns, columns_of
from transactions.tree_writer import Branch, Cover, TreeWriter

KIND = "TBF"
# A record's ID is its file's number followed by eight digits that count the records.
RECORDS_A_FILE = 10**8
_QUALITY = {False: "measured", True: "estimated"}

Charges = Sequence[tuple[OneTimeCharge, BillLine]]


class Heading(NamedTuple):
    """Which file it is."""

    number: int
    invoice_number: int
    retailer_id: str


class BillFile:
    """To go on with a file, give what is already `written` in it."""

    def __init__(
        self,
        instance: Instance,
        db: Connection,
        profile: Profile,
        heading: Heading,
        written: Cover | None = None,
    ) -> None:
        self._instance = instance
        self._db = db
        first_id = heading.number * RECORDS_A_FILE + 1
        header = {
            "retailer_id": heading.retailer_id,
            "distributor_id": instance.id,
            "created_at": instance.calendar.local(instance.now(db)),
            "invoice_number": str(heading.invoice_number),
            "tariff": instance.terms.tariff,
            "bill_file_id": str(first_id),
        }
        self.tree = TreeWriter(profile, KIND, header, first_id, written)
        self.has_charges_at_top = self.tree.is_at_top("OC")

    @property
    def can_stream(self) -> bool:
        """Whether each step of a run can add its bills, knowing nothing of the other steps."""
        below = (record for record in self.tree.layout.records.values() if record.role != "header")
        repeats_time = any("created_at" in record.names for record in below)
        return self.tree.can_stream and self.has_charges_at_top and not repeats_time

    def body(self, bills: Numbered, charges: Charges = ()) -> list[str]:
        """Each site's records must all come in one call."""
        at_sites = [] if self.has_charges_at_top else [each for each in charges if each[0].site_id]
        others = [each for each in charges if self.has_charges_at_top or not each[0].site_id]
        own_sites = [charge.site_id for charge, _ in at_sites]
        site_ids = dict.fromkeys([*(bill.site_id for bill in bills.values()), *own_sites])
        places = {site_id: place for place, site_id in enumerate(site_ids)}
        sites = Branch("SH", {"site_id": list(places)})
        listed = list(bills.values())
        periods = Branch("TH", self._periods(bills), sites, [places[bill.site_id] for bill in listed])
        lines = [line for bill in listed for line in bill.lines]
        owners = [place for place, bill in enumerate(listed) for _ in bill.lines]
        return self.tree.body(
            [
                sites,
                periods,
                self._usage(periods, listed),
                *self._determinants(periods, listed),
                Branch("CH", _charged(lines), periods, owners),
                Branch("OC", _one_time(at_sites), sites, [places[site_id] for site_id in own_sites]),
                Branch("OC", _one_time(others)),
            ]
        )

    def _periods(self, bills: Numbered) -> Columns:
        listed = bills.values()
        return {
            "site_id": [bill.site_id for bill in listed],
            "first_day": [bill.start for bill in listed],
            "last_day": [bill.end - DAY for bill in listed],
            "days": [(bill.end - bill.start).days for bill in listed],
            "rate": [bill.rate for bill in listed],
            "bill_number": list(bills),
            "cancels": [bill.cancels for bill in listed],
            "replaces": [bill.replaces for bill in listed],
            "cancelled": ["yes" if bill.cancels else "" for bill in listed],
            "usage": [bill.usage for bill in listed],
            "unit": [self._instance.tariff.unit] * len(bills),
            "quality": [_QUALITY[bill.estimated] for bill in listed],
        }

    def _usage(self, periods: Branch, bills: Sequence[Bill]) -> Branch:
        """One record a period, or, where the layout shows meters, one for each meter's read."""
        places = [place for place, bill in enumerate(bills) if bill.usage is not None]
        shared = ("usage", "unit", "quality")
        if not any(set(DIALS) & set(record.names) for record in self.tree.layout.records.values()):
            columns = {name: [periods.values[name][place] for place in places] for name in shared}
            return Branch("DU", columns, periods, places)
        found = by_meter(self._instance, self._db, [bills[place] for place in places])
        parts = [part for own in found for part in own]
        values = {
            **{name: [getattr(part, name) for part in parts] for name in Metered._fields},
            "unit": [self._instance.tariff.unit] * len(parts),
            "quality": [_QUALITY[part.estimated] for part in parts],
        }
        return Branch(
            "DU", values, periods, [place for place, own in zip(places, found, strict=True) for _ in own]
        )

    def _determinants(self, periods: Branch, bills: Sequence[Bill]) -> list[Branch]:
        texts: dict[str, dict[int, str]] = {}
        for place, bill in enumerate(bills):
            for name, value in load_facts(bill.facts).items():
                texts.setdefault(name, {})[place] = fact_text(value)
        return [self._determinant(periods, name, texts[name]) for name in sorted(texts)]

    def _determinant(self, periods: Branch, name: str, texts: Mapping[int, str]) -> Branch:
        fact = self._instance.tariff.facts.get(name)
        columns = {
            "determinant": [name] * len(texts),
            "value": list(texts.values()),
            "unit": [fact.unit if fact else ""] * len(texts),
        }
        return Branch("DD" if fact and fact.source != "site" else "DM", columns, periods, list(texts))


def _charged(lines: Sequence[BillLine]) -> Columns:
    wordings = [line.wording for line in lines]
    return {
        "amount": list(map(cache(from_integer), [line.cents for line in lines])),
        "quantity": [line.quantity for line in lines],
        "first_day": [wording.start for wording in wordings],
        "last_day": [wording.end - DAY for wording in wordings],
        **columns_of(wordings),
    }


def _one_time(charges: Charges) -> Columns:
    return {
        **_charged([line for _, line in charges]),
        "site_id": [charge.site_id for charge, _ in charges],
        "cancelled": [""] * len(charges),
    }


def fact_text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return format(value, "f") if isinstance(value, Decimal) else str(value)
