"""The least that loading a file can cost: parse, validate into tuples, insert with two indexes, commit."""

import csv
import sqlite3
from itertools import islice
from typing import Annotated, Literal

from pydantic import StringConstraints, TypeAdapter


def _digits(low, high):
    return Annotated[str, StringConstraints(pattern=f"^[0-9]{{{low},{high}}}$")]


_Text = Annotated[str, StringConstraints(max_length=30)]
_ROWS = TypeAdapter(
    list[
        tuple[
            Literal["SRR"], _digits(1, 15), _digits(14, 14), _digits(9, 9), _Text,
            _digits(4, 4), _digits(13, 13), _Text, _Text, _Text,
        ]
    ]
)  # fmt: skip


def write_records(path, count):
    with path.open("w", newline="") as stream:
        for n in range(count):
            stream.write(f"SRR,{n},20250115090000,100000002,RE,0990,0990{n:09},1,ACCT{n},REF{n}\r\n")
    return path


def load(source, database):
    db = sqlite3.connect(database)
    db.execute("PRAGMA journal_mode=WAL")
    db.execute("PRAGMA synchronous=FULL")
    db.execute(
        "CREATE TABLE t (kind, id, at, retailer, function, distributor, site, priority, account, reference)"
    )
    db.execute("CREATE UNIQUE INDEX by_id ON t (retailer, id)")
    db.execute("CREATE INDEX by_site ON t (site)")
    with source.open(newline="") as stream:
        rows = csv.reader(stream)
        while batch := list(islice(rows, 5000)):
            db.executemany("INSERT INTO t VALUES (?,?,?,?,?,?,?,?,?,?)", _ROWS.validate_python(batch))
    db.commit()
    db.close()
