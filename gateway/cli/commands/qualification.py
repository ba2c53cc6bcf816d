"""gateway qualification."""

from datetime import date
from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import RetailerId, actor, day_option
from gateway.cli.output import Answer, table
from gateway.compliance.checklist import checklist, record_item, withdraw_item
from gateway.instance.home import Instance

app = Commands(example="qualification show 100000001")

ItemName = Annotated[str, typer.Argument(metavar="ITEM", help="As `gateway qualification show` names it.")]


@app.command("qualification show 100000001")
def show(instance: Instance, retailer_id: RetailerId) -> Answer:
    """Show a retailer's checklist."""
    with instance.database.read() as db:
        items = checklist(instance, db, retailer_id)
    unmet = [each.item for each in items if each.bars]
    rows = (
        (x.item, x.section, x.state, x.dated, x.expires, "; ".join(filter(None, (x.note, x.evidence))))
        for x in items
    )
    verdict = f"cannot enrol sites. Unmet: {', '.join(unmet)}" if unmet else "is qualified"
    return Answer(
        {"retailer_id": retailer_id, "qualified": not unmet, "items": [each._asdict() for each in items]},
        [
            *table(("item", "section", "state", "date", "expires", "evidence"), rows),
            f"{retailer_id} {verdict}",
        ],
    )


@app.command('qualification record 100000001 licence --evidence "No. 34" --expires 2027-03-31')
def record(
    instance: Instance,
    retailer_id: RetailerId,
    item: ItemName,
    evidence: Annotated[str, typer.Option(help="The document, and where it is kept.")],
    dated: Annotated[date | None, day_option("--date", "Its first day. Today, if not given.")] = None,
    expires: Annotated[date | None, day_option("--expires", "Its last day.")] = None,
    address: Annotated[str, typer.Option(help="The mailing address, for a notice.")] = "",
    phone: Annotated[str, typer.Option(help="The business phone, for a notice.")] = "",
) -> Answer:
    """Record an item as met, or renew it."""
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
    return show(instance, retailer_id)


@app.command('qualification withdraw 100000001 licence --reason "Suspended"')
def withdraw(
    instance: Instance,
    retailer_id: RetailerId,
    item: ItemName,
    reason: Annotated[str, typer.Option(help="Why it no longer holds.")],
) -> Answer:
    """Record that an item no longer holds."""
    withdraw_item(instance, retailer_id, item, reason, actor())
    return show(instance, retailer_id)
