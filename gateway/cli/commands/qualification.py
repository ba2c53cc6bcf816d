"""gateway qualification."""

from datetime import date
from typing import Annotated

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, actor, day_option, print_json, print_table, say
from gateway.cli.declaring import Commands
from gateway.compliance.checklist import checklist, record_item, withdraw_item
from gateway.instance.home import Instance

app = Commands(example="qualification show 100000001")

RetailerId = Annotated[str, typer.Argument(metavar="ID")]
ItemName = Annotated[str, typer.Argument(metavar="ITEM", help="As `gateway qualification show` names it.")]


@app.command("qualification show 100000001")
def show(retailer_id: RetailerId, home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """Show a retailer's checklist."""
    _show(Instance.open(home), retailer_id, as_json)


@app.command('qualification record 100000001 licence --evidence "No. 34" --expires 2027-03-31')
def record(
    retailer_id: RetailerId,
    item: ItemName,
    evidence: Annotated[str, typer.Option(help="The document, and where it is kept.")],
    dated: Annotated[date | None, day_option("--date", "Its first day. Today, if not given.")] = None,
    expires: Annotated[date | None, day_option("--expires", "Its last day.")] = None,
    address: Annotated[str, typer.Option(help="The mailing address, for a notice.")] = "",
    phone: Annotated[str, typer.Option(help="The business phone, for a notice.")] = "",
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Record an item as met, or renew it."""
    instance = Instance.open(home)
    record_item(
        instance,
        retailer_id,
        item,
        evidence,
        actor(),
        dated=dated,
        expires=expires,
        address=address,
        phone=phone,
    )
    _show(instance, retailer_id, as_json)


@app.command('qualification withdraw 100000001 licence --reason "Suspended"')
def withdraw(
    retailer_id: RetailerId,
    item: ItemName,
    reason: Annotated[str, typer.Option(help="Why it no longer holds.")],
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Record that an item no longer holds."""
    instance = Instance.open(home)
    withdraw_item(instance, retailer_id, item, reason, actor())
    _show(instance, retailer_id, as_json)


def _show(instance: Instance, retailer_id: str, as_json: bool) -> None:
    with instance.database.read() as db:
        lines = checklist(instance, db, retailer_id)
    unmet = [line.item for line in lines if line.bars]
    if as_json:
        items = [line._asdict() for line in lines]
        print_json({"retailer_id": retailer_id, "qualified": not unmet, "items": items})
        return
    print_table(
        ("item", "section", "state", "date", "expires", "evidence"),
        (
            (x.item, x.section, x.state, x.dated, x.expires, "; ".join(filter(None, (x.note, x.evidence))))
            for x in lines
        ),
    )
    say(
        f"{retailer_id} cannot enrol sites. Unmet: {', '.join(unmet)}"
        if unmet
        else f"{retailer_id} is qualified"
    )
