"""Options and output that every command shares."""

import getpass
import json
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.progress import Progress, no_progress
from transactions.cells import DateOrder, Spelling
from transactions.errors import BadValue, printable

if TYPE_CHECKING:
    from gateway.imports.importing import Report

DEFAULT_HOME = Path("gateway-home")

Home = Annotated[Path, typer.Option("--home", envvar="GATEWAY_HOME", help="The instance's folder.")]
AsJson = Annotated[bool, typer.Option("--json", help="Report as JSON.")]
Order = Annotated[
    DateOrder | None, typer.Option("--date-order", help="How to read a date such as 01/02/2025.")
]


def parse_day(text: str) -> date:
    try:
        return Spelling().day(text.strip())
    except BadValue:
        raise typer.BadParameter(f"{text!r} is not a date such as 2025-01-31") from None


def day_option(name: str, help: str) -> object:
    return typer.Option(name, parser=parse_day, metavar="DATE", help=help)


def actor() -> str:
    """Who the audit log names for a command."""
    try:
        return f"command {getpass.getuser()}"
    except (KeyError, OSError):
        return f"command uid {os.getuid()}"


def say(text: str) -> None:
    print("\n".join(map(printable, text.split("\n"))), flush=True)


def complain(text: str) -> None:
    print("\n".join(map(printable, text.split("\n"))), file=sys.stderr)


def as_json_wanted() -> bool:
    return "--json" in sys.argv[1:]


def print_json(value: object) -> None:
    """One line. Decimals and dates become strings."""
    print(json.dumps(value, default=str), flush=True)


def print_table(header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    lines = [list(header), *([printable("" if cell is None else str(cell)) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def print_import(report: "Report", what: str, as_json: bool) -> None:
    if as_json:
        print_json(asdict(report))
        return
    for warning in report.warnings:
        complain(f"warning: {warning}")
    say(f"{what}: {report.added} added, {report.changed} changed, {report.unchanged} unchanged")
    for name in report.files:
        say(f"sent {name}")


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


def number_option(help: str) -> object:
    return typer.Option(parser=parse_number, metavar="N", help=help)


def parse_number(text: str) -> Decimal:
    try:
        return Spelling().number(str(text).strip())
    except BadValue as error:
        raise typer.BadParameter(str(error)) from None


def report(as_json: bool, text: str, /, **values: object) -> None:
    if as_json:
        print_json(values)
    else:
        say(text)


def print_rows(columns: Sequence[str], rows: Iterable[Sequence[object]], as_json: bool) -> None:
    if as_json:
        print_json([dict(zip(columns, row, strict=True)) for row in rows])
    else:
        print_table(columns, rows)
