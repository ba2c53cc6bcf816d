"""Reading retailers' files, by the places of their fields in docs/reference.md."""

import csv
import io
from decimal import Decimal

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from tests.rehearsal.scenario import UNIT, day_of


def records(content):
    return csv.reader(io.StringIO(content.decode()))


def columns(content, **wanted):
    """Of a large file. Each keyword gives a field's place and its Arrow type."""
    types = {f"f{place}": kind for place, kind in wanted.values()}
    table = arrow_csv.read_csv(
        pa.BufferReader(content),
        arrow_csv.ReadOptions(autogenerate_column_names=True),
        convert_options=arrow_csv.ConvertOptions(include_columns=list(types), column_types=types),
    )
    return table.rename_columns(list(wanted))


def millionths(column):
    return np.rint(column.to_numpy() * UNIT).astype(np.int64)


def days(column):
    """From dates that were read as numbers."""
    encoded = column.combine_chunks().dictionary_encode()
    return np.array([day_of(str(each)) for each in encoded.dictionary.to_pylist()])[
        encoded.indices.to_numpy()
    ]


def cents(text):
    return int(Decimal(text.replace(",", "")) * 100)
