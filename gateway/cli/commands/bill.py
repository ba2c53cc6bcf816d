"""gateway bill."""

from dataclasses import asdict
from datetime import date
from typing import Annotated

import typer

from gateway.billing import run
from gateway.cli.common import (
    DEFAULT_HOME,
    AsJson,
    Home,
    actor,
    complain,
    day_option,
    print_json,
    progress_bar,
    say,
)
from gateway.instance import Instance

app = typer.Typer()


@app.command(epilog="Example: gateway bill --through 2025-01-31 --dry-run")
def bill(
    through: Annotated[date, day_option("--through", "The last day to bill.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what would be sent.")] = False,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Bill what is read and unbilled, and send bill files and invoices."""
    instance = Instance.open(home)
    with progress_bar("Billing") as progress:
        result = run.bill(instance, through, actor(), dry_run=dry_run, progress=progress)
    if as_json:
        print_json({"dry_run": dry_run, **asdict(result)})
        return
    for site_id, reason in result.set_aside.items():
        complain(f"set aside {site_id}: {reason}")
    for invoice in result.invoices:
        say(f"{invoice.retailer_id} ${invoice.total:,} {' '.join(invoice.files)}")
    say(f"{result.bills} site bills")
