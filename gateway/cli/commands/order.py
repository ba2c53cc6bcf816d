"""gateway order."""

from decimal import Decimal
from typing import Annotated, Any

import typer

from gateway.cli.common import (
    DEFAULT_HOME,
    AsJson,
    Home,
    actor,
    complain,
    parse_number,
    print_json,
    print_table,
    say,
)
from gateway.cli.declaring import Commands
from gateway.instance.home import Instance
from gateway.market.customers.looks import record_look
from gateway.market.orders import field_work
from gateway.market.orders.book import list_orders
from gateway.market.orders.fees import price_fee
from gateway.market.orders.field_import import read_instant
from gateway.market.orders.field_work import raise_order
from gateway.sites.catalogue import listed_site
from transactions.cells import Spelling

app = Commands(example="order list")


At = Annotated[str | None, typer.Option("--at", metavar="TIME", help="When, in local time; now if left out.")]
Fee = Annotated[
    Decimal | None,
    typer.Option(parser=parse_number, metavar="DOLLARS", help="The fee, where the tariff leaves it to you."),
]


@app.command("order list --all --site 0990000000013")
def list_(
    closed: Annotated[bool, typer.Option("--all", help="Closed orders too, the latest first.")] = False,
    site: Annotated[str, typer.Option(help="Only this site's.")] = "",
    retailer: Annotated[str, typer.Option(help="Only this retailer's.")] = "",
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Open orders, with anything that holds them."""
    instance = Instance.open(home)
    with instance.database.read() as db:
        site_id = site and listed_site(instance, db, site)
        orders = list_orders(instance, db, closed=closed, retailer_id=retailer, site_id=site_id)
    columns = ("order_id", "site_id", "work", "reason", "retailer_id", "not_before", "state", "hold")
    if as_json:
        if any(order["address"] or order["critical_supply"] for order in orders):
            record_look(instance, actor(), "orders viewed", site_id, orders=len(orders))
        print_json({"orders": orders})
    elif orders:
        header = ("Order", "Site", "Work", "Reason", "Retailer", "From", "State", "Hold")
        print_table(header, [[order[name] for name in columns] for order in orders])
    else:
        say("No orders." if closed else "No open orders.")


@app.command("order raise 0990000000013 --work disconnect --reason safety")
def raise_(
    site: str,
    work: Annotated[str, typer.Option(help="disconnect, limiter, read or energize.")],
    reason: Annotated[str, typer.Option(help="For a disconnect: safety, theft or permanent.")] = "",
    note: Annotated[str, typer.Option(help="For the crew.")] = "",
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Open an order of the distributor's own."""
    _report(raise_order(Instance.open(home), site, work.lower(), reason.lower(), note, actor()), as_json)


@app.command("order complete 12 --at 2025-05-20T14:30 --forecast-low 6")
def complete(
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
    limiter: Annotated[bool, typer.Option("--limiter", help="A limiter was fitted instead.")] = False,
    cleared: Annotated[
        bool, typer.Option("--cleared", help="The hazard that cut the site off is gone.")
    ] = False,
    fee: Fee = None,
    note: Annotated[str, typer.Option(help="Kept with the order.")] = "",
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Record that the work was done. This answers the retailer, changes the site and raises the fee."""
    instance = Instance.open(home)
    outcome = field_work.Outcome(
        at=_instant(instance, at),
        limiter=limiter,
        forecast_low=forecast_low,
        exception=exception.lower(),
        cleared=cleared,
        fee=fee,
        note=note,
    )
    _report(field_work.complete(instance, number, actor(), outcome), as_json)


@app.command('order fail 12 --reason no_access --note "Gate locked"')
def fail(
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
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Record that the work was not done. The retailer is told why, and must ask again."""
    instance = Instance.open(home)
    failure = reason.lower().replace("-", "_") or "work_failed"
    outcome = field_work.Outcome(at=_instant(instance, at), failure=failure, fee=fee, note=note)
    _report(field_work.complete(instance, number, actor(), outcome), as_json)


@app.command("order fee 12 55.00")
def fee(
    number: int, dollars: Annotated[Decimal, typer.Argument(parser=parse_number)], home: Home = DEFAULT_HOME
) -> None:
    """Price a fee that the tariff leaves open. 0 waives it."""
    price_fee(Instance.open(home), number, dollars, actor())
    say("It goes on the next invoice." if dollars else "Waived.")


def _instant(instance: Instance, text: str | None) -> int | None:
    return None if text is None else read_instant(instance, Spelling(), text.strip())


def _report(order: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(order)
        return
    status = f" ({order['status']})" if order["status"] not in ("", "success") else ""
    say(f"Order {order['order_id']} ({order['work']}, site {order['site_id']}) is {order['state']}{status}.")
    if order["hold"]:
        say(f"On hold: {order['hold']}.")
    if order["unpriced_fee"]:
        complain(
            f"warning: the tariff has no price for {order['unpriced_fee']}; give it with `gateway order fee`"
        )
