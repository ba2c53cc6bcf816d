"""The XSD of a profile's transactions. The XML encoding is this project's own."""

import re
from functools import cache
from typing import Any

from lxml import etree
from lxml.builder import ElementMaker

from transactions.errors import LayoutError
from transactions.moments import moment_pattern
from transactions.moments import spelled as spelled
from transactions.profile import Field, Profile, RecordLayout
from transactions.records import patterns

_XS = "http://www.w3.org/2001/XMLSchema"
_xs: Any = ElementMaker(namespace=_XS, nsmap={"xs": _XS})


def root_name(code: str) -> str:
    return f"{element_name(code)}File"


def element_name(code: str) -> str:
    """An element's name cannot begin with a digit, as a record's code may."""
    name = re.sub(r"[^\w.-]", "_", code)
    return name if re.match("[A-Za-z_]", name) else f"_{name}"


def schema_text(profile: Profile) -> bytes:
    conventions = profile.conventions
    about = f"Version {conventions.version} of the {conventions.name} profile, in the gateway's own encoding."
    if not conventions.verified:
        about += " The layouts have not been checked against the AUC's rules."
    schema = _xs.schema(_xs.annotation(_xs.documentation(about)))
    used: dict[str, Field] = {}
    for layout in profile.layouts.values():
        records = [_record(record) for record in layout.records.values()]
        content = _xs.complexType(_xs.choice(*records, maxOccurs="unbounded"))
        schema.append(_xs.element(content, name=root_name(layout.code)))
        used |= {item.name: item for record in layout.records.values() for item in _elements(record)}
    schema.extend(_field_type(profile, used[name]) for name in sorted(used))
    return bytes(etree.tostring(schema, pretty_print=True, xml_declaration=True, encoding="UTF-8"))


@cache
def compiled_schema(profile: Profile) -> Any:
    try:
        return etree.XMLSchema(etree.fromstring(schema_text(profile)))
    except etree.XMLSchemaParseError as error:
        raise LayoutError(f"the layouts give no valid XML schema: {error}") from None


def _elements(record: RecordLayout) -> list[Field]:
    """A record's type is its element's name, and fixed fields are left out."""
    return [item for item in record.fields if item.name in record.names]


def _record(record: RecordLayout) -> Any:
    fields = [
        _xs.element(name=item.name, type=item.name, **({"minOccurs": "0"} if item.optional else {}))
        for item in _elements(record)
    ]
    return _xs.element(_xs.complexType(_xs.all(*fields)), name=element_name(record.code))


def _field_type(profile: Profile, item: Field) -> Any:
    spec, conventions = item.spec, profile.conventions
    listed = {"choice": list(spec.values.values()), "status": [code.code for code in profile.codes.values()]}
    forms = patterns(spec) | dict.fromkeys(("date", "datetime"), moment_pattern(conventions.format_of(spec)))
    if spec.type in listed:
        facets = [_xs.enumeration(value=value) for value in listed[spec.type]]
    elif spec.type in forms:
        facets = [_xs.pattern(value=forms[spec.type])]
    else:
        facets = [_xs.maxLength(value=str(spec.size))]
    base = "xs:string" if spec.type == "text" else "xs:token"
    return _xs.simpleType(_xs.restriction(*facets, base=base), name=item.name)
