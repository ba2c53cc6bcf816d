"""gateway bill."""

from dataclasses import asdict
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import typer

from gateway.billing import adjustments, resending, review, run
from gateway.cli.common import (
    DEFAULT_HOME,
    AsJson,
    Home,
    actor,
    complain,
    day_option,
    number_option,
    print_json,
    progress_bar,
    report,
    say,
)
from gateway.cli.declaring import Commands
from gateway.cli.profiles import ProfileName, chosen_profile
from gateway.instance.configuration import Configuration
from gateway.instance.home import Instance
from gateway.sites.catalogue import listed_site

app = Commands(example="bill --through 2025-01-31 --dry-run")

Invoice = Annotated[int, typer.Argument(min=1, max=10**9)]
_SET_ASIDE_SHOWN = 50


@app.alone
def bill(
    context: typer.Context,
    through: Annotated[date | None, day_option("--through", "The last day to bill.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what would be sent.")] = False,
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
    if as_json:
        print_json({"dry_run": dry_run, **asdict(result)})
        return
    for site_id, reason in list(result.set_aside.items())[:_SET_ASIDE_SHOWN]:
        complain(f"set aside {site_id}: {reason}")
    for invoice in result.invoices:
        what = "Would invoice" if dry_run else f"Invoice {invoice.number} to"
        say(f"{what} {invoice.retailer_id}: ${invoice.total:,} with tax {' '.join(invoice.files)}".rstrip())
    say(f"Site bills: {result.bills}, cancelled: {result.cancels}, sites set aside: {len(result.set_aside)}")


@app.command("bill explain 1 --site 0990000000013")
def explain(
    invoice: Invoice,
    site: Annotated[str | None, typer.Option(metavar="ID", help="Only this site.")] = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Trace an invoice's lines to their reads, dated prices and tariff sections."""
    instance = Instance.open(home)
    with instance.database.read() as db:
        for item in review.explain(instance, db, invoice, listed_site(instance, db, site) if site else None):
            print_json(item) if as_json else _print_working(item)


def _print_working(item: dict[str, Any]) -> None:
    if "source" in item:
        say(f"One-time charge {item['site_id']} from {item['source']}: {item['subtotal']}")
    else:
        links = "".join(f", {link} bill {item[link]}" for link in ("cancels", "replaces") if item[link])
        say(
            "Bill {id}, site {site_id}, rate {rate}, {first_day} to {last_day}: {subtotal}".format(**item)
            + links
        )
        for text in (
            *(f"read {read}" for read in item["reads"]),
            *(f"{k} = {v}" for k, v in item["facts"].items()),
        ):
            say(f"  {text}")
    for line in item["lines"]:
        say(
            "  {amount:>10}  {description} ({component}; {section}), {first_day} to {last_day}".format(**line)
        )
        say("              {quantity} {unit} ({rule}), {days} days, at {price} a {per}".format(**line))


@app.command("bill check TBF_0990_100000001_20250201090000.CSV")
def check(
    file: Path, profile_name: ProfileName = None, home: Home = DEFAULT_HOME, as_json: AsJson = False
) -> None:
    """Re-rate a bill file and list each difference. Needs no instance."""
    with file.open("rb") as stream:
        checker = review.FileCheck(Configuration(home), chosen_profile(home, profile_name), stream)
        found = list(checker.differences())
    text = "\n".join([*found, f"Periods: {checker.periods}, differences: {len(found)}"])
    report(as_json, text, periods=checker.periods, differences=found)
    raise typer.Exit(1 if found else 0)


@app.command("bill charge meter_test --site 0990000000013")
def charge(
    fee: Annotated[str, typer.Argument(help="A fee code; see `gateway tariff show`.")],
    site: Annotated[str, typer.Option(metavar="ID")] = "",
    retailer: Annotated[str, typer.Option(metavar="ID", help="Default: the site's.")] = "",
    amount: Annotated[Decimal | None, number_option("The price of each unit. Negative for a credit.")] = None,
    quantity: Annotated[Decimal | None, number_option("Default 1.")] = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Put a one-time charge on a retailer's next invoice."""
    units = Decimal(1) if quantity is None else quantity
    line = adjustments.add_charge(Instance.open(home), fee, retailer, site, amount, units, actor())
    report(
        as_json,
        f"{line.description}: ${line.amount:,} before tax, on the first invoice through {line.start}",
        **line.as_json(),
    )


@app.command("bill adjust 0990000000013 --to 2025-03-31 --meter-error 4")
def adjust(
    site: str,
    last: Annotated[date, day_option("--to", "The last day affected.")],
    first: Annotated[
        date | None, day_option("--from", "For a meter error, by default three months back.")
    ] = None,
    unauthorized: Annotated[Decimal | None, number_option("Estimated usage that the meter missed.")] = None,
    meter_error: Annotated[Decimal | None, number_option("Percent fast; negative if slow.")] = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Correct a site's reads for unauthorized use or a meter error. The next run rebills them."""
    if (
        (unauthorized is None) == (meter_error is None)
        or (unauthorized or 0) < 0
        or (meter_error or 0) <= -100
    ):
        raise typer.BadParameter("give either --unauthorized above 0, or --meter-error above -100")
    count = adjustments.adjust_usage(
        Instance.open(home), site, first, last, actor(), unauthorized=unauthorized, meter_error=meter_error
    )
    report(as_json, f"Reads replaced: {count}", reads=count)


@app.command("bill release 0990000000013")
def release(site: str, home: Home = DEFAULT_HOME) -> None:
    """Confirm a site's implausible usage, so that the next run bills it."""
    adjustments.release(Instance.open(home), site, actor())
    say("Confirmed. The next run bills the usage read so far.")


@app.command("bill resend 1")
def resend(invoice: Invoice, home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """Send a new bill file for an invoice."""
    instance = Instance.open(home)
    with instance.database.write() as db:
        name = resending.resend(instance, db, invoice, actor())
    report(as_json, f"Sent {name}", file=name)
