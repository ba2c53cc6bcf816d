"""How a module declares its commands."""

from collections.abc import Callable, Iterable
from typing import TypeVar

import typer

F = TypeVar("F", bound=Callable[..., object])


class Commands:
    """One top-level command, or a group of subcommands. An example leaves out the word `gateway`."""

    def __init__(self, example: str = "", parts: Iterable["Commands"] = ()) -> None:
        self.typer = typer.Typer(
            epilog=f"Example: gateway {example}",
            no_args_is_help=True,
            add_completion=False,
            rich_markup_mode=None,
        )
        for part in parts:
            self.typer.add_typer(part.typer)

    def command(self, example: str, name: str = "", help: str | None = None) -> Callable[[F], F]:
        """It is named after its function, less the underscore that a name such as `list_` needs."""

        def declare(function: F) -> F:
            word = name or function.__name__.rstrip("_").replace("_", "-")
            self.typer.command(word, help=help, epilog=f"Example: gateway {example}")(function)
            return function

        return declare

    def alone(self, function: F) -> F:
        """What a group does when no subcommand follows. It is also called before each subcommand."""
        return self.typer.callback(invoke_without_command=True)(function)
