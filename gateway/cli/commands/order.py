"""gateway order."""

from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.fees import declare_fee
from gateway.cli.options import AsJson, actor, day_option, flag, parse_number
from gateway.cli.output import Answer, answer, entries, table
from gateway.instance.home import Instance
from gateway.market.customers.looks import record_look
from gateway.market.orders import access, confirmations, field_work
from gateway.market.orders.book import ListedOrder, list_orders
from gateway.market.orders.fees import price_fee
from gateway.market.orders.field_import import read_instant
from gateway.market.orders.own_orders import raise_order
from gateway.sites.catalogue import listed_site
from gateway.store.database import Connection
from transactions.cells import Spelling
from transactions.table import column_name

app = Commands(example="order list")


At = Annotated[str | None, typer.Option("--at", metavar="TIME", help="When, in local time; now if left out.")]
Fee = Annotated[
    Decimal | None,
    typer.Option(parser=parse_number, metavar="DOLLARS", help="The fee, where the tariff leaves it to you."),
]


@app.command("order list --all --site 0990000000013")
def list_(
    instance: Instance,
    db: Connection,
    closed: Annotated[bool, flag("--all", "Closed orders too, the latest first.")] = False,
    site: Annotated[str, typer.Option(help="Only this site's.")] = "",
    retailer: Annotated[str, typer.Option(help="Only this retailer's.")] = "",
    as_json: AsJson = False,
) -> None:
    """Open orders, with anything that holds them."""
    site_id = site and listed_site(instance, db, site)
    orders = list_orders(instance, db, closed=closed, retailer_id=retailer, site_id=site_id)
    if any(order["critical_supply"] or (as_json and order["address"]) for order in orders):
        record_look(instance, actor(), "orders viewed", site_id, orders=len(orders))
    marked = [{**order, "supply": "critical" if order["critical_supply"] else ""} for order in orders]
    columns = (
        "order_id",
        "site_id",
        "work",
        "reason",
        "retailer_id",
        "not_before",
        "state",
        "supply",
        "hold",
    )
    header = ("Order", "Site", "Work", "Reason", "Retailer", "From", "State", "Supply", "Hold")
    nothing = "No orders." if closed else "No open orders."
    Answer({"orders": orders}, table(header, entries(columns, marked)) if orders else nothing).show(as_json)


@app.command("order raise 0990000000013 --work disconnect --reason safety")
def raise_(
    instance: Instance,
    site: str,
    work: Annotated[str, typer.Option(help="disconnect, limiter, read or energize.")],
    reason: Annotated[
        str, typer.Option(help="For a disconnect: safety, theft, permanent, breach or no_access.")
    ] = "",
    note: Annotated[str, typer.Option(help="For the crew.")] = "",
) -> Answer:
    """Open an order of the distributor's own."""
    return _standing(raise_order(instance, site, work.lower(), reason.lower(), note, actor()))


@app.command('order confirm 12 reached --note "Spoke to the customer by phone"')
def confirm(
    instance: Instance,
    number: int,
    step: Annotated[str, typer.Argument(help="reached, notice or owner.")],
    note: Annotated[str, typer.Option(help="Who, and how. For the audit log.")],
    at: At = None,
) -> Answer:
    """Record what a disconnect waits for: the customer reached, its notice, or the owner's permission."""
    return _standing(
        confirmations.confirm(instance, number, step.lower(), note, actor(), _instant(instance, at))
    )


@app.command("order complete 12 --at 2025-05-20T14:30 --forecast-low 6")
def complete(
    instance: Instance,
    number: int,
    at: At = None,
    forecast_low: Annotated[
        Decimal | None,
        typer.Option(parser=parse_number, metavar="CELSIUS", help="The coming night's low at the site."),
    ] = None,
    exception: Annotated[
        str,
        typer.Option(help="The exception to winter protection that you confirm: safety, vacant or owner."),
    ] = "",
    limiter: Annotated[bool, flag("--limiter", "A limiter was fitted instead.")] = False,
    cleared: Annotated[bool, flag("--cleared", "The hazard that cut the site off is gone.")] = False,
    fee: Fee = None,
    note: Annotated[str, typer.Option(help="Kept with the order.")] = "",
) -> Answer:
    """Record that the work was done. This answers the retailer, changes the site and raises the fee."""
    outcome = field_work.Outcome(
        at=_instant(instance, at),
        limiter=limiter,
        forecast_low=forecast_low,
        exception=exception.lower(),
        cleared=cleared,
        fee=fee,
        note=note,
    )
    return _standing(field_work.complete(instance, number, actor(), outcome))


@app.command('order fail 12 --reason no_access --note "Gate locked"')
def fail(
    instance: Instance,
    number: int,
    reason: Annotated[
        str,
        typer.Option(
            help="no_access, unsafe, site_occupied, winter_protection, cold_forecast, "
            "order_cancelled or work_failed."
        ),
    ] = "work_failed",
    note: Annotated[str, typer.Option(help="Sent to the retailer.")] = "",
    at: At = None,
    fee: Fee = None,
) -> Answer:
    """Record that the work was not done. The retailer is told why, and must ask again."""
    failure = reason.lower().replace("-", "_") or "work_failed"
    outcome = field_work.Outcome(at=_instant(instance, at), failure=failure, fee=fee, note=note)
    return _standing(field_work.complete(instance, number, actor(), outcome))


declare_fee(app, price_fee, "order fee 12 55.00", "Price a fee that the tariff leaves open. 0 waives it.")


@app.command("order visit 0990000000013 --no-access --on 2025-05-20")
def visit(
    instance: Instance,
    db: Connection,
    site: str,
    reached: Annotated[bool, typer.Option("--access/--no-access", help="Whether the meter was reached.")],
    on: Annotated[date | None, day_option("--on", "The day; today if left out.")] = None,
    purpose: Annotated[str, typer.Option(help="read, maintenance or manual_read.")] = "read",
    fee: Fee = None,
    note: Annotated[str, typer.Option(help="Kept with the visit.")] = "",
) -> Answer:
    """Record a routine visit. This raises its fee, and counts the months without access."""
    made = access.Visit(site, on or instance.today(db), reached, column_name(purpose), fee, note)
    site_id, months = access.record_visit(instance, made, actor())
    return answer(f"Recorded. Months in a row without access: {months}", site_id=site_id, months=months)


@app.command('order keep-temporary 0990000000013 --note "Letter of May 2"')
def keep_temporary(
    instance: Instance,
    site: str,
    note: Annotated[str, typer.Option(help="Who asked, and how. For the audit log.")],
    withdraw: Annotated[bool, flag("--withdraw", "The customer no longer wants this.")] = False,
) -> Answer:
    """Record a customer's choice that a disconnect is not to become permanent."""
    site_id = confirmations.keep_temporary(instance, site, note, actor(), withdraw=withdraw)
    text = "may become permanent" if withdraw else "stays temporary"
    return answer(f"A disconnect of site {site_id} {text}.", site_id=site_id, kept_temporary=not withdraw)


def _instant(instance: Instance, text: str | None) -> int | None:
    return None if text is None else read_instant(instance, Spelling(), text.strip())


def _standing(order: ListedOrder) -> Answer:
    status = f" ({order['status']})" if order["status"] not in ("", "success") else ""
    lines = [
        f"Order {order['order_id']} ({order['work']}, site {order['site_id']}) is {order['state']}{status}."
    ]
    if order["hold"]:
        lines.append(f"On hold: {order['hold']}.")
    unpriced = (
        f"warning: the tariff has no price for {order['unpriced_fee']}; give it with `gateway order fee`"
    )
    return Answer(order, lines, asides=[unpriced] if order["unpriced_fee"] else [])
