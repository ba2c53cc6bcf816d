"""Mistakes that retailers' software makes. Each spoils a correct reply, where the test gives it a chance."""

from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

from gateway.compliance.published import Sheet
from gateway.harness.retailer import Reply
from transactions.ids import make_site_id

# These two are made in the transfer, not in the records.
TEXT_MODE, SAME_FILE = "text-mode", "same-file"


class Mistake(NamedTuple):
    about: str
    make: Callable[[Reply, Sheet], object] = lambda reply, sheet: None


def _set(reply: Reply, name: str, value: Callable[[str], str]) -> None:
    for record in reply.records:
        if name in record:
            record[name] = value(record[name])


def _two_records(reply: Reply, sheet: Sheet) -> None:
    del reply.records[2:]


def _swapped_name(reply: Reply, sheet: Sheet) -> None:
    reply.sender, reply.recipient = reply.recipient, reply.sender


def _unquoted(reply: Reply, sheet: Sheet) -> None:
    reply.quoting = not any("," in value for value in sheet["values"].values())


def _own_sites(reply: Reply, sheet: Sheet) -> None:
    serials = iter(range(1, len(reply.records) + 1))
    _set(reply, "site_id", lambda _: make_site_id(reply.profile, reply.recipient, next(serials)))


def _drop_values(reply: Reply, sheet: Sheet) -> None:
    for name in (*sheet["values"], "record_id"):
        _set(reply, name, lambda _: "")


def _garble(reply: Reply, sheet: Sheet) -> None:
    for name in sheet["values"]:
        _set(reply, name, lambda text: text.encode().decode("latin-1"))


def _strip_zeros(reply: Reply, sheet: Sheet) -> None:
    for name in sheet["values"]:
        _set(reply, name, lambda text: text.lstrip("0"))


def _one_id(reply: Reply, sheet: Sheet) -> None:
    first = reply.records[0]["transaction_id"]
    _set(reply, "transaction_id", lambda _: first)


MISTAKES = {
    TEXT_MODE: Mistake("Changes line ends in transfer"),
    SAME_FILE: Mistake("Sends an earlier attempt's file again"),
    "two-records": Mistake("Sends only two records", _two_records),
    "swapped-name": Mistake("Swaps sender and recipient in the file name", _swapped_name),
    "date-format": Mistake(
        "Writes times its own way",
        lambda reply, _: _set(reply, "created_at", lambda _: f"{datetime.now():%d %b %Y %H:%M}"),
    ),
    "reused-id": Mistake("Gives every record one transaction ID", _one_id),
    "wrong-retailer": Mistake(
        "Puts another retailer's ID in its records",
        lambda reply, _: _set(reply, "retailer_id", lambda own: own[:-1] + str((int(own[-1]) + 1) % 10)),
    ),
    "spreadsheet": Mistake(
        "Lets a spreadsheet turn site IDs into 9.91E+11",
        lambda reply, _: _set(reply, "site_id", lambda site_id: f"{int(site_id):.2E}"),
    ),
    "stripped-zeros": Mistake("Drops the leading zeros of an account number", _strip_zeros),
    "unquoted-comma": Mistake("Does not quote text that holds a comma", _unquoted),
    "wrong-encoding": Mistake("Garbles accented letters", _garble),
    "dropped-values": Mistake("Leaves out the values that the test asks for", _drop_values),
    "own-sites": Mistake("Uses site IDs of its own, not those it was sent", _own_sites),
    "no-checking": Mistake(
        "Acts on everything it was sent, without reading statuses or totals",
        lambda reply, _: reply.records.extend(reply.passed_over),
    ),
}


def spoil(reply: Reply, sheet: Sheet, name: str) -> bool:
    """Whether the mistake changed anything."""
    before = reply.sender, reply.content()
    MISTAKES[name].make(reply, sheet)
    return (reply.sender, reply.content()) != before
