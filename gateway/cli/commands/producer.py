"""gateway producer."""

from datetime import date
from typing import Annotated

from gateway.cli.declaring import Commands
from gateway.cli.options import day_option
from gateway.cli.output import Answer, attributes, listing, table
from gateway.gas.producers import accounts as producers
from gateway.instance.home import Instance
from gateway.store.database import Connection

app = Commands(example="producer list")


@app.command("producer list")
def list_(db: Connection) -> Answer:
    """Every producer contract."""
    columns = ("contract_id", "name", "start", "rate", "contract_demand", "receipt_point", "delivery_point")
    every = producers.every_producer(db).values()
    return listing(columns, attributes(columns, every))


@app.command("producer days P-1 --from 2025-01-01 --to 2025-01-31")
def days(
    instance: Instance,
    db: Connection,
    contract_id: str,
    first: Annotated[date | None, day_option("--from", "The first day shown.")] = None,
    last: Annotated[date | None, day_option("--to", "The last day; else the last that ended.")] = None,
) -> Answer:
    """A contract's allocated receipts and deliveries, unaccounted-for gas and running imbalance."""
    return listing(
        producers.ProducerDay._fields, producers.days_between(instance, db, contract_id, first, last)
    )


@app.command("producer credit P-1")
def credit(instance: Instance, db: Connection, contract_id: str) -> Answer:
    """The letter of credit that a contract needs, with its working."""
    quote = producers.letter_of_credit(instance, db, contract_id)
    sums = [(name.replace("_", " ").capitalize(), amount) for name, amount in list(quote.items())[-5:]]
    working = table(("item", "amount"), [*(line.values() for line in quote["lines"]), *sums])
    return Answer(quote, [f"{quote['days']} days at full contract demand, from {quote['from']}", *working])
