"""Reads an .xls, .xlsb or .ods workbook from standard input, and prints its rows as lines of JSON.

It runs as a process of its own, with bounded memory: calamine builds a sheet's whole rectangle, and aborts
when a far cell makes that too large.
"""

import json
import resource
import sys
from datetime import date, datetime, time

from transactions.xlsx import MAX_COLUMNS, number_text

MAX_MEMORY = 350 << 20


def _cell_text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return number_text(value)
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(timespec="seconds")
    return value.isoformat() if isinstance(value, date) else str(value)


def main() -> None:
    from python_calamine import CalamineWorkbook

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_DATA, (MAX_MEMORY, MAX_MEMORY))
    workbook = CalamineWorkbook.from_filelike(sys.stdin.buffer)
    for name in workbook.sheet_names:
        for number, row in enumerate(workbook.get_sheet_by_name(name).to_python(skip_empty_area=False), 1):
            cells = [_cell_text(value) for value in row[:MAX_COLUMNS]]
            if any(cells):
                print(json.dumps([name, number, cells]))


if __name__ == "__main__":
    main()
