"""What the gateway knows as it writes a record, and so what a layout may ask for.

A record is offered the fields that its shipped layout has, so a new transaction needs no entry here.
"""

from collections.abc import Iterator

from transactions.profile import Layout

# Every flat record that the gateway sends has these.
ENVELOPE = ("transaction_id", "created_at", "distributor_id", "retailer_id")
# Every record of a tree has these, from its place in the tree.
COVERING = ("first_day", "last_day", "total", "record_count")
LINKS = ("record_id", "parent_id")

DIALS = ("meter", "from_dial", "to_dial", "multiplier")
# Values that a record knows and its shipped layout leaves out. Those with `?` may be empty.
_FURTHER = {
    ("TBF", "FH"): ("bill_file_id",),
    ("TBF", "TH"): ("cancelled?", "days", "usage?", "quality", "unit"),
    ("TBF", "DU"): tuple(f"{name}?" for name in DIALS),
    ("TBF", "OC"): ("component", "days", "per", "rule", "cancelled?"),
    ("HUF", "HU"): (*(f"{name}?" for name in DIALS), "exported?"),
}
# The record that each always belongs to, wherever a layout puts it.
_BELONGS_TO = {
    "TBF": {"SH": "FH", "TH": "SH", "DU": "TH", "DD": "TH", "DM": "TH", "CH": "TH"},
    "HUF": {"HU": "HH"},
}


def always_above(kind: str, record: str) -> Iterator[str]:
    while record := _BELONGS_TO.get(kind, {}).get(record, ""):
        yield record


def further(kind: str, record: str) -> dict[str, bool]:
    """Each value beyond the shipped layout's, and whether it is always there."""
    return {name.removesuffix("?"): not name.endswith("?") for name in _FURTHER.get((kind, record), ())}


def offered(shipped: Layout, layout: Layout, record: str) -> dict[str, bool]:
    """Each value that a record of `layout` may carry, and whether it is always there."""
    if not shipped.is_tree:
        return _own(shipped, record) | dict.fromkeys(ENVELOPE, True)
    found: dict[str, bool] = {}
    for name in (*layout.above(record), *shipped.above(record)):
        if name in shipped.records:
            is_certain = name in shipped.above(record)
            own = {value: always and is_certain for value, always in _own(shipped, name).items()}
            found |= {value: always or found.get(value, False) for value, always in own.items()}
    # Another record's amount would be counted twice. `total` serves for that.
    found.pop("amount", None)
    return found | dict.fromkeys((*LINKS, *COVERING), True) | _own(shipped, record)


def _own(shipped: Layout, record: str) -> dict[str, bool]:
    own = shipped.records[record]
    fields = {item.name: not item.optional for item in own.fields if item.name in own.names}
    return further(shipped.name, record) | fields
