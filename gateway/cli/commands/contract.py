"""gateway contract."""

from dataclasses import asdict
from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import AsCsv, AsJson, FirstDay, LastDay, actor, day_option, flag, number_option
from gateway.cli.output import Answer, answer, attributes, listing, print_listing, table, warn
from gateway.gas.direct_purchase import bank, curtailment, deposits
from gateway.gas.direct_purchase.contracts import every_contract
from gateway.gas.direct_purchase.run import remove_contract, run_contracts
from gateway.gas.quantities import tidy
from gateway.instance.home import Instance
from gateway.store.database import Connection
from rating.direct_purchase import ZERO, ContractDay
from rating.security import dollars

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


@app.command("contract curtail T-100 --from 2025-01-20 --to 2025-01-22")
def curtail(
    instance: Instance,
    contract_id: str,
    first: FirstDay,
    last: LastDay,
    volume: Annotated[Decimal | None, number_option("By how much a day. Default: all of it.")] = None,
) -> Answer:
    """Order an interruptible customer to stop or reduce its withdrawals, with the notice required."""
    sent = curtailment.curtail(instance, contract_id, first, last, volume, actor())
    return answer(f"Sent as {sent.name}: {sent.text}", notice=sent.number)


@app.command("contract resume T-100 --from 2025-01-21")
def resume(instance: Instance, contract_id: str, first: FirstDay) -> Answer:
    """Lift a curtailment early, and tell the customer."""
    sent = curtailment.resume(instance, contract_id, first, actor())
    return answer(f"Sent as {sent.name}: {sent.text}", notice=sent.number)


@app.command("contract deposit T-100 --amount 10380 --reference EFT-12")
def deposit(
    instance: Instance,
    contract_id: str,
    amount: Annotated[Decimal, number_option("Dollars.")],
    reference: Annotated[str, typer.Option(help="Unique for the contract and its renewals.")],
    kind: Annotated[
        Literal["cash", "letter-of-credit", "bond", "guarantee"],
        typer.Option(help="Only cash earns interest."),
    ] = "cash",
    day: Annotated[date | None, day_option("--on", "When it was received. Default: today.")] = None,
) -> Answer:
    """Record a deposit for banked gas, and confirm it to the customer."""
    new = deposits.post(instance, contract_id, kind, amount, reference, day, actor())
    return answer("Recorded, and confirmed in writing." if new else "Already recorded.", recorded=new)


@app.command("contract return-deposit T-100 --apply 250")
def return_deposit(
    instance: Instance,
    contract_id: str,
    apply: Annotated[Decimal | None, number_option("Dollars to pay overdue bills with first.")] = None,
    interrupted: Annotated[bool, flag("--interrupted", "Service was interrupted for non-payment.")] = False,
) -> Answer:
    """Return a deposit with its interest once T-service has ended; before then, what is not needed."""
    done = deposits.give_back(instance, contract_id, apply or ZERO, actor(), interrupted=interrupted)
    text = [
        f"Applied to overdue bills: {dollars(done.applied)}",
        f"To refund: {dollars(done.refund)}, of which {dollars(done.interest)} is interest",
    ]
    return Answer(done._asdict(), text, warnings=deposits.caveats(instance, done))


@app.command("contract remove T-100")
def remove(instance: Instance, contract_id: str) -> Answer:
    """Take back a contract imported in error. All its charges are reversed on the next invoice."""
    charged = remove_contract(instance, contract_id, actor())
    return answer(f"Removed; the next invoice changes by {charged}", contract_id=contract_id, charged=charged)
