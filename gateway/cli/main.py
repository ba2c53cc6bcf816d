"""The `gateway` command. Exit 0 is success, 1 is refused input, and 2 is wrong usage."""

import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

from certs.ssh import BadKey
from gateway.cli import commands
from gateway.cli.common import as_json_wanted, complain, print_json
from gateway.errors import Refused
from gateway.runtime.garbage import collect_less
from rating.errors import RatingError, TariffError
from transactions.errors import BadValue, LayoutError, Unreadable

_REFUSALS = (Refused, Unreadable, BadValue, LayoutError, TariffError, RatingError, BadKey)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(version("retailer-gateway"))
        raise typer.Exit


def _options(
    home: Annotated[
        Path | None, typer.Option(help="The instance's folder; also accepted after a command.")
    ] = None,
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """The retailer EDI gateway. Its wire layouts have not been checked against the AUC's rules."""
    if home:
        os.environ["GATEWAY_HOME"] = str(home)


@cache
def build_app() -> typer.Typer:
    """Commands join from every module of `commands`. Groups of one name are merged."""
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        epilog="Example: gateway demo",
    )
    groups: dict[str, typer.Typer] = {}
    for module in pkgutil.iter_modules(commands.__path__):
        part: typer.Typer = importlib.import_module(f"{commands.__name__}.{module.name}").app
        name = part.info.name if isinstance(part.info.name, str) else ""
        if not name:
            app.registered_commands += part.registered_commands
        elif name in groups:
            groups[name].registered_commands += part.registered_commands
            groups[name].registered_callback = groups[name].registered_callback or part.registered_callback
            groups[name].registered_groups += part.registered_groups
            groups[name].info = part.info if isinstance(part.info.help, str) else groups[name].info
        else:
            groups[name] = part
    for name in sorted(groups):
        app.add_typer(groups[name], no_args_is_help=True)
    return app


@cache
def _command() -> Callable[..., object]:
    return typer.main.get_command(build_app())


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    _command()
    collect_less()
    run()


def run() -> None:
    try:
        _command()(prog_name="gateway")
    except _REFUSALS as error:
        _refuse(str(error))
    except OSError as error:
        _refuse(f"{error.filename}: {error.strerror}" if error.filename else str(error))


def _refuse(message: str) -> None:
    complain(message)
    if as_json_wanted():
        print_json({"errors": message.split("\n")})
    sys.exit(1)
