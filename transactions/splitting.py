"""Splits plain lines of a large CSV into columns. Import it only for one: PyArrow is slow to load."""

import re

import pyarrow as pa
import pyarrow.csv

from transactions.columns import Coded

_WHOLLY_QUOTED = re.compile(r'"[^"]*"')
_CODED_TEXT = pa.dictionary(pa.int32(), pa.string())


def split(lines: str, delimiter: str, width: int) -> list[Coded[str]] | None:
    """Trimmed cells, a row for each line. None if a line has another width, or quotes that matter."""
    content = lines.encode()
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(column_names=names, block_size=len(content) + 1, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter, quote_char=False, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, _CODED_TEXT)),
        )
    except pa.ArrowInvalid:
        return None
    columns = []
    for chunks in table.columns:
        column = chunks.combine_chunks()
        cells: list[str] = column.dictionary.to_pylist()
        if '"' in "".join(cells):
            cells = [cell[1:-1] if _WHOLLY_QUOTED.fullmatch(cell) else cell for cell in cells]
            if '"' in "".join(cells):
                return None
        columns.append(Coded(list(map(str.strip, cells)), column.indices))
    return columns
