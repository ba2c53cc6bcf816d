"""What can be said of an uploaded file before it is sent."""

import re
from itertools import islice
from typing import IO, NamedTuple

from gateway.errors import Refused
from gateway.exchange.outbox import TEST
from gateway.portal.sending import file_name
from gateway.portal.visit import PortalVisit
from transactions.errors import Unreadable, shown
from transactions.names import FileName, parse_name
from transactions.profile import Layout, Profile
from transactions.reader import sniff_layout
from transactions.records import Fault
from transactions.validation import Validation
from transactions.xml_reader import is_xml

_SHOWN = 100
# A faulty record is slow to examine, and a file with this many is wrong throughout.
_MOST_FAULTS = 1000
_LONGEST_NAME = 200
# Certification is steered by text files, which have no layout.
_STEERING = re.compile(r"[\w-][\w .-]{0,99}\.txt", re.ASCII | re.IGNORECASE)


class Findings(NamedTuple):
    """`faults` are the first of the `faulty` records."""

    layout: Layout
    records: int
    faulty: int
    faults: list[Fault]
    notes: list[str]

    @property
    def gave_up(self) -> bool:
        return self.faulty == _MOST_FAULTS


def is_steering(area: str, name: str) -> bool:
    return area == TEST and bool(_STEERING.fullmatch(name))


def name_to_send(visit: PortalVisit, profile: Profile, typed: str, content: IO[bytes], now: int) -> str:
    """A file under a name of the user's own, such as `march.csv`, is named after what it holds."""
    name = _parsed(profile, typed)
    layout = name.layout if name else sniff_layout(profile, content)
    if layout.sender != "retailer":
        raise Refused(f"{layout.code} is a file that the distributor sends, and not one that it takes")
    if name is None:
        return file_name(visit, profile, layout.name, now, "XML" if is_xml(content) else "")
    if name.sender not in ("", visit.retailer_id):
        raise Refused(f"{shown(typed, 80)} is named as from {name.sender}, and you are {visit.retailer_id}")
    if name.recipient not in ("", visit.instance.id):
        raise Refused(f"{shown(typed, 80)} is named as for {name.recipient}, and this is {visit.instance.id}")
    return typed


def examine(profile: Profile, name: str, content: IO[bytes]) -> Findings:
    """The check that `gateway validate` makes."""
    validation = Validation(profile, name, content)
    faults = validation.faults()
    first = list(islice(faults, _SHOWN))
    faulty = len(first) + sum(1 for _ in islice(faults, _MOST_FAULTS - _SHOWN))
    return Findings(validation.layout, validation.records, faulty, first, validation.notes)


def _parsed(profile: Profile, name: str) -> FileName | None:
    try:
        return parse_name(profile, name) if len(name) <= _LONGEST_NAME else None
    except Unreadable:
        return None
