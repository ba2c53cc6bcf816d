"""Each parser we wrote, as a function of bytes that may refuse its input but never crash."""

import io
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from gateway.instance.configuration import SHIPPED, Configuration
from rating.errors import TariffError
from rating.tariff import load_tariff
from tests.fuzz import secured
from tests.imports.test_green_button import feed
from tests.transactions.test_csv_codec import SAVED
from transactions.convert import as_lines, as_xml
from transactions.errors import BadValue, Unreadable
from transactions.green_button import read_intervals
from transactions.table import Table
from transactions.validation import Validation

PROFILE = Configuration().profile("electricity")
FINDINGS = Path(__file__).parent / "findings"
EXAMPLES = Path(__file__).parents[2] / "docs/examples"
_scratch = tempfile.TemporaryDirectory()


class Target(NamedTuple):
    parse: object
    seeds: list[bytes]


def on_disk(data):
    path = Path(_scratch.name) / "input"
    path.write_bytes(data)
    return path


def transaction_file(data):
    with suppress(Unreadable):
        list(Validation(PROFILE, "unnamed", io.BytesIO(data)).faults())


def xml_file(data):
    """What is valid must also survive conversion."""
    with suppress(Unreadable):
        check = Validation(PROFILE, "unnamed", io.BytesIO(data))
        if list(check.faults()):
            return
        lines = list(as_lines(PROFILE, check.layout, io.BytesIO(data)))
        again = io.BytesIO(b"".join(as_xml(check.layout, lines)))
        assert list(as_lines(PROFILE, check.layout, again)) == lines


def xml_examples():
    for path in sorted(EXAMPLES.iterdir()):
        yield b"".join(as_xml(PROFILE.layout(path.name[:3]), path.read_text().splitlines()))


def table(data):
    with suppress(Unreadable):
        found = Table(on_disk(data), ("start", "usage"))
        for _, cells in found.rows():
            for read, column in ((found.spelling.moment, "start"), (found.spelling.number, "usage")):
                with suppress(BadValue):
                    read(cells[found.columns[column]])


def green_button(data):
    with suppress(Unreadable):
        read_intervals(on_disk(data), "kWh")


def tariff(data):
    with suppress(TariffError):
        load_tariff(on_disk(data))


TARGETS = {
    "as2": Target(secured.as2_message, secured.MESSAGES),
    "mdn": Target(secured.as2_mdn, secured.MDNS),
    "cms": Target(secured.cms_structure, secured.STRUCTURES),
    "certificate": Target(secured.key_file, secured.KEY_FILES),
    "csv": Target(
        transaction_file, [form if isinstance(form, bytes) else form.encode() for form in SAVED.values()]
    ),
    "xml": Target(xml_file, list(xml_examples())),
    "table": Target(
        table, [b'start,usage\n2025-01-31 1:00 PM,"1,234.5"\n13/02/2025,1e3\n3 Jan 25,(5)\n45688.5,1 000\n']
    ),
    "green_button": Target(green_button, [feed().encode(), feed(declared=86_400).encode()]),
    "tariff": Target(tariff, [path.read_bytes() for path in sorted(SHIPPED.glob("tariffs/*.toml"))]),
}
