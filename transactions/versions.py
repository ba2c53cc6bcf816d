"""Carries a file from one version of the layouts to another."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import IO

from transactions.errors import LayoutError, Unreadable
from transactions.offers import LINKS
from transactions.profile import Layout, Profile
from transactions.reader import Reader
from transactions.records import Fault
from transactions.shapes import Columns, Decoded
from transactions.tree_writer import Branch, TreeWriter
from transactions.writer import Encoder

_SAMPLE = 1000
_WORKED_OUT = (*LINKS, "total", "record_count")

Values = Mapping[str, object]


def best_fit(profiles: Sequence[Profile], kind: str, stream: IO[bytes]) -> Profile:
    """The profile that refuses fewest of a file's first records. Of equals, the first."""

    def refused(profile: Profile) -> int:
        try:
            first = next(Reader(profile, profile.layout(kind), stream).batches(_SAMPLE), [])
        except (Unreadable, LayoutError):
            return _SAMPLE + 1
        return sum(isinstance(item, Fault) for item in first)

    return min(profiles, key=refused)


def rewritten(old: Profile, new: Profile, kind: str, stream: IO[bytes]) -> Iterator[list[str]]:
    """Batches of lines. A field that the old layout did not have takes its default, or stays empty."""
    batches = Reader(old, old.layout(kind), stream).batches()
    if old.layout(kind).is_tree:
        yield _tree(old.layout(kind), new, [own_values(item) for item in chain.from_iterable(batches)])
        return
    for batch in batches:
        yield render_values(new, kind, [own_values(item) for item in batch])


def render_values(profile: Profile, kind: str, rows: Sequence[Values]) -> list[str]:
    """Flat records whose values were kept by name, under whatever layout was then in force."""
    columns = _columns(rows)
    encoder = Encoder(profile, kind, list(columns), record=kind, **_blanks(profile.layout(kind)))
    return encoder.lines_from_columns(list(columns.values())) if rows else []


def own_values(item: Decoded | Fault) -> Values:
    """Of a record that the gateway wrote, which may have had nothing for a required field."""
    if not isinstance(item, Fault):
        return item._asdict()
    if item.reason != "field_missing":
        raise LayoutError(f"line {item.line} of an earlier answer fits no known layout: {item.detail}")
    return item.readable


def _blanks(layout: Layout) -> dict[str, None]:
    fields = (item for record in layout.records.values() for item in record.fields)
    return {item.name: None for item in fields if not item.optional and not item.spec.default}


def _columns(rows: Sequence[Values]) -> Columns:
    names = dict.fromkeys(chain.from_iterable(rows))
    return {name: [row.get(name) for row in rows] for name in names}


def _tree(old: Layout, new: Profile, records: Sequence[Values]) -> list[str]:
    header = records[0]
    rows: dict[str, list[Values]] = {}
    owners: dict[str, list[int]] = {}
    for record in records:
        shape = old.records[str(record["type"])]
        if shape.role == "body":
            rows.setdefault(shape.name, []).append(_without(record, _WORKED_OUT))
            owners.setdefault(shape.name, []).append(len(rows.get(shape.parent, ())) - 1)
    branches: dict[str, Branch] = {}
    for name in sorted(rows, key=lambda name: len(list(old.above(name)))):
        branches[name] = Branch(
            name, _columns(rows[name]), branches.get(old.records[name].parent), owners[name]
        )
    shared = _without({**_blanks(new.layout(old.name)), **header}, _WORKED_OUT)
    writer = TreeWriter(new, old.name, shared, int(str(header.get("record_id") or 1)))
    return writer.whole(list(branches.values()))


def _without(values: Values, names: Sequence[str]) -> Values:
    return {name: value for name, value in values.items() if name not in names}
