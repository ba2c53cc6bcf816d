"""gateway retailer format."""

from typing import Annotated, Literal

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, actor, report
from gateway.exchange.formats import choose_formats
from gateway.instance.home import Instance

app = typer.Typer(name="retailer")


@app.command("format", epilog="Example: gateway retailer format 100000001 --encoding xml")
def format_(
    retailer: str,
    encoding: Annotated[
        Literal["csv", "xml"] | None, typer.Option(case_sensitive=False, help="For transactions sent to it.")
    ] = None,
    green_button: Annotated[
        bool | None, typer.Option("--green-button/--no-green-button", help="A feed beside each HUF.")
    ] = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Show or choose how a retailer receives its files."""
    xml = None if encoding is None else encoding == "xml"
    chosen = choose_formats(Instance.open(home), retailer, actor(), xml=xml, green_button=green_button)
    name = "xml" if chosen.xml else "csv"
    text = f"{retailer} receives {name.upper()}{', and Green Button usage histories' * chosen.green_button}"
    report(as_json, text, encoding=name, green_button=chosen.green_button)
