"""gateway bill."""

from collections.abc import Iterator
from dataclasses import asdict
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from gateway.billing import adjustments, resending, review, run, time_limit
from gateway.billing.file_check import FileCheck
from gateway.cli.declaring import Commands
from gateway.cli.options import (
    DEFAULT_HOME,
    AsJson,
    FirstDay,
    Home,
    InvoiceNumber,
    LastDay,
    OnlySite,
    actor,
    day_option,
    flag,
    number_option,
)
from gateway.cli.output import Answer, answer, progress_bar
from gateway.cli.profiles import LayoutDay, ProfileName, chosen_profile, home_terms
from gateway.instance.configuration import Configuration
from gateway.instance.home import Instance
from gateway.sites.catalogue import listed_site
from gateway.store.database import Connection

app = Commands(example="bill --through 2025-01-31 --dry-run")


@app.alone
def bill(
    context: typer.Context,
    through: Annotated[date | None, day_option("--through", "The last day to bill.")] = None,
    dry_run: Annotated[bool, flag("--dry-run", "Show what would be sent.")] = False,
    cycle: Annotated[str | None, typer.Option(help="Only this cycle's sites.")] = None,
    keep: Annotated[bool, flag("--keep", "Keep a dry run's bills, for `gateway bill approve`.")] = False,
    recheck: Annotated[
        bool, flag("--recheck", "Rate every past bill again, and correct any that differ.")
    ] = False,
    own_tariff: Annotated[bool, flag("--own-tariff", "Go back to this node's older tariff file.")] = False,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    if context.invoked_subcommand:
        return
    if through is None:
        raise typer.BadParameter("give the last day to bill with --through DATE")
    if (keep and not dry_run) or (own_tariff and dry_run):
        raise typer.BadParameter("--keep is for a dry run, and --own-tariff is not")
    instance = Instance.open(home)
    if recheck or own_tariff:
        run.recheck(instance, actor(), own_tariff=own_tariff)
    with progress_bar("Billing") as progress:
        result = run.bill(
            instance, through, actor(), dry_run=dry_run, keep=keep, cycle=cycle, progress=progress
        )
    _report(result, dry_run=dry_run).show(as_json)


@app.command("bill approve 1")
def approve(instance: Instance, number: Annotated[int, typer.Argument(min=1, max=10**9)]) -> Answer:
    """Invoice what a dry run with --keep showed, and nothing that has arrived since."""
    return _report(run.bill_approved(instance, number, actor()), dry_run=False)


def _report(result: run.Run, *, dry_run: bool) -> Answer:
    lines = []
    for invoice in result.invoices:
        what = "Would invoice" if dry_run else f"Invoice {invoice.number} to"
        files = " ".join(invoice.files)
        lines.append(f"{what} {invoice.retailer_id}: ${invoice.total:,} with tax {files}".rstrip())
    lines.append(
        f"Site bills: {result.bills}, cancelled: {result.cancels}, sites set aside: {len(result.set_aside)}"
    )
    if result.kept:
        lines.append(f"To send just these: gateway bill approve {result.kept}")
    asides = [*run.by_site("set aside", result.set_aside), *run.by_site("not collected", result.dropped)]
    if dry_run:
        asides += run.by_site("unusual", result.unusual)
    warnings = result.warnings if dry_run else result.every_warning()
    return Answer({"dry_run": dry_run, **asdict(result)}, lines, asides=asides, warnings=warnings)


@app.command("bill explain 1 --site 0990000000013")
def explain(
    instance: Instance, db: Connection, invoice: InvoiceNumber, site: OnlySite = None, as_json: AsJson = False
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
        if "tariff" in item:
            yield f"  tariff {item['tariff']}"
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
    if (unauthorized is None) == (meter_error is None):
        raise typer.BadParameter("give either --unauthorized or --meter-error")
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
def release(
    instance: Instance,
    site: str,
    day: Annotated[date | None, day_option("--on", "Only the period that has this day.")] = None,
) -> Answer:
    """Confirm the figures that hold a site's periods, so that the next run bills them."""
    done = adjustments.release(instance, site, actor(), day=day)
    lines = [f"Confirmed: {cause}" for cause in done.released] or ["No doubt is there to release."]
    if done.still_held:
        lines.append(f"Still set aside: {done.still_held}")
    return Answer(done._asdict(), lines)


@app.command("bill collect 0990000000013 --from 2024-05-01 --to 2024-12-31 --because tampering")
def collect(
    instance: Instance,
    site: str,
    first: FirstDay,
    last: LastDay,
    because: Annotated[time_limit.Ground, typer.Option(help="The exception that applies.")],
) -> str:
    """Lift the time limit on collecting a site's under-billing for some days."""
    time_limit.lift(instance, site, first, last, because, actor())
    return f"The next run collects any under-billing from {first} to {last}."


@app.command("bill resend 1")
def resend(instance: Instance, invoice: InvoiceNumber) -> Answer:
    """Send a new bill file for an invoice."""
    name = resending.resend(instance, invoice, actor())
    return answer(f"Sent {name}", file=name)
