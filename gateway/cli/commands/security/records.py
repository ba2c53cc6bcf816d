"""gateway security rate, post, amend, release, group and statement."""

from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import DEFAULT_HOME, Home, actor, day_option, flag, number_option
from gateway.cli.output import Answer, answer, listing
from gateway.instance.home import Instance
from gateway.prudential import groups, interest, records, views
from gateway.store.database import Connection
from rating.security import dollars

app = Commands()

Number = Annotated[int, typer.Argument(help="The instrument's number.")]


@app.command("security rate 100000001 sp:BBB- --on 2025-01-10")
def rate(
    instance: Instance,
    party: Annotated[str, typer.Argument(help="A retailer's ID, or with --guarantor a name.")],
    rating: Annotated[str, typer.Argument(help="Such as moodys:Baa3, or sp:withdrawn.")],
    day: Annotated[date | None, day_option("--on", "When the agency gave it. Default: today.")] = None,
    guarantor: Annotated[bool, flag("--guarantor", "Rate the issuer of a guarantee.")] = False,
) -> Answer:
    """Record a credit rating. It replaces that agency's earlier one."""
    new = records.rate(instance, party, rating, day, actor(), guarantor=guarantor)
    return answer("Recorded." if new else "That rating was already recorded.", recorded=new)


@app.command("security post 100000001 cash --amount 45000 --reference EFT-12")
def post(
    instance: Instance,
    retailer: str,
    kind: Annotated[str, typer.Argument(help="cash, letter-of-credit, bond or guarantee.")],
    amount: Annotated[Decimal, number_option("Dollars.")],
    reference: Annotated[str, typer.Option(help="Unique for the retailer.")],
    issuer: Annotated[str, typer.Option(help="The bank, surety or guarantor.")] = "",
    day: Annotated[date | None, day_option("--on", "When it was received. Default: today.")] = None,
    expires: Annotated[date | None, day_option("--expires", "Its last day.")] = None,
    renews: Annotated[bool, flag("--renews", "It extends itself each year.")] = False,
) -> Answer:
    """Record security that a retailer has provided."""
    number, new = records.post(
        instance, retailer, kind, amount, reference, actor(),
        issuer=issuer, day=day, expires=expires, renews=renews,
    )  # fmt: skip
    text = f"{'Recorded' if new else 'Already recorded'} as instrument {number}."
    caveats = records.caveats(instance, expires, renews)
    return Answer({"instrument": number, "recorded": new}, text, warnings=caveats)


@app.command("security amend 3 --non-renewal 2025-05-20")
def amend(
    instance: Instance,
    instrument: Number,
    amount: Annotated[Decimal | None, number_option("Its new, higher amount.")] = None,
    expires: Annotated[date | None, day_option("--expires", "Renewed: its new last day.")] = None,
    non_renewal: Annotated[date | None, day_option("--non-renewal", "When notice of it came.")] = None,
    failed: Annotated[date | None, day_option("--failed", "When its issuer failed or disowned it.")] = None,
) -> Answer:
    """Raise or renew an instrument, or record a notice of non-renewal or its issuer's failure."""
    records.amend(
        instance, instrument, actor(),
        raise_to=amount, expires=expires, non_renewal_on=non_renewal, failed_on=failed,
    )  # fmt: skip
    return answer("Amended.", instrument=instrument)


@app.command("security release 3 --amount 10000")
def release(
    instance: Instance,
    instrument: Number,
    amount: Annotated[Decimal | None, number_option("Default: all of it, with interest to date.")] = None,
    force: Annotated[bool, flag("--force", "Even if it is still needed.")] = False,
) -> Answer:
    """Return security that is no longer needed."""
    released = records.release(instance, instrument, amount, actor(), force=force)
    with instance.database.read() as db:
        stale = interest.stale_rate(instance, db) if amount is None else []
    return Answer({"released": released}, f"Released {dollars(released)}.", warnings=stale)


@app.command('security group 100000001 100000002 --name "Aspen Energy"')
def group(
    retailers: list[str],
    name: Annotated[str | None, typer.Option(help="The company that holds these IDs.")] = None,
    business_function: Annotated[
        str | None,
        typer.Option(help="Where the terms group by it. Default: the code in each ID's enrolments."),
    ] = None,
    apart: Annotated[bool, flag("--apart", "Assess each of these IDs alone again.")] = False,
    home: Home = DEFAULT_HOME,
) -> Answer:
    """Assess a retailer's several IDs together."""
    if apart == (name is not None):
        raise typer.BadParameter("give --name or --apart")
    found = groups.regroup(Instance.open(home), retailers, name, business_function, actor())
    return listing(("group", "retailers"), [(each.name, list(each.members)) for each in found])


@app.command("security statement 100000001")
def statement(instance: Instance, db: Connection, retailer: str) -> Answer:
    """Show all that was posted, credited as interest, drawn and released."""
    return listing(views.STATEMENT_COLUMNS, views.statement(instance, db, retailer))
