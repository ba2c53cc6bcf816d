"""gateway contract."""

import sys
from dataclasses import asdict
from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from gateway.cli.common import (
    DEFAULT_HOME,
    AsJson,
    Home,
    actor,
    complain,
    day_option,
    number_option,
    print_json,
    print_rows,
    print_table,
    report,
    say,
)
from gateway.cli.declaring import Commands
from gateway.gas.books import tidy
from gateway.gas.direct_purchase import bank
from gateway.gas.direct_purchase.contracts import every_contract
from gateway.gas.direct_purchase.run import remove_contract, run_contracts
from gateway.instance.home import Instance
from rating.direct_purchase import ContractDay
from transactions.export import write_csv

app = Commands(example="contract run")


@app.command("contract run --through 2025-01-31")
def run(
    through: Annotated[
        date | None, day_option("--through", "The last day; else the last that ended.")
    ] = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Put each finished month's charges on the next invoice. Exit 1 if a contract is held up."""
    outcomes = run_contracts(Instance.open(home), through, actor())
    errors = [f"{each.contract_id}: {each.held_up}" for each in outcomes if each.held_up]
    if as_json:
        print_json({"contracts": list(map(asdict, outcomes)), "errors": errors})
    else:
        columns = ("contract_id", "through", "balance", "charged")
        print_table(columns, [[getattr(each, name) for name in columns] for each in outcomes])
    if errors:
        complain("\n".join(errors))
        raise typer.Exit(1)


@app.command("contract list")
def list_(home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """Every contract."""
    columns = ("id", "retailer_id", "start", "end", "service", "rate", "mean_daily_volume")
    with Instance.open(home).database.read() as db:
        rows = [
            [*(getattr(each, name) for name in columns), len(each.sites)]
            for each in every_contract(db).values()
        ]
    print_rows((*columns, "sites"), rows, as_json)


@app.command("contract show T-100")
def show(contract_id: str, home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """A contract's terms, balance, minimum volume, deposit and charges."""
    instance = Instance.open(home)
    with instance.database.read() as db:
        shown = bank.position(instance, db, contract_id)
    if as_json:
        print_json(shown)
        return
    charges, shown["sites"] = shown.pop("charges"), len(shown["sites"])
    for name, value in shown.items():
        if value is not None and value is not False and value != "":
            say(f"{name.replace('_', ' ')}: {'yes' if value is True else value}")
    if charges:
        print_table(("charge", "amount"), charges.items())


@app.command("contract days T-100 --csv")
def days(
    contract_id: str,
    as_csv: Annotated[bool, typer.Option("--csv", help="Report as CSV.")] = False,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Each day's deliveries, withdrawals, overrun and balance, as far as they are known."""
    instance = Instance.open(home)
    with instance.database.read() as db:
        found = bank.account_today(instance, db, contract_id)
    rows = [list(map(tidy, day)) for day in found.days]
    if as_csv and not as_json:
        write_csv(sys.stdout, ContractDay._fields, rows)
    else:
        print_rows(ContractDay._fields, rows, as_json)
    if found.lacking:
        complain(f"warning: the days stop short: {found.lacking}")


@app.command("contract elect T-100 --volume 20000")
def elect(
    contract_id: str,
    volume: Annotated[Decimal, number_option("The most to settle in kind.")],
    received: Annotated[date | None, day_option("--received", "When the notice came; else today.")] = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Record a customer's notice that it will return its closing debit, or carry its credit forward."""
    bank.elect(Instance.open(home), contract_id, volume, received, actor())
    report(as_json, f"Up to {volume} will be settled in kind", contract_id=contract_id, volume=volume)


@app.command("contract notice T-100")
def notice(contract_id: str, home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """Demand the gas by which a banked gas account's debit is over its limit."""
    sent = bank.demand_excess(Instance.open(home), contract_id, actor())
    report(as_json, f"Sent {sent['notice']}: {sent['excess']} is due by {sent['due']}", **sent)


@app.command("contract remove T-100")
def remove(contract_id: str, home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """Take back a contract imported in error. All its charges are reversed on the next invoice."""
    charged = remove_contract(Instance.open(home), contract_id, actor())
    report(
        as_json, f"Removed; the next invoice changes by {charged}", contract_id=contract_id, charged=charged
    )
