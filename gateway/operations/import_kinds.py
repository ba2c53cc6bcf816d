"""Every kind of import. Both `gateway import` and the console are made from this list."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from gateway.billing import cycles
from gateway.billing.books.opening import import_balances
from gateway.billing.ledger import import_payments
from gateway.gas.balancing import figures, settlement
from gateway.gas.balancing import imports as balancing
from gateway.gas.balancing.terms import balances
from gateway.gas.direct_purchase import imports as contracts
from gateway.gas.direct_purchase.contract_import import import_contracts
from gateway.gas.direct_purchase.terms import offers_contracts
from gateway.gas.producers import imports as producers
from gateway.gas.producers.terms import bills_producers
from gateway.imports.importing import Report
from gateway.imports.source import Source
from gateway.instance.home import Instance
from gateway.market.orders.access import import_visits
from gateway.market.orders.field_import import import_forecasts, import_results
from gateway.market.site_import import import_sites
from gateway.meter.dial_import import import_dials
from gateway.meter.file_import import import_reads
from gateway.meter.heat_import import import_heating_values
from gateway.meter.weather.temperature_import import import_temperatures
from gateway.settlement.electric import imports as electric
from gateway.store.rehearsal import rehearsal
from gateway.tariffs.prices import import_prices


class Kind(NamedTuple):
    """`load(instance, source, actor, **options)` imports a file.

    `options` are among `effective`, `site`, `replace`, `correct` and `cycle`. If it has a `busy` label,
    `load` also takes `progress`. `counts` is what its report counts, where its name does not say. The console
    offers it to the instances that it `applies` to.
    """

    name: str
    load: Callable[..., Report]
    help: str
    options: tuple[str, ...] = ()
    applies: Callable[[Instance], bool] = lambda instance: True
    busy: str = ""
    counts: str = ""
    example: str = ""

    @property
    def title(self) -> str:
        return self.name.replace("-", " ").capitalize()

    @property
    def of_reads(self) -> bool:
        """Whether it takes the fields of a `Source` that are only for reads."""
        return self.name == "reads"


def preview(
    instance: Instance, kind: Kind, source: Source, actor: str, options: Mapping[str, object]
) -> Report:
    """The real import, rehearsed: it takes no lock, and keeps nothing."""
    stand_in = Instance(instance.home, instance.settings)
    with rehearsal(instance.database) as stand_in.database:
        return kind.load(stand_in, source, actor, **options)


def _is_gas(instance: Instance) -> bool:
    return instance.tariff.unit != "kWh"


def _of_gas_accounts(name: str, load: Callable[..., Report], help: str, **more: str) -> Kind:
    def load_request(instance: Instance, source: Source, actor: str, *, correct: bool = False) -> Report:
        return load(balancing.Request(instance, source, actor, correct=correct), **more)

    return Kind(name, load_request, help, ("correct",), balances)


def _daily_quantities(name: str, kind: str) -> Kind:
    help = f"Import retailers' daily {kind}s. Columns: retailer_id, date, quantity; optional end."
    return _of_gas_accounts(name, balancing.import_quantities, help, kind=kind)


_LISTED = (
    Kind(
        "sites",
        import_sites,
        "Import sites from CSV or Excel.\n\n"
        "Columns: site_id, rate; optionally retailer_id, since, residential, energized, address and "
        "rating facts.",
        ("effective",),
        busy="Importing sites",
    ),
    Kind(
        "reads",
        import_reads,
        "Import meter reads from CSV, Excel or Green Button XML, and send them to retailers.\n\n"
        "Columns: site_id, start, end, usage; optionally meter, exported, estimated, unit and peak facts. "
        "Dates include both ends.",
        ("site", "replace"),
        busy="Importing reads",
        example="january.csv",
    ),
    Kind(
        "dials",
        import_dials,
        "Import cumulative meter readings, and work out the reads between them.\n\n"
        "Columns: site_id, meter, date, reading; optionally dials, multiplier, pressure_factor, heat_zone, "
        "estimated and peak facts.",
        ("replace",),
        busy="Importing readings",
        counts="Reads",
        example="route7.csv",
    ),
    Kind(
        "orders",
        import_results,
        "Complete and fail field orders from the field system's file.\n\n"
        "Columns: order_id, result (done, failed or limiter), completed_at; optionally site_id, failure, "
        "note, forecast_low, exception, cleared and fee.",
        busy="Recording field work",
        example="results.csv",
    ),
    Kind(
        "heating-values",
        import_heating_values,
        "Import the heating value of gas in MJ/m³. Columns: start, end, heating_value; optionally heat_zone.",
        counts="Days",
        applies=_is_gas,
    ),
    Kind(
        "temperatures",
        import_temperatures,
        "Import each gas day's mean temperature, by which gas is estimated and settled.\n\n"
        "Columns: date, mean (Celsius); optionally forecast (yes or no), heat_zone.",
        counts="Days",
        applies=_is_gas,
    ),
    Kind(
        "prices",
        import_prices,
        "Import prices that the tariff names but does not state. Columns: name, start, end, price.",
    ),
    Kind("payments", import_payments, "Import payments. Columns: retailer_id, date, amount, reference."),
    Kind(
        "opening-balances",
        import_balances,
        "Import what retailers owed in your previous system. It is neither revenue nor taxed.\n\n"
        "Columns: retailer_id, reference, as_of, amount (negative for a credit), due; optional late_charge.",
    ),
    Kind(
        "cycle-sites",
        cycles.import_members,
        "Move sites into a bill cycle, and tell their retailers. Column: site_id.",
        ("cycle",),
        counts="Sites",
        example="north.csv --cycle north",
    ),
    Kind(
        "forecasts",
        import_forecasts,
        "Import overnight lows, without which a home's disconnect waits.\n\n"
        "Columns: date (on which the night begins), low (Celsius); optionally site_id.",
    ),
    Kind(
        "visits",
        import_visits,
        "Import routine visits to meters.\n\nColumns: site_id, date, access; optionally purpose, fee, note.",
    ),
    Kind(
        "contracts",
        import_contracts,
        "Import direct purchase contracts, a row for each site.\n\n"
        "Columns: contract_id, site_id, retailer_id, start, end; mean_daily_volume and other terms "
        "as needed.",
        applies=offers_contracts,
    ),
    Kind(
        "deliveries",
        contracts.import_deliveries,
        "Import contracts' daily deliveries. Columns: contract_id, date, volume; optional end, heat.",
        applies=offers_contracts,
    ),
    Kind(
        "standing-nominations",
        contracts.import_nominations,
        "Import contracts' nominations, each standing until the next. Columns: contract_id, date, volume.",
        applies=offers_contracts,
    ),
    Kind(
        "contract-days",
        contracts.import_events,
        "Import curtailments, authorized overrun and adjustment days.\n\n"
        "Columns: contract_id, date, event; optional end, volume.",
        applies=offers_contracts,
    ),
    Kind(
        "gas-prices",
        contracts.import_gas_prices,
        "Import the prices of overrun and banked gas. Columns: name, start, end, price; optional per.",
        applies=offers_contracts,
    ),
    Kind(
        "producers",
        producers.import_producers,
        "Import producers' transportation contracts.\n\n"
        "Columns: contract_id, name, start, rate, contract_demand, receipt_point, delivery_point; "
        "optional end, contract_years, priority, facilities_cost, letter_of_credit.",
        applies=bills_producers,
    ),
    Kind(
        "allocation-methods",
        producers.import_methods,
        "Import how shared points' flows are allocated. Columns: point, start, method; optional swing.",
        applies=bills_producers,
    ),
    Kind(
        "producer-nominations",
        producers.import_nominations,
        "Import producers' daily nominations.\n\n"
        "Columns: contract_id, date, quantity; optional end, delivery_quantity.",
        applies=bills_producers,
    ),
    Kind(
        "point-flows",
        producers.import_flows,
        "Import the daily flow metered at producers' points. Columns: point, date, quantity; optional end.",
        applies=bills_producers,
    ),
    Kind(
        "system-load",
        electric.import_system_load,
        "Import the energy that came in at the points of delivery, by the hour or less.\n\n"
        "Columns: start, end, energy (kWh; negative flows out); optional zone, point.",
        applies=electric.applies,
    ),
    Kind(
        "loss-factors",
        electric.import_loss_factors,
        "Import each loss class's loss, as a percentage of load. Columns: loss_class, start, end, percent.",
        applies=electric.applies,
    ),
    Kind(
        "profiles",
        electric.import_profiles,
        "Import deemed shapes, such as street lighting's. Columns: profile_class, start, end, weight.",
        applies=electric.applies,
    ),
    _daily_quantities("nominations", figures.NOMINATION),
    _daily_quantities("load-forecasts", figures.FORECAST),
    _daily_quantities("backcasts", figures.BACKCAST),
    _of_gas_accounts(
        "market-prices",
        balancing.import_market_prices,
        "Import each gas day's lowest and highest trades. Columns: date, low, high; optional index, end.",
    ),
    _of_gas_accounts(
        "balance-zones",
        balancing.import_balance_zones,
        "Import changes to the pipeline's balance zone, in percent. Columns: date, low, high; optional end.",
    ),
    _of_gas_accounts(
        "gas-adjustments",
        balancing.import_adjustments,
        "Import gas added to or taken from accounts. Columns: retailer_id, date, quantity, reference.",
    ),
    _of_gas_accounts(
        "settlements",
        settlement.import_settlements,
        "Import settled monthly loads. Columns: retailer_id, month, run, load; optional start, end.",
    ),
)
KINDS = {kind.name: kind for kind in _LISTED}
