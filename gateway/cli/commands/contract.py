"""gateway contract."""

from dataclasses import asdict
from datetime import date
from decimal import Decimal
from typing import Annotated

from gateway.cli.declaring import Commands
from gateway.cli.options import AsCsv, AsJson, actor, day_option, number_option
from gateway.cli.output import Answer, answer, attributes, listing, print_listing, table, warn
from gateway.gas.direct_purchase import bank
from gateway.gas.direct_purchase.contracts import every_contract
from gateway.gas.direct_purchase.run import remove_contract, run_contracts
from gateway.gas.quantities import tidy
from gateway.instance.home import Instance
from gateway.store.database import Connection
from rating.direct_purchase import ContractDay

app = Commands(example="contract run")


@app.command("contract run --through 2025-01-31")
def run(
    instance: Instance,
    through: Annotated[
        date | None, day_option("--through", "The last day; else the last that ended.")
    ] = None,
) -> Answer:
    """Put each finished month's charges on the next invoice. Exit 1 if a contract is held up."""
    outcomes = run_contracts(instance, through, actor())
    errors = [f"{each.contract_id}: {each.held_up}" for each in outcomes if each.held_up]
    columns = ("contract_id", "through", "balance", "charged")
    text = table(columns, attributes(columns, outcomes))
    return Answer({"contracts": list(map(asdict, outcomes)), "errors": errors}, text, errors=errors)


@app.command("contract list")
def list_(db: Connection) -> Answer:
    """Every contract."""
    columns = ("id", "retailer_id", "start", "end", "service", "rate", "mean_daily_volume")
    rows = [
        [*(getattr(each, name) for name in columns), len(each.sites)] for each in every_contract(db).values()
    ]
    return listing((*columns, "sites"), rows)


@app.command("contract show T-100")
def show(instance: Instance, db: Connection, contract_id: str) -> Answer:
    """A contract's terms, balance, minimum volume, deposit and charges."""
    position = bank.position(instance, db, contract_id)
    lines = [
        f"{name.replace('_', ' ')}: {'yes' if value is True else value}"
        for name, value in {**position, "sites": len(position["sites"])}.items()
        if name != "charges" and value is not None and value is not False and value != ""
    ]
    if position["charges"]:
        lines += table(("charge", "amount"), position["charges"].items())
    return Answer(position, lines)


@app.command("contract days T-100 --csv")
def days(
    instance: Instance, db: Connection, contract_id: str, as_csv: AsCsv = False, as_json: AsJson = False
) -> None:
    """Each day's deliveries, withdrawals, overrun and balance, as far as they are known."""
    found = bank.account_today(instance, db, contract_id)
    rows = [list(map(tidy, day)) for day in found.days]
    print_listing(ContractDay._fields, rows, as_csv=as_csv, as_json=as_json)
    if found.lacking:
        warn(f"the days stop short: {found.lacking}")


@app.command("contract elect T-100 --volume 20000")
def elect(
    instance: Instance,
    contract_id: str,
    volume: Annotated[Decimal, number_option("The most to settle in kind.")],
    received: Annotated[date | None, day_option("--received", "When the notice came; else today.")] = None,
) -> Answer:
    """Record a customer's notice that it will return its closing debit, or carry its credit forward."""
    bank.elect(instance, contract_id, volume, received, actor())
    return answer(f"Up to {volume} will be settled in kind", contract_id=contract_id, volume=volume)


@app.command("contract notice T-100")
def notice(instance: Instance, contract_id: str) -> Answer:
    """Demand the gas by which a banked gas account's debit is over its limit."""
    sent = bank.demand_excess(instance, contract_id, actor())
    return answer(f"Sent {sent['notice']}: {sent['excess']} is due by {sent['due']}", **sent)


@app.command("contract remove T-100")
def remove(instance: Instance, contract_id: str) -> Answer:
    """Take back a contract imported in error. All its charges are reversed on the next invoice."""
    charged = remove_contract(instance, contract_id, actor())
    return answer(f"Removed; the next invoice changes by {charged}", contract_id=contract_id, charged=charged)
