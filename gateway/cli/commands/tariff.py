"""gateway tariff."""

from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from gateway.billing import review
from gateway.cli.declaring import Commands
from gateway.cli.options import DEFAULT_HOME, FirstDay, Home, LastDay, OnlySite, day_option
from gateway.cli.output import Answer, answer, listing, table
from gateway.instance.configuration import Configuration
from gateway.instance.home import SETTINGS_FILE, Instance
from gateway.instance.market_time import DAY
from gateway.sites.catalogue import listed_site
from gateway.store.database import Connection
from gateway.tariffs import prices
from gateway.tariffs.facts import read_rate
from rating.errors import TariffError
from rating.prices import Supplied, charge_price, price_on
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
    names, mistakes = tariffs or sorted(Configuration(home).files("tariffs")), []
    for name in names:
        try:
            _load(home, name)
        except TariffError as error:
            mistakes.append(str(error))
    if mistakes:
        raise TariffError("\n".join(mistakes))
    return answer(f"No mistakes in {', '.join(names)}", checked=names)


@app.command("tariff show apex --on 2024-06-01 --rate 11")
def show(
    tariff: Annotated[str, typer.Argument(help="A name or a file.")],
    day: Annotated[date | None, day_option("--on", "Default: today.")] = None,
    rate: Rate = None,
    home: Home = DEFAULT_HOME,
) -> Answer:
    """Print the prices and fees in force on a date."""
    loaded, on = _load(home, tariff), day or date.today()
    imported = _imported(home, tariff)
    rows: list[tuple[object, ...]] = []
    for code in [read_rate(loaded, rate)] if rate else loaded.rates:
        for name, charge in loaded.charges(code).items():
            price = charge_price(charge, {}, imported, on)
            stated = (
                price
                if price is not None
                else f"supplied: {charge.supplied[0]}"
                if charge.supplied
                else "missing"
            )
            rows.append(
                (
                    code,
                    name,
                    charge.kind,
                    charge.quantity,
                    stated,
                    charge.section or loaded.rates[code].section,
                )
            )
    for name, fee in ({} if rate else loaded.fees).items():
        rows.append(
            ("fee", name, "one-time", fee.unit, price_on(fee.prices, on) or "the operator's", fee.section)
        )
    return listing(("rate", "charge", "kind", "quantity", "price", "section"), rows)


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
    only = listed_site(instance, db, site) if site else None
    code = rate and read_rate(proposed, rate)
    rows = list(review.compare(instance, db, first, last + DAY, proposed, code, only))
    priced = [row for row in rows if not row["error"]]
    totals = {
        name: sum((row[name] for row in priced), Decimal("0.00")) for name in ("billed", "proposed", "change")
    }
    columns = ("site_id", "first_day", "billed", "proposed", "change", "error")
    total = "The {} bills priced: {billed} billed, {proposed} proposed, {change:+}".format(
        len(priced), **totals
    )
    return Answer({"bills": rows, **totals}, [*table(columns, (row.values() for row in rows)), total])
