"""How a command reports: as text for people, or as JSON."""

import json
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass

import typer

from gateway.progress import Progress, no_progress
from transactions.errors import printable
from transactions.export import write_csv

Rows = Iterable[Iterable[object]]


@dataclass(frozen=True)
class Answer:
    """What a command found or did. With `--json` the data is printed, and otherwise the text.

    Standard error gets the `asides` only with the text, and the `warnings` and `errors` either way.
    The exit code is 1 if there are errors, or it `failed`.
    """

    data: object
    text: str | Iterable[str]
    _: KW_ONLY
    asides: Iterable[str] = ()
    warnings: Iterable[str] = ()
    errors: Sequence[str] = ()
    failed: bool = False

    def show(self, as_json: bool) -> None:
        for warning in self.warnings:
            warn(warning)
        if as_json:
            print_json(self.data)
        else:
            for aside in self.asides:
                complain(aside)
            for line in [self.text] if isinstance(self.text, str) else self.text:
                say(line)
        for error in self.errors:
            complain(error)
        if self.errors or self.failed:
            raise typer.Exit(1)


def answer(text: str, /, **values: object) -> Answer:
    return Answer(values, text)


def listing(columns: Sequence[str], rows: Rows) -> Answer:
    """A table, or in JSON an object for each row."""
    cells = [list(row) for row in rows]
    return Answer([dict(zip(columns, row, strict=True)) for row in cells], table(columns, cells))


def attributes(columns: Sequence[str], items: Iterable[object]) -> Rows:
    return ([getattr(item, name) for name in columns] for item in items)


def entries(columns: Sequence[str], items: Iterable[Mapping[str, object]]) -> Rows:
    return ([item[name] for name in columns] for item in items)


def table(header: Sequence[str], rows: Rows) -> Iterator[str]:
    lines = [list(header), *([printable(_cell(value)) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        yield "  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip()


def _cell(value: object) -> str:
    if isinstance(value, list):
        return " ".join(value)
    return "" if value is None else str(value)


def say(text: str) -> None:
    print("\n".join(map(printable, text.split("\n"))), flush=True)


def complain(text: str) -> None:
    print("\n".join(map(printable, text.split("\n"))), file=sys.stderr)


def warn(text: str) -> None:
    complain(f"warning: {text}")


def print_json(value: object) -> None:
    """One line. Decimals and dates become strings."""
    print(json.dumps(value, default=str), flush=True)


def print_listing(
    columns: Sequence[str], rows: Iterable[Sequence[object]], *, as_csv: bool, as_json: bool
) -> None:
    if as_csv and not as_json:
        write_csv(sys.stdout, columns, rows)
    else:
        listing(columns, rows).show(as_json)


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield no_progress
        return
    from rich.console import Console
    from rich.progress import Progress as Bar

    with Bar(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
