"""Everything that can be checked about a transaction file without an instance."""

from collections.abc import Iterator
from typing import IO, NamedTuple

from transactions.errors import Unreadable
from transactions.ids import has_check_digit
from transactions.names import FileName, parse_name
from transactions.profile import Profile
from transactions.reader import Reader, sniff_layout
from transactions.records import Fault
from transactions.records import Record as Record
from transactions.shapes import Decoded, shaped

_MAX_NOTES = 100


class _Ids(NamedTuple):
    transaction_id: str = ""
    site_id: str = ""


def wrong_party(record: Decoded, retailer_id: str, distributor_id: str) -> Fault | None:
    """A record must name the same two parties as its file."""
    for field, reason, expected in (
        ("retailer_id", "wrong_retailer", retailer_id),
        ("distributor_id", "wrong_distributor", distributor_id),
    ):
        if expected and (given := getattr(record, field, expected)) != expected:
            detail = f"the record names {given}, but the file is between {retailer_id} and {distributor_id}"
            return Fault(record.line, field, reason, detail, record._asdict())
    return None


class Validation:
    """Raises `Unreadable`, or offers `faults()`, after which `records` and `notes` are complete."""

    def __init__(self, profile: Profile, name: str, stream: IO[bytes]) -> None:
        self._profile = profile
        self._name: FileName | None = None
        self.notes: list[str] = []
        self.records = 0
        try:
            self._name = parse_name(profile, name)
        except Unreadable as error:
            self.notes.append(f"rename the file before sending it: {error}")
        self.layout = self._name.layout if self._name else sniff_layout(profile, stream)
        self._reader = Reader(profile, self.layout, stream)
        self.notes += self._reader.notes
        self._seen: dict[str, int] = {}

    def faults(self) -> Iterator[Fault]:
        for batch in self._reader.batches():
            self.records += len(batch)
            for item in batch:
                if fault := item if isinstance(item, Fault) else self._check(item):
                    yield fault

    def _check(self, record: Decoded) -> Fault | None:
        if self._name:
            parties = self._name.sender, self._name.recipient
            if fault := wrong_party(
                record, *(parties if self.layout.sender == "retailer" else parties[::-1])
            ):
                return fault
        transaction_id, site_id = shaped(_Ids, record)
        if transaction_id:
            content = hash(tuple(value for name, value in record._asdict().items() if name != "line"))
            if self._seen.setdefault(transaction_id, content) != content:
                detail = f"{transaction_id} is already used in this file"
                return Fault(record.line, "transaction_id", "id_reused", detail)
        if site_id and len(self.notes) < _MAX_NOTES and not has_check_digit(self._profile, site_id):
            self.notes.append(f"line {record.line}: site_id {site_id} fails its check digit; is it mistyped?")
        return None
