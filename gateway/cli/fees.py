"""The `fee` subcommand, which orders and usage requests both have."""

from collections.abc import Callable
from decimal import Decimal
from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import actor, parse_number
from gateway.instance.home import Instance


def declare_fee(
    app: Commands, price: Callable[[Instance, int, Decimal, str], None], example: str, help: str
) -> None:
    @app.command(example, help=help)
    def fee(
        instance: Instance,
        number: Annotated[int, typer.Argument(min=1, max=10**15)],
        dollars: Annotated[Decimal, typer.Argument(parser=parse_number)],
    ) -> str:
        price(instance, number, dollars, actor())
        return "It goes on the next invoice." if dollars else "Waived."
