"""gateway producer."""

from datetime import date
from typing import Annotated

from gateway.cli.common import (
    DEFAULT_HOME,
    AsJson,
    Home,
    day_option,
    print_json,
    print_rows,
    print_table,
    say,
)
from gateway.cli.declaring import Commands
from gateway.gas.producers import accounts as producers
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY

app = Commands(example="producer list")


@app.command("producer list")
def list_(home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """Every producer contract."""
    columns = ("contract_id", "name", "start", "rate", "contract_demand", "receipt_point", "delivery_point")
    with Instance.open(home).database.read() as db:
        every = producers.every_producer(db).values()
    print_rows(columns, [[getattr(each, name) for name in columns] for each in every], as_json)


@app.command("producer days P-1 --from 2025-01-01 --to 2025-01-31")
def days(
    contract_id: str,
    first: Annotated[date | None, day_option("--from", "The first day shown.")] = None,
    last: Annotated[date | None, day_option("--to", "The last day; else the last that ended.")] = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """A contract's allocated receipts and deliveries, unaccounted-for gas and running imbalance."""
    instance = Instance.open(home)
    with instance.database.read() as db:
        allocator, ended = producers.Allocator(instance, db), instance.calendar.day_of(instance.now(db)) - DAY
    found = allocator.days(producers.find(allocator.producers, contract_id), min(last or ended, ended))
    print_rows(
        producers.ProducerDay._fields, [day for day in found if day.day >= (first or date.min)], as_json
    )


@app.command("producer credit P-1")
def credit(contract_id: str, home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """The letter of credit that a contract needs, with its working."""
    instance = Instance.open(home)
    with instance.database.read() as db:
        quote = producers.letter_of_credit(instance, db, contract_id)
    if as_json:
        print_json(quote)
        return
    say(f"{quote['days']} days at full contract demand, from {quote['from']}")
    sums = [(name.replace("_", " ").capitalize(), quote[name]) for name in list(quote)[-5:]]
    print_table(("item", "amount"), [*(line.values() for line in quote["lines"]), *sums])
