"""gateway init."""

from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import DEFAULT_HOME, Home, actor, flag
from gateway.cli.output import Answer
from gateway.instance.setup import create_instance
from gateway.operations.status import UNVERIFIED

app = Commands()


@app.command("init --distributor equs --id 0990 --sandbox")
def init(
    distributor: Annotated[str, typer.Option(help="Whose terms and tariff apply, such as equs.")],
    distributor_id: Annotated[str, typer.Option("--id", help="The distributor's market ID.")],
    sandbox: Annotated[bool, flag("--sandbox", "Allow the clock to be set.")] = False,
    database: Annotated[str, typer.Option(metavar="URL", help="PostgreSQL, in place of SQLite.")] = "",
    default_supplier: Annotated[
        str, typer.Option(metavar="ID", help="Who serves sites with no retailer.")
    ] = "",
    host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A name that retailers reach it by. May repeat.")
    ] = None,
    home: Home = DEFAULT_HOME,
) -> Answer:
    instance = create_instance(
        home,
        distributor.lower(),
        distributor_id,
        actor=actor(),
        sandbox=sandbox,
        database=database,
        default_supplier=default_supplier,
        hosts=host or (),
    )
    kind = "sandbox" if sandbox else "live"
    lines = [f"Created a {kind} instance for {instance.terms.name} in {instance.home}"]
    if not instance.profile.conventions.verified:
        lines.append(UNVERIFIED)
    lines.append("Next: gateway retailer add, gateway import sites, gateway serve")
    return Answer({"home": instance.home, "distributor_id": instance.id, "sandbox": sandbox}, lines)
