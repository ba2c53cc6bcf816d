"""gateway site."""

from datetime import date
from typing import Annotated

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, actor, day_option, print_json, print_table, say
from gateway.cli.declaring import Commands
from gateway.instance.home import Instance
from gateway.market.customers.information import customer_history
from gateway.market.customers.looks import record_look
from gateway.market.enrolment.correction import correct_enrolment
from gateway.market.site_view import site_view

app = Commands(example="site show 0990000000013")

_RESIDENTIAL = {True: "yes", False: "no", None: "unknown, so protected as a home"}


@app.command("site show 0990000000013 --on 2025-01-20")
def show(
    site: str,
    on: Annotated[date | None, day_option("--on", "The market day to report on; today if left out.")] = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Who serves a site on a day, and its timeline."""
    instance = Instance.open(home)
    with instance.database.read() as db:
        view = site_view(instance, db, site, on)
    if view["address"]:
        record_look(instance, actor(), "address viewed", view["site_id"])
    if as_json:
        print_json(view)
        return
    served = f"{view['retailer_id']} {view['retailer']}" if view["retailer_id"] else "none on record"
    say(f"Site {view['site_id']} on {view['on']}" + (f", {view['address']}" if view["address"] else ""))
    say(f"  Retailer     {served}\n  Rate         {view['rate']}")
    say(f"  Energized    {'with a limiter' if view['limiter'] else 'yes' if view['energized'] else 'no'}")
    say(f"  Residential  {_RESIDENTIAL[view['residential']]}")
    if view["timeline"]:
        say("")
        print_table(("When", "What"), [(event["at"], event["event"]) for event in view["timeline"]])
    for order in view["open_orders"]:
        say(f"Order {order['order_id']} is open" + (f", on hold: {order['hold']}" if order["hold"] else ""))
    for owed in view["deadlines"]:
        say(f"{owed['state'].capitalize()}: {owed['kind']}, {owed['retailer_id']}, {owed['due']}")


@app.command("site customer 0990000000013 --history")
def customer(
    site: str,
    history: Annotated[bool, typer.Option("--history", help="Every update, not only the latest.")] = False,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """A site's customer information. Each look is written to the audit log."""
    entries = customer_history(Instance.open(home), site, actor())[: None if history else 1]
    if as_json:
        print_json({"customers": entries})
        return
    blocks = ("\n".join(f"{name:24}{value}" for name, value in entry.items() if value) for entry in entries)
    say("\n\n".join(blocks) or "No retailer has sent customer information for this site.")


@app.command('site correct 0990000000013 --reason "Wrong site enrolled"')
def correct(
    site: str,
    reason: Annotated[str, typer.Option(help="For the timeline and the audit log.")],
    switch_date: Annotated[
        date | None, day_option("--switch-date", "Which enrolment; the latest if left out.")
    ] = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Undo an enrolment made in error, and tell both retailers."""
    done = correct_enrolment(Instance.open(home), site, reason, actor(), switch_date=switch_date)
    if as_json:
        print_json(done._asdict())
    else:
        say(
            f"Undid the enrolment by {done.enrolled_by}. "
            f"{done.restored_to} serves {done.site_id} from {done.switch_date}."
        )
