"""gateway deadline."""

from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import actor, flag
from gateway.cli.output import Answer, answer, entries, table
from gateway.deadlines import obligations
from gateway.instance.home import Instance
from gateway.market.letters import proof
from gateway.store.database import Connection

app = Commands(example="deadline list")

Retailer = Annotated[str, typer.Option(help="Only this retailer's.")]


@app.command("deadline list --retailer 100000001")
def list_(
    instance: Instance,
    db: Connection,
    closed: Annotated[bool, flag("--all", "Those met, withdrawn or waived too.")] = False,
    retailer: Retailer = "",
) -> Answer:
    """Deadlines that are due or missed, the earliest first."""
    listed = obligations.listing(instance, db, closed=closed, retailer_id=retailer)
    columns = ("number", "state", "due", "owed_by", "retailer_id", "kind", "subject", "section")
    header = ("No.", "State", "Due", "Owed by", "Retailer", "What", "For", "Section")
    text = table(header, entries(columns, listed)) if listed else "Nothing is owed."
    return Answer({"deadlines": listed}, text)


@app.command('deadline met 12 --how "Courier, waybill 5512"')
def met(
    instance: Instance,
    number: Annotated[int, typer.Argument(min=1, max=1 << 62)],
    how: Annotated[str, typer.Option(help="The evidence, for the audit log.")],
) -> Answer:
    """Record that a demand was served on paper, or that a retailer answered a notice."""
    proof.record_met(instance, number, how, actor())
    return answer("Recorded.", number=number)


@app.command('deadline waive 12 --reason "Given by phone"')
def waive(
    instance: Instance,
    reason: Annotated[str, typer.Option(help="For the audit log.")],
    number: Annotated[int | None, typer.Argument(min=1, max=1 << 62)] = None,
    kind: Annotated[
        str, typer.Option(help="Waive every missed deadline of this kind, as `list` words it.")
    ] = "",
    retailer: Retailer = "",
) -> Answer:
    """Close a deadline that will not be met through the gateway."""
    waived = obligations.waive(instance, actor(), reason, number=number, kind=kind, retailer_id=retailer)
    return answer(f"Waived: {waived:,}", waived=waived)
