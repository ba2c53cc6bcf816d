"""gateway security applied and state."""

from datetime import date
from decimal import Decimal
from typing import Annotated

from gateway.cli.declaring import Commands
from gateway.cli.options import RetailerId, actor, day_option, number_option
from gateway.cli.output import Answer, answer
from gateway.instance.home import Instance
from gateway.prudential import applicants
from gateway.tariffs.amounts import whole_cents
from rating.security import ZERO, dollars

app = Commands()


@app.command("security applied 100000001 --received 2025-01-10")
def applied(
    instance: Instance,
    retailer_id: RetailerId,
    received: Annotated[date | None, day_option("--received", "When it was complete. Default: now.")] = None,
) -> Answer:
    """Record a complete application for service, which starts the clock for stating its security."""
    due = instance.calendar.show(applicants.record_application(instance, retailer_id, received, actor()))
    return answer(f"State its security by {due}, with `gateway security state`.", due=due)


@app.command("security state 100000001 --daily-charges 1000 --daily-carbon 200")
def state(
    instance: Instance,
    retailer_id: RetailerId,
    daily_charges: Annotated[Decimal, number_option("Dollars a day, without carbon charges.")],
    daily_carbon: Annotated[Decimal | None, number_option("Dollars of carbon charges a day.")] = None,
) -> Answer:
    """Send an applicant its security requirement, with the working."""
    carbon = whole_cents(daily_carbon or ZERO, or_zero=True)
    found = applicants.state(instance, retailer_id, whole_cents(daily_charges), carbon, actor())
    return answer(f"Sent: the requirement is {dollars(found.required)}.", required=found.required)
