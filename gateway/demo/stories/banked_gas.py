"""A T-service year: a short delivery, a closing debit, and its return or sale."""

from datetime import date, timedelta
from decimal import Decimal

from gateway.billing.run import bill
from gateway.demo.stage import ACTOR, Retailer, Stage
from gateway.gas.direct_purchase import bank, imports
from gateway.gas.direct_purchase.contract_import import import_contracts
from gateway.gas.direct_purchase.run import run_contracts
from gateway.market.site_import import import_sites
from gateway.meter.file_import import import_reads
from gateway.tariffs.prices import import_prices
from rating.periods import add_months

_CONTRACT, _FIRST, _LAST = "T-100", date(2024, 4, 1), date(2025, 3, 31)
# Each site's cubic metres, from April.
_USAGE = (3000, 1900, 1300, 1100, 1100, 1500, 2700, 4300, 5900, 6600, 5600, 4500)


def play(stage: Stage) -> None:
    instance = stage.instance
    stage.clock(f"{_FIRST}T12:00")
    agent, sites = stage.retailer("100000001", "Aspen Energy"), stage.site_ids(3)
    rows = [(site_id, "1", agent.id, _FIRST, "dawn-t") for site_id in sites]
    stage.load(import_sites, "sites.csv", "site_id,rate,retailer_id,since,service", rows)
    header = "contract_id,site_id,retailer_id,start,end,mean_daily_volume,deposit_volume"
    terms = [(_CONTRACT, site_id, agent.id, _FIRST, _LAST, 300, 500) for site_id in sites]
    stage.load(import_contracts, "contracts.csv", header, terms)
    _import_samples(stage)
    with instance.database.read() as db:
        shown = bank.position(instance, db, _CONTRACT)
    stage.say(
        f"{agent.name} has 3 shops on Dawn T-service, and delivers 300 m³ a day. Gas prices are samples."
    )
    stage.say(f"  Its deposit is ${shown['deposit']}, and its debit may reach {shown['debit_limit']:,} m³.")

    stage.say("May 2024: it delivered 120 m³ short on April 15.")
    _bill(stage, agent, sites, range(1))
    stage.say("April 2025: the winter used more than the summer banked.")
    _bill(stage, agent, sites, range(1, 12))
    bank.elect(instance, _CONTRACT, Decimal(6000), None, ACTOR)
    returns = [(_CONTRACT, "2025-04-11", "2025-04-30", 300)]
    stage.load(imports.import_deliveries, "returns.csv", "contract_id,date,end,volume", returns)
    stage.say("May 2025: it elected to return 20 days' gas in kind, and did. The rest is sold to it at 120%.")
    _bill(stage, agent, sites, range(12, 13))
    stage.say(f"See the contract: gateway contract show {_CONTRACT} --home {instance.home}")


def _import_samples(stage: Stage) -> None:
    days = [(_FIRST, "2024-04-14", 300), ("2024-04-15", "", 180), ("2024-04-16", _LAST, 300)]
    deliveries = [(_CONTRACT, *row, "38.20") for row in days]
    stage.load(imports.import_deliveries, "deliveries.csv", "contract_id,date,end,volume,heat", deliveries)
    gas = {"supplier": "0.21", "empress": "0.085", "compressor_fuel": "0.004"}
    gas |= {"transportation_cost": "0.044", "dawn_transportation_cost": "0.009"}
    stage.load(
        imports.import_gas_prices,
        "gas-prices.csv",
        "name,start,end,price",
        [(n, _FIRST, _LAST, p) for n, p in gas.items()],
    )
    riders = [("emission_allowances", "2025-01-01", _LAST, "0.10"), ("socialization", "2025-01-01", _LAST, 0)]
    stage.load(import_prices, "prices.csv", "name,start,end,price", riders)


def _bill(stage: Stage, agent: Retailer, sites: list[str], months: range) -> None:
    instance, end = stage.instance, add_months(_FIRST, months.stop)
    stage.clock(f"{end + timedelta(2)}T12:00")
    reads = [
        (site_id, add_months(_FIRST, n), add_months(_FIRST, n + 1) - timedelta(1), usage)
        for n, usage in enumerate(_USAGE)
        for site_id in sites
        if n in months
    ]
    if reads:
        stage.load(import_reads, f"reads-{end}.csv", "site_id,start,end,usage", reads)
    [outcome] = run_contracts(instance, None, ACTOR)
    [invoice] = bill(instance, end, ACTOR).invoices
    agent.tell_charges("unauthorized_overrun", "banked_gas")
    standing = f" Its banked gas stands at {outcome.balance:+,.0f} m³." if reads else ""
    stage.say(f"  Invoice {invoice.number} comes to ${invoice.total:,} with tax.{standing}")
