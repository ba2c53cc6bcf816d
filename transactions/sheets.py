"""Workbooks of several tables whose cells are all text."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from openpyxl import Workbook
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.utils.exceptions import IllegalCharacterError
from python_calamine import CalamineError, CalamineWorkbook

from transactions.errors import LayoutError, Unreadable, shown
from transactions.table import column_name

_TEXT = "@"
_WIDEST = 60
# A number in these may have lost its zeros, as 0000 becomes 0.
_NEVER_NUMBERS = ("code", "value", "default", "fixed_text")


class Row(NamedTuple):
    sheet: str
    number: int
    cells: Mapping[str, str]

    @property
    def place(self) -> str:
        return f"sheet {self.sheet}, row {self.number}"


def write_sheets(path: Path, sheets: Mapping[str, Sequence[Sequence[str]]]) -> None:
    """Each sheet's first row is its header. Whole columns are formatted as text, so typed cells stay text."""
    book = Workbook()
    book.remove(book.worksheets[0])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for number, column in enumerate(zip(*rows, strict=True), 1):
            dimension = sheet.column_dimensions[get_column_letter(number)]
            dimension.number_format = _TEXT
            dimension.width = min(max(map(len, column)) + 2, _WIDEST)
            for line, text in enumerate(column, 1):
                try:
                    cell = sheet.cell(line, number, text or None)
                except IllegalCharacterError:
                    raise LayoutError(
                        f"a workbook cannot hold the control character in {shown(text)}"
                    ) from None
                cell.number_format = _TEXT
                # Or else text that begins with = would be saved as a formula.
                cell.data_type = "s"
            sheet.cell(1, number).font = Font(bold=True)
    book.save(path)


def read_sheets(
    path: Path, columns: Mapping[str, Sequence[str]], exact: Collection[str]
) -> dict[str, list[Row]]:
    """Cells are trimmed, except in the `exact` columns. Other sheets and columns are the analyst's own."""
    with path.open("rb") as stream:
        try:
            book = CalamineWorkbook.from_filelike(stream)
            titles = {title.strip().lower(): title for title in book.sheet_names}
            if missing := [title for title in columns if title.lower() not in titles]:
                raise Unreadable(f"{path} has no sheet {missing[0]}; begin with `gateway config export`")
            tables = {
                title: book.get_sheet_by_name(titles[title.lower()]).to_python(skip_empty_area=False)
                for title in columns
            }
        except CalamineError:
            raise Unreadable(f"{path} is not a workbook that can be opened; save it as .xlsx") from None
    return {title: list(_rows(path, title, tables[title], columns[title], exact)) for title in columns}


def _rows(
    path: Path, title: str, table: Sequence[Sequence[object]], columns: Sequence[str], exact: Collection[str]
) -> Iterator[Row]:
    """Titles may stand above the header, and blank rows anywhere."""
    numbered = enumerate(table, 1)
    headers = ([column_name(str(cell)) for cell in row] for _, row in numbered)
    header = next((names for names in headers if set(columns) <= set(names)), None)
    if header is None:
        raise Unreadable(f"{path}: sheet {title} needs a header with {', '.join(columns)}")
    for number, row in numbered:
        cells = {}
        for name in columns:
            value = row[header.index(name)]
            if not isinstance(value, str) and name in _NEVER_NUMBERS and title != "Profile":
                raise Unreadable(
                    f"{path}: sheet {title}, row {number}: the {name} is not text, and may have lost zeros; "
                    "format the cell as text and enter it again"
                )
            text = str(value).removesuffix(".0") if isinstance(value, float) else str(value)
            cells[name] = text if name in exact else text.strip()
        if any(cell.strip() for cell in cells.values()):
            yield Row(title, number, cells)
