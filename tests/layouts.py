"""Edits an instance's layouts as an operator would, and reads its files by them."""

import shutil
import tomllib
from contextlib import contextmanager

import tomlkit

from gateway.instance.configuration import SHIPPED
from gateway.instance.home import Instance
from tests.support import ROOT, rows

BILLING, ENROLMENT, USAGE = (f"markets/common/{name}.toml" for name in ("billing", "enrolment", "usage"))


def restart(market):
    market.instance.database.close()
    market.instance = Instance.open(market.home)


def adopt_rulebook(home):
    shutil.copytree(ROOT / "tests/rulebook", home / "config", dirs_exist_ok=True)


@contextmanager
def editing(market, name):
    """The copy of a file as tables, which are written back."""
    copy = market.home / "config" / name
    tables = tomllib.loads((copy if copy.exists() else SHIPPED / name).read_text())
    yield tables
    copy.parent.mkdir(parents=True, exist_ok=True)
    copy.write_text(tomlkit.dumps(tables))
    restart(market)


def add_fields(market, name, kind, **records):
    """`records` gives the new fields of each, separated by spaces."""
    with editing(market, name) as tables:
        layout = tables["transactions"][kind]
        for record, fields in records.items():
            layout.get("records", {kind: layout})[record]["fields"] += fields.split()


def taken(market, retailer, kind):
    """The records of the one waiting file of a type, which must be valid, as wire text by field name."""
    layout = market.instance.profile.layout(kind)
    [(name, content)] = [each for each in market.collect(retailer).items() if layout.code in each[0]]
    market.last_file = market.file(content, name)
    market.run("validate", market.last_file)
    shapes = {record.code: record for record in layout.records.values()}
    return [
        dict(zip((item.name for item in shapes[row[layout.first.type_position]].fields), row, strict=True))
        for row in rows(content)
    ]


def columns(records, kind, names):
    return [tuple(each[name] for name in names.split()) for each in records if each["type"] == kind]
