"""Results by site and day, held as pages of columns. Loading this module loads NumPy and PyArrow."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gateway.errors import Refused
from gateway.store import settlement
from gateway.store.database import Connection

Integers = NDArray[np.int64]
ENERGY = ("load", "loss", "ufe", "exported")
# Days are `date.toordinal()`, and energy is in whole numbers of the run's last decimal place.
SCHEMA = pa.schema(
    [
        # Empty for energy that a retailer is given though it has no site to carry it.
        ("site_id", pa.string()),
        ("day", pa.int64()),
        ("retailer_id", pa.string()),
        ("zone", pa.string()),
        # What spread the day's load: a shape's name, or a word such as "INTERVAL".
        ("profile", pa.string()),
        ("loss_class", pa.string()),
        *((name, pa.int64()) for name in ENERGY),
        ("estimated", pa.bool_()),
        # Any number that changes when, and only when, the reads behind the day do.
        ("reads", pa.int64()),
        # The measured part of the day's load, by hour. Null if none is measured.
        ("hours", pa.list_(pa.int64())),
    ]
)
_WHEN_ABSENT = {"zone": "", "profile": "", "loss_class": "", "estimated": False, "hours": None}
_COMPRESSED = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)


class Damaged(Refused):
    """A stored page that can no longer be read."""


def page(**columns: Sequence[object] | NDArray[np.generic] | pa.Array) -> pa.Table:
    """Columns of `SCHEMA`, in order of site and then day. One that is left out is empty, or zero."""
    count = len(columns["site_id"])
    arrays = [
        pa.array(columns[field.name], field.type)
        if field.name in columns
        else pa.repeat(pa.scalar(_WHEN_ABSENT.get(field.name, 0), field.type), count)
        for field in SCHEMA
    ]
    return pa.Table.from_arrays(arrays, schema=SCHEMA)


def pack(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, SCHEMA, options=_COMPRESSED) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())


def unpack(data: bytes) -> pa.Table:
    try:
        return pa.ipc.open_stream(data).read_all()
    except (pa.ArrowException, OSError):
        raise Damaged("a run's results by site are damaged; `gateway audit` says which") from None


def on_days(table: pa.Table, days: Collection[date]) -> pa.Table:
    wanted = pc.is_in(table["day"], pa.array([day.toordinal() for day in days], pa.int64()))
    return table if pc.all(wanted).as_py() else table.filter(wanted)


def where(table: pa.Table, **wanted: str | None) -> pa.Table:
    """None matches anything."""
    for name, value in wanted.items():
        if value is not None:
            table = table.filter(pc.equal(table[name], value))
    return table


def stored(
    db: Connection, run_id: int, days: Collection[date], first_site: str = "", last_site: str | None = None
) -> Iterator[pa.Table]:
    """A run's site-days on some days, for the sites from one to another."""
    for data in settlement.pages(db, run_id, first_site, last_site):
        table = on_days(unpack(data), days)
        if last_site is not None:
            sites = table["site_id"]
            table = table.filter(
                pc.and_(pc.greater_equal(sites, first_site), pc.less_equal(sites, last_site))
            )
        yield table


def sums(table: pa.Table) -> dict[tuple[str, date, str], int]:
    """By retailer, day and kind of energy."""
    totals = table.group_by(["retailer_id", "day"]).aggregate([(name, "sum") for name in ENERGY])
    return {
        (row["retailer_id"], date.fromordinal(row["day"]), name): row[f"{name}_sum"]
        for row in totals.to_pylist()
        for name in ENERGY
    }


def integers(table: pa.Table, name: str) -> Integers:
    return np.asarray(table[name].to_numpy(), np.int64)


def coded(table: pa.Table, name: str) -> tuple[list[str], Integers]:
    """A column's distinct texts, and each row's position among them."""
    encoded = table[name].combine_chunks().dictionary_encode()
    return encoded.dictionary.to_pylist(), np.asarray(encoded.indices.to_numpy(), np.int64)
