"""A large volume contract's year: overrun, a curtailment, and the minimum annual volume."""

from datetime import date

from gateway.billing.run import bill
from gateway.demo.stage import ACTOR, Stage
from gateway.gas.direct_purchase import bank, imports
from gateway.gas.direct_purchase.contract_import import import_contracts
from gateway.gas.direct_purchase.run import run_contracts
from gateway.gas.quantities import each_day
from gateway.market.site_import import import_sites
from gateway.meter.file_import import import_reads
from gateway.tariffs.prices import import_prices

_CONTRACT, _FIRST, _LAST = "LV-200", date(2025, 1, 1), date(2025, 12, 31)
_CURTAILED, _AUTHORIZED, _OVERRUN = date(2025, 1, 21), date(2025, 2, 4), date(2025, 2, 18)
_USAGE = {_CURTAILED: 0, _AUTHORIZED: 1900, _OVERRUN: 1750}
_RATES = {"customer": 125, "delivery_demand": "0.25", "load_balancing_demand": "0.05", "delivery": "0.02"}
_GAS = {"administration": 75, "contract_overrun": "0.40", "rate_320": "0.30"}
_TERMS = {
    "mean_daily_volume": 850,
    "minimum_multiple": 183,
    "deficiency_price": "0.05",
    "interruptible": "yes",
}


def play(stage: Stage) -> None:
    instance = stage.instance
    stage.clock(f"{_FIRST}T12:00")
    agent, [site_id] = stage.retailer("100000001", "Aspen Energy"), stage.site_ids(1)
    site = (site_id, "contract", agent.id, _FIRST, "ontario-t", 1500)
    stage.load(import_sites, "sites.csv", "site_id,rate,retailer_id,since,service,contract_demand", [site])
    header = f"contract_id,site_id,retailer_id,start,end,{','.join(_TERMS)}"
    contract = (_CONTRACT, site_id, agent.id, _FIRST, _LAST, *_TERMS.values())
    stage.load(import_contracts, "contracts.csv", header, [contract])
    _import_samples(stage)
    stage.say(
        f"{agent.name} supplies a plant whose contract demand is 1,500 m³ a day. All prices are samples."
    )
    stage.say(
        f"  It was curtailed on {_CURTAILED}, had overrun authorized on {_AUTHORIZED}, and took some without."
    )

    stage.clock("2026-01-05T12:00")
    reads = [(site_id, day, day, _USAGE.get(day, 850)) for day in each_day(_FIRST, date(2026, 1, 1))]
    stage.load(import_reads, "reads.csv", "site_id,start,end,usage", reads)
    run_contracts(instance, None, ACTOR)
    with instance.database.read() as db:
        shown = bank.position(instance, db, _CONTRACT)
    stage.say(
        f"January 2026: it took {shown['withdrawn']:,} m³ against a minimum of "
        f"{shown['minimum_volume']:,} ({shown['minimum_rule']})."
    )
    [invoice] = bill(instance, _LAST, ACTOR).invoices
    agent.tell_charges("authorized_overrun", "unauthorized_overrun", "deficiency")
    stage.say(f"  With the monthly charges, invoice {invoice.number} comes to ${invoice.total:,} with tax.")
    stage.say(f"See the contract: gateway contract show {_CONTRACT} --home {instance.home}")


def _import_samples(stage: Stage) -> None:
    header = "name,start,end,price"
    rates = [(f"contract_{name}", _FIRST, _LAST, price) for name, price in _RATES.items()]
    stage.load(import_prices, "prices.csv", header, rates)
    gas = [(name, _FIRST, _LAST, price) for name, price in _GAS.items()]
    stage.load(imports.import_gas_prices, "gas-prices.csv", header, gas)
    stage.load(
        imports.import_deliveries,
        "deliveries.csv",
        "contract_id,date,end,volume",
        [(_CONTRACT, _FIRST, _LAST, 850)],
    )
    days = [(_CONTRACT, _CURTAILED, "curtailment", 1500), (_CONTRACT, _AUTHORIZED, "authorized-overrun", 500)]
    stage.load(imports.import_events, "contract-days.csv", "contract_id,date,event,volume", days)
