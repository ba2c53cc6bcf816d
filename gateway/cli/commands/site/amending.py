"""gateway site amend."""

from collections.abc import Iterator
from datetime import date
from typing import Annotated

import typer

from gateway.billing.amending import Priced, amend_site
from gateway.cli.declaring import Commands
from gateway.cli.options import FirstDay, actor, day_option, flag
from gateway.cli.output import Answer, table
from gateway.instance.home import Instance
from gateway.market.amendment.request import Amendment
from transactions.cells import yes_or_no
from transactions.errors import BadValue

app = Commands()


@app.command('site amend 0990000000013 --from 2025-01-22 --retailer 100000002 --reason "Missed switch"')
def amend(
    instance: Instance,
    site: str,
    first: FirstDay,
    reason: Annotated[str, typer.Option(help="For the retailers' notices, the timeline and the audit log.")],
    last: Annotated[
        date | None, day_option("--to", "The last day, included. If left out, until the next dated change.")
    ] = None,
    retailer: Annotated[str | None, typer.Option(metavar="ID", help="Who served the site.")] = None,
    rate: Annotated[str | None, typer.Option(help="A rate of the tariff.")] = None,
    fact: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="May be repeated.")] = None,
    remove_fact: Annotated[list[str] | None, typer.Option(metavar="NAME", help="May be repeated.")] = None,
    energized: Annotated[str | None, typer.Option(metavar="yes|no", help="No crew is sent.")] = None,
    retired: Annotated[str | None, typer.Option(metavar="yes|no", help="Permanently disconnected.")] = None,
    begins: Annotated[bool, flag("--first-day", "Make --from the site's first day.")] = False,
    requested_on: Annotated[
        date | None, day_option("--requested-on", "When the customer asked for this rate.")
    ] = None,
    exception: Annotated[str, typer.Option(help="Why a home may be off in winter, such as safety.")] = "",
    zone: Annotated[str | None, typer.Option(metavar="NAME", help="Its settlement zone.")] = None,
    loss_class: Annotated[str | None, typer.Option(metavar="NAME", help='"" is none.')] = None,
    profile_class: Annotated[str | None, typer.Option(metavar="NAME", help='"" is none.')] = None,
    dry_run: Annotated[bool, flag("--dry-run", "Show what would change, and change nothing.")] = False,
) -> Answer:
    """Correct a site's retailer, rate, facts, supply or classes. The next bill run cancels and rebills."""
    asked = Amendment(
        site=site,
        first_day=first,
        last_day=last,
        reason=reason,
        retailer=retailer,
        rate=rate,
        facts=fact or (),
        removed_facts=remove_fact or (),
        energized=_yes_or_no("--energized", energized),
        retired=_yes_or_no("--retired", retired),
        begins=begins,
        requested_on=requested_on,
        exception=exception,
        zone=zone,
        loss_class=loss_class,
        profile_class=profile_class,
    )
    done = amend_site(instance, asked, actor(), dry_run=dry_run)
    data = {
        "site_id": done.site_id,
        "dry_run": dry_run,
        "changes": [each._asdict() for each in done.amended.differences],
        "money": done.money,
        "held": done.held,
        "told": done.amended.told,
    }
    return Answer(data, _lines(done, dry_run), warnings=done.amended.warnings)


def _yes_or_no(option: str, text: str | None) -> bool | None:
    try:
        return None if text is None else yes_or_no(text)
    except BadValue as error:
        raise typer.BadParameter(str(error), param_hint=option) from None


def _lines(done: Priced, dry_run: bool) -> Iterator[str]:
    if not done.amended.differences:
        yield f"Site {done.site_id} is already so on those days. Nothing changes."
        return
    yield f"{'Would amend' if dry_run else 'Amended'} site {done.site_id}:"
    for difference in done.amended.differences:
        yield f"  {difference.text}"
    if done.money:
        rows = ((retailer_id, f"{amount:+,}") for retailer_id, amount in done.money.items())
        yield from table(("Retailer", "Change at the next bill run, before tax"), rows)
    else:
        yield "No money moves for the days that can be billed."
    if done.held:
        yield f"Held, and so not counted: {done.held}"
    if done.amended.told:
        yield f"{'Would tell' if dry_run else 'Told'} {', '.join(done.amended.told)}."
    if dry_run:
        yield "This was a dry run: nothing was changed."
