"""gateway bill."""

from collections.abc import Iterator
from dataclasses import asdict
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from gateway.billing import adjustments, resending, review, run
from gateway.billing.file_check import FileCheck
from gateway.cli.declaring import Commands
from gateway.cli.options import DEFAULT_HOME, AsJson, Home, OnlySite, actor, day_option, flag, number_option
from gateway.cli.output import Answer, answer, progress_bar
from gateway.cli.profiles import LayoutDay, ProfileName, chosen_profile, home_terms
from gateway.instance.configuration import Configuration
from gateway.instance.home import Instance
from gateway.sites.catalogue import listed_site
from gateway.store.database import Connection

app = Commands(example="bill --through 2025-01-31 --dry-run")

Invoice = Annotated[int, typer.Argument(min=1, max=10**9)]
_SET_ASIDE_SHOWN = 50


@app.alone
def bill(
    context: typer.Context,
    through: Annotated[date | None, day_option("--through", "The last day to bill.")] = None,
    dry_run: Annotated[bool, flag("--dry-run", "Show what would be sent.")] = False,
    cycle: Annotated[str | None, typer.Option(help="Only this cycle's sites.")] = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    if context.invoked_subcommand:
        return
    if through is None:
        raise typer.BadParameter("give the last day to bill with --through DATE")
    with progress_bar("Billing") as progress:
        result = run.bill(
            Instance.open(home), through, actor(), dry_run=dry_run, cycle=cycle, progress=progress
        )
    lines = []
    for invoice in result.invoices:
        what = "Would invoice" if dry_run else f"Invoice {invoice.number} to"
        files = " ".join(invoice.files)
        lines.append(f"{what} {invoice.retailer_id}: ${invoice.total:,} with tax {files}".rstrip())
    lines.append(
        f"Site bills: {result.bills}, cancelled: {result.cancels}, sites set aside: {len(result.set_aside)}"
    )
    asides = [f"set aside {site_id}: {reason}" for site_id, reason in result.set_aside.items()]
    Answer({"dry_run": dry_run, **asdict(result)}, lines, asides=asides[:_SET_ASIDE_SHOWN]).show(as_json)


@app.command("bill explain 1 --site 0990000000013")
def explain(
    instance: Instance, db: Connection, invoice: Invoice, site: OnlySite = None, as_json: AsJson = False
) -> None:
    """Trace an invoice's lines to their reads, dated prices and tariff sections."""
    for item in review.explain(instance, db, invoice, listed_site(instance, db, site) if site else None):
        Answer(item, _working(item)).show(as_json)


def _working(item: review.ExplainedBill | review.ExplainedCharge) -> Iterator[str]:
    if "source" in item:
        yield "One-time charge {site_id} from {source}: {subtotal}".format(**item)
    else:
        links = "".join(
            f", {link} bill {item.get(link)}" for link in ("cancels", "replaces") if item.get(link)
        )
        yield (
            "Bill {id}, site {site_id}, rate {rate}, {first_day} to {last_day}: {subtotal}".format(**item)
            + links
        )
        yield from (f"  read {read}" for read in item["reads"])
        yield from (f"  {name} = {value}" for name, value in item["facts"].items())
    for line in item["lines"]:
        yield "  {amount:>10}  {description} ({component}; {section}), {first_day} to {last_day}".format(
            **line
        )
        yield "              {quantity} {unit} ({rule}), {days} days, at {price} a {per}".format(**line)


@app.command("bill check TBF_0990_100000001_20250201090000.CSV")
def check(
    file: Path, profile_name: ProfileName = None, on: LayoutDay = None, home: Home = DEFAULT_HOME
) -> Answer:
    """Re-rate a bill file and list each difference. Needs no instance."""
    terms = home_terms(home)
    profile = chosen_profile(home, profile_name, on)
    with file.open("rb") as stream:
        checker = FileCheck(Configuration(home), profile, stream, terms.tariff if terms else "")
        found = list(checker.differences())
    lines = [*found, f"Periods: {checker.periods}, differences: {len(found)}"]
    return Answer({"periods": checker.periods, "differences": found}, lines, failed=bool(found))


@app.command("bill charge meter_test --site 0990000000013")
def charge(
    instance: Instance,
    fee: Annotated[str, typer.Argument(help="A fee code; see `gateway tariff show`.")],
    site: Annotated[str, typer.Option(metavar="ID")] = "",
    retailer: Annotated[str, typer.Option(metavar="ID", help="Default: the site's.")] = "",
    amount: Annotated[Decimal | None, number_option("The price of each unit. Negative for a credit.")] = None,
    quantity: Annotated[Decimal | None, number_option("Default 1.")] = None,
) -> Answer:
    """Put a one-time charge on a retailer's next invoice."""
    units = Decimal(1) if quantity is None else quantity
    line = adjustments.add_charge(instance, fee, retailer, site, amount, units, actor())
    text = f"{line.description}: ${line.amount:,} before tax, on the first invoice through {line.start}"
    return Answer(line.as_json(), text)


@app.command("bill adjust 0990000000013 --to 2025-03-31 --meter-error 4")
def adjust(
    site: str,
    last: Annotated[date, day_option("--to", "The last day affected.")],
    first: Annotated[
        date | None, day_option("--from", "For a meter error, by default three months back.")
    ] = None,
    unauthorized: Annotated[Decimal | None, number_option("Estimated usage that the meter missed.")] = None,
    meter_error: Annotated[Decimal | None, number_option("Percent fast; negative if slow.")] = None,
    meter: Annotated[str, typer.Option(metavar="NUMBER", help="The one in error, of several.")] = "",
    home: Home = DEFAULT_HOME,
) -> Answer:
    """Correct a site's reads for unauthorized use or a meter error. The next run rebills them.

    Another figure for the same days replaces the first, and 0 withdraws it.
    """
    if (
        (unauthorized is None) == (meter_error is None)
        or (unauthorized or 0) < 0
        or (meter_error or 0) <= -100
    ):
        raise typer.BadParameter("give either --unauthorized of 0 or more, or --meter-error above -100")
    done = adjustments.adjust_usage(
        Instance.open(home),
        site,
        first,
        last,
        actor(),
        unauthorized=unauthorized,
        meter_error=meter_error,
        meter=meter,
    )
    text = (
        f"Reads replaced: {done.reads}. Any read from {done.first} to {done.last} is corrected, now or later"
    )
    return answer(text, **done._asdict())


@app.command("bill release 0990000000013")
def release(instance: Instance, site: str) -> str:
    """Confirm a site's implausible usage, so that the next run bills it."""
    adjustments.release(instance, site, actor())
    return "Confirmed. The next run bills the usage read so far."


@app.command("bill resend 1")
def resend(instance: Instance, invoice: Invoice) -> Answer:
    """Send a new bill file for an invoice."""
    with instance.database.write() as db:
        name = resending.resend(instance, db, invoice, actor())
    return answer(f"Sent {name}", file=name)
