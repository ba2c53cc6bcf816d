"""The `gateway` command. Exit 0 is success, 1 is refused input, and 2 is wrong usage."""

import importlib
import io
import os
import sys
from collections.abc import Callable
from functools import cache
from keyword import iskeyword
from pathlib import Path
from typing import Annotated

import typer
from typer._click import Command, Context, HelpFormatter
from typer.core import TyperCommand, TyperGroup

from certs.errors import BadKey
from gateway.cli.commands import BY_TASK, COMMANDS
from gateway.cli.output import complain, print_json
from gateway.errors import Refused
from gateway.runtime.garbage import collect_less
from rating.errors import RatingError, TariffError
from transactions.errors import BadValue, LayoutError, Unreadable

_REFUSALS = (Refused, Unreadable, BadValue, LayoutError, TariffError, RatingError, BadKey)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("retailer-gateway"))
        raise typer.Exit


def _options(
    context: typer.Context,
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
    if once_loaded := context.obj:
        once_loaded()


@cache
def load(name: str) -> Command:
    """One top-level command, with its subcommands."""
    module = importlib.import_module(f"gateway.cli.commands.{name}{'_' if iskeyword(name) else ''}")
    command = typer.main.get_command(module.app.typer)
    command.help = f"{COMMANDS[name]}\n\n{command.help or ''}".strip()
    return command


class _Gateway(TyperGroup):
    """Lists the commands from their table, and loads only the one that is asked for."""

    def resolve_command(self, ctx: Context, args: list[str]) -> tuple[str | None, Command | None, list[str]]:
        name, _, rest = super().resolve_command(ctx, args)
        return name, load(name) if name else None, rest

    def format_commands(self, ctx: Context, formatter: HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for task, commands in BY_TASK.items():
            with formatter.section(task):
                formatter.write_dl([(name.ljust(width), summary) for name, summary in commands.items()])


@cache
def gateway() -> TyperGroup:
    app = typer.Typer(
        cls=_Gateway,
        callback=_options,
        no_args_is_help=True,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
        epilog="`gateway COMMAND -h` explains a command.\n\nExample: gateway demo",
    )
    group = typer.main.get_group(app)
    for name, summary in COMMANDS.items():
        group.add_command(TyperCommand(name, help=summary))
    return group


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Once so that the command's imports go quicker, and again to set aside what they made.
    collect_less()
    run(once_loaded=collect_less)


def run(once_loaded: Callable[[], None] | None = None) -> None:
    try:
        gateway()(prog_name="gateway", obj=once_loaded)
    except _REFUSALS as error:
        _refuse(str(error))
    except OSError as error:
        _refuse(f"{error.filename}: {error.strerror}" if error.filename else str(error))


def _refuse(message: str) -> None:
    complain(message)
    if "--json" in sys.argv[1:]:
        print_json({"errors": message.split("\n")})
    sys.exit(1)
