"""What a correct retailer does with a test's sheet and files. It knows nothing else of the attempt."""

import csv
import io
import secrets
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from gateway.compliance.published import Sheet
from gateway.errors import Refused
from rating.money import to_cents
from transactions.ids import random_transaction_id
from transactions.names import make_name, parse_name
from transactions.profile import Profile
from transactions.reader import decode
from transactions.records import Fault
from transactions.shapes import Decoded, shaped


class _BillRecord(NamedTuple):
    type: str
    record_id: str
    quantity: Decimal = Decimal(0)
    price: Decimal = Decimal(0)
    amount: Decimal = Decimal(0)


class _Settled(NamedTuple):
    """A record of a WSI, or with a site of a WSD."""

    settlement_day: date
    settled_load: Decimal
    settled_loss: Decimal
    settled_ufe: Decimal
    settled_exports: Decimal
    site_id: str = ""


# What a record would be about, and whether the task asks for it.
_Judged = list[tuple[dict[str, str], bool]]
_SETTLED_FIGURES = ("settled_load", "settled_loss", "settled_ufe", "settled_exports")


@dataclass
class Reply:
    """A file before it is written: each record is the text of its fields, by name."""

    profile: Profile
    kind: str
    sender: str
    recipient: str
    records: list[dict[str, str]]
    # The records that the files it was given speak of, but that the task leaves out.
    passed_over: list[dict[str, str]]
    quoting: bool = True

    def name(self) -> str:
        name = make_name(self.profile, self.kind, self.sender, self.recipient, datetime.now())
        stem, _, extension = name.rpartition(".")
        return f"{stem}_{secrets.token_hex(4)}.{extension}"

    def content(self) -> bytes:
        fields = self.profile.layout(self.kind).records[self.kind].fields
        rows = [[record.get(item.name, item.spec.default) for item in fields] for record in self.records]
        if not self.quoting:
            return "".join(",".join(row) + "\r\n" for row in rows).encode()
        text = io.StringIO()
        csv.writer(text).writerows(rows)
        return text.getvalue().encode()


def reply_to(
    profile: Profile, sheet: Sheet, files: Mapping[str, bytes], sender: str, recipient: str
) -> Reply:
    wanted, others = _subjects(profile, sheet, files)

    def record(subject: dict[str, str]) -> dict[str, str]:
        return {
            "type": profile.layout(sheet["send"]).code,
            "transaction_id": random_transaction_id(profile),
            "created_at": datetime.now().strftime(
                profile.conventions.format_of(profile.fields["created_at"])
            ),
            "retailer_id": sender,
            "distributor_id": recipient,
            **sheet["values"],
            **subject,
        }

    return Reply(profile, sheet["send"], sender, recipient, [*map(record, wanted)], [*map(record, others)])


def _subjects(
    profile: Profile, sheet: Sheet, files: Mapping[str, bytes]
) -> tuple[list[dict[str, str]], list[dict[str, str]]]:
    """What to act on, and what to leave."""
    if not sheet["given"]:
        return [{"site_id": site_id} for site_id in sheet["sites"]], []
    if sheet["given"] == "WSI":
        judged = _check_settlement(profile, files)
    else:
        judged = _judge(profile, sheet, [decode(profile, sheet["given"], each) for each in files.values()])
    return [subject for subject, act in judged if act], [subject for subject, act in judged if not act]


def _judge(profile: Profile, sheet: Sheet, decoded: list[list[Decoded | Fault]]) -> _Judged:
    if sheet["bills"]:
        return [(subject, state == sheet["bills"]) for state, subject in map(_check_bill, decoded)]
    if sheet["send"] == "NOM":
        day_format = profile.conventions.format_of(profile.fields["gas_day"])
        return [
            ({"gas_day": format(record._asdict()["gas_day"], day_format)}, _is_selected(record, sheet))
            for items in decoded
            for record in _sound(items)
        ]
    return [
        ({"site_id": site_id}, any(_is_selected(record, sheet) for record in records))
        for items in decoded
        for site_id, records in _by_site(_sound(items)).items()
    ]


def _check_settlement(profile: Profile, files: Mapping[str, bytes]) -> _Judged:
    """Each day's largest site, and whether the day's WSI differs from its WSD."""
    days: dict[date, dict[str, list[_Settled]]] = defaultdict(lambda: {"WSI": [], "WSD": []})
    for name, content in files.items():
        kind = parse_name(profile, name).layout.name
        for record in _sound(decode(profile, kind, content)):
            settled = shaped(_Settled, record)
            days[settled.settlement_day][kind].append(settled)

    def sums(records: list[_Settled]) -> list[Decimal]:
        return [sum((getattr(each, name) for each in records), Decimal(0)) for name in _SETTLED_FIGURES]

    judged = []
    for own in days.values():
        largest = max(own["WSD"], key=lambda each: each.settled_load)
        judged.append(({"site_id": largest.site_id}, sums(own["WSI"]) != sums(own["WSD"])))
    return judged


def _by_site(records: list[Decoded]) -> dict[str, list[Decoded]]:
    """In a usage history, a record that names no site is about the one that the file last named."""
    found: dict[str, list[Decoded]] = {}
    site_id = ""
    for record in records:
        if site_id := str(record._asdict().get("site_id") or site_id):
            found.setdefault(site_id, []).append(record)
    return found


def _is_selected(record: Decoded, sheet: Sheet) -> bool:
    values = record._asdict()
    return all(str(values.get(name)) == wanted for name, wanted in sheet["select"].items())


def _check_bill(items: list[Decoded | Fault]) -> tuple[str, dict[str, str]]:
    """The reader adds up a file's charges, and refuses a trailer that disagrees."""
    header, *body = (shaped(_BillRecord, record) for record in _sound(items[:-1]))
    subject = {"bill_file_id": header.record_id, "bill_reason": "None given"}
    if isinstance(trailer := items[-1], Fault):
        return "wrong_total", subject | {"bill_reason": trailer.detail}
    for record in body:
        if record.type == "CH" and record.amount != (due := to_cents(record.quantity * record.price)):
            reason = f"{record.amount} is charged where {due} is due"
            return "wrong_charge", subject | {"bill_reason": reason, "record_id": record.record_id}
    return "sound", subject


def _sound(items: list[Decoded | Fault]) -> list[Decoded]:
    for item in items:
        if isinstance(item, Fault):
            raise Refused(
                f"line {item.line} of a file from the gateway cannot be read: {item.field} {item.detail}. "
                "If the distributor has corrected the layouts, give its copy with --home"
            )
    return [item for item in items if not isinstance(item, Fault)]
