"""Arguments and options that several commands take."""

import getpass
import os
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from transactions.cells import Spelling
from transactions.errors import BadValue

DEFAULT_HOME = Path("gateway-home")


def flag(name: str, help: str) -> object:
    return typer.Option(name, help=help)


def parse_day(text: str) -> date:
    try:
        return Spelling().day(text.strip())
    except BadValue:
        raise typer.BadParameter(f"{text!r} is not a date such as 2025-01-31") from None


def day_option(name: str, help: str) -> object:
    return typer.Option(name, parser=parse_day, metavar="DATE", help=help)


def parse_number(text: str) -> Decimal:
    try:
        return Spelling().number(str(text).strip())
    except BadValue as error:
        raise typer.BadParameter(str(error)) from None


def number_option(help: str) -> object:
    return typer.Option(parser=parse_number, metavar="N", help=help)


def actor() -> str:
    """Who the audit log names for a command."""
    try:
        return f"command {getpass.getuser()}"
    except (KeyError, OSError):
        return f"command uid {os.getuid()}"


Home = Annotated[Path, typer.Option("--home", envvar="GATEWAY_HOME", help="The instance's folder.")]
AsJson = Annotated[bool, flag("--json", "Report as JSON.")]
AsCsv = Annotated[bool, flag("--csv", "Report as CSV.")]
RetailerId = Annotated[str, typer.Argument(metavar="ID")]
InvoiceNumber = Annotated[int, typer.Argument(min=1, max=10**18)]
OnlySite = Annotated[str | None, typer.Option(metavar="ID", help="Only this site.")]
FirstDay = Annotated[date, day_option("--from", "The first day.")]
LastDay = Annotated[date, day_option("--to", "The last day, included.")]
