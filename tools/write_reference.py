"""Writes docs/reference.md and docs/examples/ from the layouts in config/."""

from collections.abc import Iterator
from datetime import date, datetime
from pathlib import Path

from gateway.instance.configuration import Configuration
from transactions.names import make_name
from transactions.offers import offered
from transactions.profile import Field, Layout, Profile, RecordLayout
from transactions.records import spelled
from transactions.writer import Encoder

DOCS = Path(__file__).parents[1] / "docs"
_RETAILER, _DISTRIBUTOR = "100000001", "0990"
_SENT = datetime(2025, 2, 3, 9)
# Required fields get a value by their type unless they are here. Optional ones get one only from here.
_VALUES: dict[str, object] = {
    "retailer_id": _RETAILER, "distributor_id": _DISTRIBUTOR, "site_id": "0990000000013",
    "transaction_id": "1001", "request_id": "1001", "bill_file_id": "100000001", "bill_number": "1",
    "switch_date": date(2025, 2, 4), "effective_date": date(2025, 2, 4), "first_day": date(2025, 1, 1),
    "last_day": date(2025, 1, 31), "read_from": datetime(2025, 1, 1), "read_to": datetime(2025, 2, 1),
    "usage": "620", "unit": "kWh", "minutes": 60, "hour_ending": "09", "tariff": "equs", "rate": "1137",
    "invoice_number": "1", "days": 31, "quantity": "620", "price": "0.03", "per": "kWh", "amount": "18.60",
    "total": "37.20", "determinant": "example", "value": "12", "consent": "C-2025-17",
    "site_contact": "Gate house", "site_phone": "780-555-0101", "legal_land_description": "NE-1-2-3-W4",
}  # fmt: skip
_BY_TYPE: dict[str, object] = {
    "date": _SENT.date(),
    "datetime": _SENT,
    "integer": 1,
    "decimal": "1",
    "id": "1",
}
_OPENING = """# Transaction reference

Generated from `config/` by `tools/write_reference.py`. These layouts and codes are a model-written
reconstruction, **not checked against the AUC's rules**. Fields are in wire order, and `?` marks one optional.
The examples' values are made up. [Transaction files](transactions.md) gives the conventions.
"""
_OFFERS = """
## Values on offer

A [corrected layout](layouts.md) may give any record the fields above. An answer may also carry any field
of its request. A record of a tree may also carry these, and those of any other parent that you give it.
`?` marks one that may be empty.

| Record | Further values |
|---|---|"""


def _value(layout: Layout, item: Field) -> object:
    if item.spec.type == "status":
        return "not_retailer_of_record" if layout.name in ("ENF", "DEF", "ROF") else "success"
    if item.name in _VALUES or item.optional:
        return _VALUES.get(item.name)
    return next(iter(item.spec.values), None) or _BY_TYPE.get(item.spec.type, "Example")


def _example(profile: Profile, layout: Layout) -> Iterator[str]:
    ids = {name: str(n) for n, name in enumerate(layout.records, 100_000_001)}
    for name, record in layout.records.items():
        values = {item.name: _value(layout, item) for item in record.fields}
        if layout.is_tree:
            values |= {"record_id": ids[name], "parent_id": ids.get(record.parent), "record_count": len(ids)}
        yield Encoder(profile, layout.name, list(values), record=name).line(*values.values())


def _example_name(profile: Profile, layout: Layout) -> str:
    parties = (_RETAILER, _DISTRIBUTOR) if layout.sender == "retailer" else (_DISTRIBUTOR, _RETAILER)
    return f"examples/{make_name(profile, layout.name, *parties, _SENT)}"


def _fields(record: RecordLayout) -> str:
    return ", ".join(f"`{item.name}{'?' * item.optional}`" for item in record.fields)


def _form(profile: Profile, name: str) -> str:
    spec = profile.fields[name]
    forms = {
        "text": f"Up to {spec.size} characters",
        "id": f"Up to {spec.size} letters and digits",
        "digits": f"{spec.size} digits",
        "date": spelled(profile.conventions.format_of(spec)),
        "datetime": spelled(profile.conventions.format_of(spec)),
        "choice": ", ".join(f"`{wire}` ({word.replace('_', ' ')})" for word, wire in spec.values.items()),
        "status": "A [status code](#status-codes)",
    }
    return forms.get(spec.type, spec.type.capitalize())


def _offers(profile: Profile) -> Iterator[str]:
    yield _OFFERS
    for layout in sorted(profile.layouts.values(), key=lambda layout: layout.code):
        for record in layout.records.values() if layout.is_tree else ():
            values = offered(layout, layout, record.name)
            more = (
                name if always else f"{name}?" for name, always in values.items() if name not in record.names
            )
            yield f"| {layout.code} {record.code} | {', '.join(f'`{name}`' for name in sorted(more))} |"


def _tables(profile: Profile) -> Iterator[str]:
    yield "\n## Transactions\n\n| Example | From | Meaning | Fields |\n|---|---|---|---|"
    for layout in sorted(profile.layouts.values(), key=lambda layout: layout.code):
        link = f"[{layout.code}]({_example_name(profile, layout)})"
        fields = "" if layout.is_tree else _fields(layout.records[layout.name])
        yield f"| {link} | {layout.sender} | {layout.about} | {fields} |"
        for record in layout.records.values() if layout.is_tree else ():
            under = f", under {record.parent}" if record.parent else ""
            yield f"| {layout.code} {record.code} | | {record.about}{under} | {_fields(record)} |"
    yield from _offers(profile)
    yield "\n## Fields\n\n| Field | Form | Note |\n|---|---|---|"
    yield from (
        f"| `{n}` | {_form(profile, n)} | {profile.fields[n].about} |" for n in sorted(profile.fields)
    )
    yield "\n## Status codes\n\nThose from 9001 are our own.\n\n| Code | Name | Meaning |\n|---|---|---|"
    for name, code in sorted(profile.codes.items(), key=lambda item: item[1].code):
        yield f"| {code.code} | `{name}` | {code.text} |"


def files() -> dict[str, bytes]:
    """By their paths under docs/."""
    profile, gas = (Configuration().profile(name) for name in ("electricity", "gas"))
    tables = list(_tables(profile))
    differences = [row for row in _tables(gas) if row not in tables]
    note = "\nThe gas profile differs in these rows:\n" if differences else "\nThe gas profile is the same."
    page = "\n".join([_OPENING, "This is the electricity profile." + note, *differences, *tables, ""])
    examples = {
        _example_name(profile, each): "".join(_example(profile, each)) for each in profile.layouts.values()
    }
    return {name: text.encode() for name, text in {"reference.md": page, **examples}.items()}


if __name__ == "__main__":
    (DOCS / "examples").mkdir(exist_ok=True)
    for stale in (DOCS / "examples").iterdir():
        stale.unlink()
    for name, content in files().items():
        (DOCS / name).write_bytes(content)
