"""How a module declares its commands.

Besides its own arguments and options, a command may ask for these by name:

    instance     the open instance, from `--home`
    db           one consistent view of its database
    source       the file to read, from the options that `given_source` declares
    read_source  the same, with the options that only reads have

It returns an `Answer`, and so takes `--json`; or a line to print; or nothing.
"""

from collections.abc import Callable, Collection, Iterable
from contextlib import ExitStack, closing
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Any, TypeVar

import typer

from gateway.cli.options import DEFAULT_HOME, AsJson, Home
from gateway.cli.output import Answer, say
from gateway.cli.sources import ONLY_FOR_READS, given_source

_SOURCES = ("source", "read_source")
F = TypeVar("F", bound=Callable[..., Answer | str | None])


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
            self.typer.command(word, help=help, epilog=f"Example: gateway {example}")(_wired(function))
            return function

        return declare

    def alone(self, function: F) -> F:
        """What a group does when no subcommand follows. It is also called before each subcommand."""
        return self.typer.callback(invoke_without_command=True)(function)


def _source_options(wanted: Collection[str]) -> dict[str, Parameter]:
    if not any(name in wanted for name in _SOURCES):
        return {}
    left_out = ["home"] if "read_source" in wanted else ["home", *ONLY_FOR_READS]
    return {name: each for name, each in signature(given_source).parameters.items() if name not in left_out}


def _wired(function: Callable[..., Answer | str | None]) -> Callable[..., None]:
    """The function as Typer sees it: taking the options from which what it asks for is made."""
    declared = signature(function)
    wanted = declared.parameters
    of_source = _source_options(wanted)
    opens = "instance" in wanted or "db" in wanted
    own = {name: each for name, each in wanted.items() if name not in ("instance", "db", *_SOURCES)}
    taken = {**of_source, **own}
    if opens:
        taken["home"] = Parameter("home", Parameter.KEYWORD_ONLY, default=DEFAULT_HOME, annotation=Home)
    if declared.return_annotation is Answer:
        taken["as_json"] = Parameter("as_json", Parameter.KEYWORD_ONLY, default=False, annotation=AsJson)

    @wraps(function, assigned=["__doc__"])
    def run(**given: Any) -> None:
        with ExitStack() as stack:
            if of_source:
                source = given_source(given["home"], **{name: given[name] for name in of_source})
                given |= dict.fromkeys(_SOURCES, stack.enter_context(source))
            if opens:
                # Here, so that a command which needs no instance never loads the database's libraries.
                from gateway.instance.home import Instance

                given["instance"] = Instance.open(given["home"])
                database = stack.enter_context(closing(given["instance"].database))
                if "db" in wanted:
                    given["db"] = stack.enter_context(database.read())
            result = function(**{name: given[name] for name in wanted})
            if isinstance(result, Answer):
                result.show(given["as_json"])
            elif result is not None:
                say(result)

    parameters = [each.replace(kind=Parameter.KEYWORD_ONLY) for each in taken.values()]
    vars(run)["__signature__"] = Signature(parameters)
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
