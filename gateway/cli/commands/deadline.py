"""gateway deadline."""

from typing import Annotated

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, actor, print_json, print_table, say
from gateway.cli.declaring import Commands
from gateway.deadlines import obligations
from gateway.instance.home import Instance

app = Commands(example="deadline list")

Retailer = Annotated[str, typer.Option(help="Only this retailer's.")]


@app.command("deadline list --retailer 100000001")
def list_(
    closed: Annotated[bool, typer.Option("--all", help="Those met, withdrawn or waived too.")] = False,
    retailer: Retailer = "",
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Deadlines that are due or missed, the earliest first."""
    instance = Instance.open(home)
    with instance.database.read() as db:
        listed = obligations.listing(instance, db, closed=closed, retailer_id=retailer)
    columns = ("number", "state", "due", "owed_by", "retailer_id", "kind", "subject", "section")
    if as_json:
        print_json({"deadlines": listed})
    elif listed:
        header = ("No.", "State", "Due", "Owed by", "Retailer", "What", "For", "Section")
        print_table(header, [[row[name] for name in columns] for row in listed])
    else:
        say("Nothing is owed.")


@app.command('deadline waive 12 --reason "Given by phone"')
def waive(
    reason: Annotated[str, typer.Option(help="For the audit log.")],
    number: Annotated[int | None, typer.Argument(min=1, max=1 << 62)] = None,
    kind: Annotated[
        str, typer.Option(help="Waive every missed deadline of this kind, as `list` words it.")
    ] = "",
    retailer: Retailer = "",
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Close a deadline that will not be met through the gateway."""
    waived = obligations.waive(
        Instance.open(home), actor(), reason, number=number, kind=kind, retailer_id=retailer
    )
    if as_json:
        print_json({"waived": waived})
    else:
        say(f"Waived: {waived:,}")
