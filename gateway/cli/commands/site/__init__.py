"""gateway site."""

from datetime import date
from typing import Annotated

import typer

from gateway.cli.commands.site import amending, listing
from gateway.cli.declaring import Commands
from gateway.cli.options import actor, day_option, flag
from gateway.cli.output import Answer, answer, entries, table
from gateway.instance.home import Instance
from gateway.market.customers.information import customer_history
from gateway.market.customers.looks import record_look
from gateway.market.enrolment.correction import correct_enrolment
from gateway.market.site_view import site_view
from gateway.store.database import Connection

app = Commands(example="site show 0990000000013", parts=[listing.app, amending.app])

_RESIDENTIAL = {True: "yes", False: "no", None: "unknown, so protected as a home"}


@app.command("site show 0990000000013 --on 2025-01-20")
def show(
    instance: Instance,
    db: Connection,
    site: str,
    on: Annotated[date | None, day_option("--on", "The market day to report on; today if left out.")] = None,
) -> Answer:
    """Who serves a site on a day, and its timeline."""
    view = site_view(instance, db, site, on)
    if view["address"]:
        record_look(instance, actor(), "address viewed", view["site_id"])
    served = f"{view['retailer_id']} {view['retailer']}" if view["retailer_id"] else "none on record"
    lines = [
        f"Site {view['site_id']} on {view['on']}" + (f", {view['address']}" if view["address"] else ""),
        f"  Retailer     {served}",
        f"  Rate         {view['rate']}",
        f"  Energized    {'with a limiter' if view['limiter'] else 'yes' if view['energized'] else 'no'}",
        f"  Residential  {_RESIDENTIAL[view['residential']]}",
    ]
    if view["retired"]:
        lines.append("  Retired      yes, permanently disconnected")
    classes = {"Zone": view["zone"], "Loss class": view["loss_class"], "Profile": view["profile_class"]}
    lines += [f"  {label:13}{name}" for label, name in classes.items() if name]
    lines += [f"  {name} = {value}" for name, value in view["facts"].items()]
    for meter in view["meters"]:
        removed = f", removed {meter['removed']}" if meter["removed"] else ""
        lines.append(f"  Meter        {meter['meter']}, installed {meter['installed']}{removed}")
    if view["timeline"]:
        lines += ["", *table(("When", "What"), entries(("at", "event"), view["timeline"]))]
    for order in view["open_orders"]:
        hold = f", on hold: {order['hold']}" if order["hold"] else ""
        lines.append(f"Order {order['order_id']} is open{hold}")
    for owed in view["deadlines"]:
        lines.append(f"{owed['state'].capitalize()}: {owed['kind']}, {owed['retailer_id']}, {owed['due']}")
    return Answer(view, lines)


@app.command("site customer 0990000000013 --history")
def customer(
    instance: Instance,
    site: str,
    history: Annotated[bool, flag("--history", "Every update, not only the latest.")] = False,
) -> Answer:
    """A site's customer information. Each look is written to the audit log."""
    updates = customer_history(instance, site, actor())[: None if history else 1]
    blocks = ("\n".join(f"{name:24}{value}" for name, value in each.items() if value) for each in updates)
    text = "\n\n".join(blocks) or "No retailer has sent customer information for this site."
    return answer(text, customers=updates)


@app.command('site correct 0990000000013 --reason "Wrong site enrolled"')
def correct(
    instance: Instance,
    site: str,
    reason: Annotated[str, typer.Option(help="For the timeline and the audit log.")],
    switch_date: Annotated[
        date | None, day_option("--switch-date", "Which enrolment; the latest if left out.")
    ] = None,
) -> Answer:
    """Undo an enrolment made in error, and tell both retailers."""
    done = correct_enrolment(instance, site, reason, actor(), switch_date=switch_date)
    return Answer(
        done._asdict(),
        (
            f"Undid the enrolment by {done.enrolled_by}. "
            f"{done.restored_to} serves {done.site_id} from {done.switch_date}."
        ),
    )
