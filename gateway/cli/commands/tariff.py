"""gateway tariff."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from gateway.billing import review
from gateway.cli.declaring import Commands
from gateway.cli.options import DEFAULT_HOME, FirstDay, Home, LastDay, OnlySite, day_option
from gateway.cli.output import Answer, listing, table
from gateway.instance.configuration import Configuration
from gateway.instance.home import SETTINGS_FILE, Instance
from gateway.store.database import Connection
from gateway.tariffs import prices
from gateway.tariffs.price_list import ListedPrice, missing_prices, price_list
from rating.conditions import condition_mistakes
from rating.errors import TariffError
from rating.prices import Supplied
from rating.tariff import Tariff, load_tariff

app = Commands(example="tariff show equs")

Rate = Annotated[str | None, typer.Option(help="A rate code.")]


def _load(home: Path, name: str) -> Tariff:
    return load_tariff(Path(name)) if name.endswith(".toml") else Configuration(home).tariff(name.lower())


def _imported(home: Path, name: str) -> Supplied:
    """The prices imported for this tariff, if the home holds an instance that bills by it."""
    if not (home / SETTINGS_FILE).is_file():
        return {}
    instance = Instance.open(home)
    if instance.terms.tariff != name.lower():
        return {}
    with instance.database.read() as db:
        return prices.supplied(db)


@app.command("tariff check proposed.toml")
def check(
    tariffs: Annotated[list[str] | None, typer.Argument(help="Names or files. Default: all.")] = None,
    home: Home = DEFAULT_HOME,
) -> Answer:
    """Name the file and key of any mistake, gap or overlap."""
    names = tariffs or sorted(Configuration(home).files("tariffs"))
    mistakes = []
    warnings = []
    for name in names:
        try:
            tariff = _load(home, name)
        except TariffError as error:
            mistakes.append(str(error))
            continue
        path = Configuration(home).files("tariffs").get(name.lower(), name)
        mistakes += [f"{path}: {mistake}" for mistake in condition_mistakes(tariff)]
        warnings += missing_prices(_imported(home, name))
    if mistakes:
        raise TariffError("\n".join(mistakes))
    return Answer({"checked": names}, f"No mistakes in {', '.join(names)}", warnings=warnings)


@app.command("tariff show apex --on 2024-06-01 --rate 11")
def show(
    tariff: Annotated[str, typer.Argument(help="A name or a file.")],
    day: Annotated[date | None, day_option("--on", "Default: today.")] = None,
    rate: Rate = None,
    home: Home = DEFAULT_HOME,
) -> Answer:
    """Print the prices and fees in force on a date."""
    listed = price_list(_load(home, tariff), _imported(home, tariff), day or date.today(), rate)
    return listing(ListedPrice._fields, listed)


@app.command("tariff compare --from 2025-01-01 --to 2025-12-31 --tariff proposed.toml")
def compare(
    instance: Instance,
    db: Connection,
    first: FirstDay,
    last: LastDay,
    tariff: Annotated[str | None, typer.Option(help="A name or a file. Default: the instance's.")] = None,
    rate: Rate = None,
    site: OnlySite = None,
) -> Answer:
    """Price billed usage under another tariff or rate, by bill and in total."""
    proposed = _load(instance.home, tariff) if tariff else instance.tariff
    compared = review.compare(instance, db, first, last, proposed, rate, site)
    totals = {"billed": compared.billed, "proposed": compared.proposed, "change": compared.change}
    columns = ("site_id", "first_day", "billed", "proposed", "change", "error")
    total = "The {} bills priced: {billed} billed, {proposed} proposed, {change:+}".format(
        compared.priced, **totals
    )
    lines = [*table(columns, (row.values() for row in compared.bills)), total]
    return Answer({"bills": compared.bills, **totals}, lines)
