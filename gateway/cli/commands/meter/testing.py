"""gateway meter test."""

from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from gateway.billing import meter_tests
from gateway.cli.declaring import Commands
from gateway.cli.options import actor, day_option, number_option
from gateway.cli.output import Answer, listing
from gateway.instance.home import Instance
from gateway.store.database import Connection
from gateway.store.meter_tests import MeterTest, listed

app = Commands(example="meter test request 0990000000013 --by customer")


@app.command("meter test request 0990000000013 --by 100000001")
def request(
    instance: Instance,
    site: str,
    by: Annotated[str, typer.Option(metavar="WHO", help="A retailer's ID, customer or distributor.")],
    meter: Annotated[str, typer.Option(metavar="NUMBER", help="Where the site has several.")] = "",
) -> Answer:
    """Record a request to test a meter, order the visit, and tell the retailer."""
    test = meter_tests.request(instance, site, meter, by.strip().lower(), actor())
    return Answer(test._asdict(), f"Meter test {test.id} is open, with field order {test.order_id}")


@app.command("meter test result 1 --error 4.5")
def result(
    instance: Instance,
    number: int,
    error: Annotated[Decimal, number_option("Percent fast; negative if slow.")],
    tested_on: Annotated[date | None, day_option("--on", "The day of the test. Default: today.")] = None,
    since: Annotated[date | None, day_option("--since", "When the error began, if that is known.")] = None,
    fee: Annotated[
        Decimal | None, number_option("Dollars, where the tariff gives none. 0 waives it.")
    ] = None,
) -> Answer:
    """Record the result. An accurate meter costs the fee, and an inaccurate one's reads are corrected."""
    done = meter_tests.record_result(
        instance, number, error, actor(), tested_on=tested_on, since=since, fee=fee
    )
    return Answer({**done.test._asdict(), "consequence": done.consequence}, done.consequence)


@app.command('meter test withdraw 1 --reason "The customer no longer wants it"')
def withdraw(instance: Instance, number: int, reason: Annotated[str, typer.Option(metavar="TEXT")]) -> str:
    """Close a test that will not be made."""
    meter_tests.withdraw(instance, number, reason, actor())
    return f"Meter test {number} is withdrawn"


@app.command("meter test list")
def list_(db: Connection) -> Answer:
    """List meter tests."""
    return listing(MeterTest._fields, listed(db))
