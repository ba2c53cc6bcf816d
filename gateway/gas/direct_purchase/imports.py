"""Imports a contract's daily figures, and gas prices. A changed figure is corrected by the next run."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.errors import Refused
from gateway.gas.direct_purchase import contracts
from gateway.gas.direct_purchase.contracts import BOOK, Contract, every_contract, find
from gateway.gas.direct_purchase.terms import DirectPurchaseTerms, curtailment_terms, purchase_terms
from gateway.gas.figure_file import FigureFile, days_of
from gateway.imports.importing import Report
from gateway.imports.measures import Units, Varies, all_in
from gateway.imports.readers import choice_reader, read_name
from gateway.imports.source import Source
from gateway.imports.table_import import Readers
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import gas_books
from gateway.store.gas_books import EVERYONE

_VOLUMES = all_in("m³", "volume", heat="MJ/m³")
_PRICES = Units({"price": Varies("per", lambda per: f"$/{per or 'm³'}")}, main=["price"])


class _Delivery(NamedTuple):
    contract_id: str
    date_: date
    volume: Decimal
    end: date | None = None
    heat: Decimal | None = None


class _Nomination(NamedTuple):
    contract_id: str
    date_: date
    volume: Decimal


class _Event(NamedTuple):
    contract_id: str
    date_: date
    event: str
    end: date | None = None
    volume: Decimal | None = None


class _Price(NamedTuple):
    name: str
    start: date
    end: date
    price: Decimal
    per: str = "m3"


def import_deliveries(instance: Instance, source: Source, actor: str) -> Report:
    terms, file = purchase_terms(instance), FigureFile(source, _Delivery, _VOLUMES)
    late = terms.bank.adjustment_days if terms.bank else 0
    with instance.database.read() as db:
        every = every_contract(db)
        for line, row in file.rows({**_known(every), "heat": file.heat}):
            with file.problems.at(line):
                figures = {contracts.DELIVERY: row.volume} | _heat(terms, row.heat)
                contract = _delivering(every[row.contract_id])
                days = within(contract, days_of(row.date_, row.end), late)
                file.put(line, contract.id, days, figures)
                if days[-1] > contract.end:
                    file.report.warn(
                        f"line {line}: gas after the contract's end only repays an elected debit"
                    )
    return file.keep(instance, BOOK, actor, "deliveries")


def import_nominations(instance: Instance, source: Source, actor: str) -> Report:
    purchase_terms(instance)
    file = FigureFile(source, _Nomination, _VOLUMES)
    with instance.database.read() as db:
        every = every_contract(db)
        for line, row in file.rows(_known(every)):
            with file.problems.at(line):
                contract = _delivering(every[row.contract_id])
                [day] = within(contract, [row.date_])
                agreed = gas_books.figures_on(db, BOOK, contract.id, day).get(contracts.ADJUSTMENT)
                if row.volume > (most := most_nominated(contract)) and not agreed:
                    raise Refused(f"{contract.id} may go over {most} only on an adjustment day")
                file.put(line, contract.id, [day], {contracts.NOMINATION: row.volume})
    return file.keep(instance, BOOK, actor, "standing nominations")


def import_events(instance: Instance, source: Source, actor: str) -> Report:
    """Curtailments, delivered supply, overrun and adjustment days. A volume of 0 takes one back."""
    terms, file = purchase_terms(instance), FigureFile(source, _Event, _VOLUMES)
    events = [contracts.CURTAILMENT, contracts.GRANTED, contracts.ADJUSTMENT]
    if terms.overrun.may_go_unsold:
        events.append(contracts.ALLOWED)
    if curtailment_terms(instance).delivered_supply:
        events.append(contracts.SUPPLIED)
    with instance.database.read() as db:
        every = every_contract(db)
        for line, row in file.rows({**_known(every), "event": choice_reader(events)}):
            with file.problems.at(line):
                contract = every[row.contract_id]
                volume = event_volume(terms, contract, row.event, row.volume)
                file.put(
                    line, contract.id, within(contract, days_of(row.date_, row.end)), {row.event: volume}
                )
    return file.keep(instance, BOOK, actor, "contract days")


def import_gas_prices(instance: Instance, source: Source, actor: str) -> Report:
    terms, file = purchase_terms(instance), FigureFile(source, _Price, _PRICES)
    units = {"m3": Decimal(1), "m³": Decimal(1)}
    if terms.standard_heat:
        units["gj"] = terms.standard_heat / 1000
    supply = curtailment_terms(instance).delivered_supply
    names = [*terms.price_names(), *(supply.price if supply else ())]
    readers = {"name": choice_reader(names), "per": choice_reader(units)}
    for line, row in file.rows({**readers, "price": file.number}):
        with file.problems.at(line):
            file.put(line, EVERYONE, days_of(row.start, row.end), {row.name: row.price * units[row.per]})
    return file.keep(instance, BOOK, actor, "gas prices")


def most_nominated(contract: Contract) -> Decimal:
    return max(contract.most_nominated or Decimal(0), contract.mean_daily_volume or Decimal(0))


def _known(every: dict[str, Contract]) -> Readers:
    return {"contract_id": lambda cell: find(every, read_name(cell)).id}


def _heat(terms: DirectPurchaseTerms, given: Decimal | None) -> dict[str, Decimal]:
    """It is kept only where the terms correct volumes for it."""
    heat = terms.standard_heat if given is None else given
    return {contracts.HEAT: heat} if heat and terms.standard_heat else {}


def _delivering(contract: Contract) -> Contract:
    if contract.mean_daily_volume is None:
        raise Refused(f"{contract.id} is for {contract.service} service, and delivers no gas")
    return contract


def within(contract: Contract, days: list[date], late: int = 0) -> list[date]:
    if days[0] < contract.start or days[-1] > contract.end + DAY * late:
        raise Refused(f"{contract.id} runs from {contract.start} to {contract.end}")
    return days


def event_volume(
    terms: DirectPurchaseTerms, contract: Contract, event: str, volume: Decimal | None
) -> Decimal:
    if event == contracts.ADJUSTMENT:
        _delivering(contract)
        return Decimal(volume != 0)
    if contract.rate not in terms.rates or contract.contract_demand is None:
        raise Refused(f"{contract.id} is general service, which has no contract demand to curtail or exceed")
    if event == contracts.SUPPLIED and not contract.interruptible:
        raise Refused(f"{contract.id} is not interruptible, so it has no delivered supply")
    if event != contracts.CURTAILMENT and volume is None:
        raise Refused("volume: a value is required")
    if event in (contracts.CURTAILMENT, contracts.SUPPLIED) and volume and volume > contract.contract_demand:
        raise Refused(f"volume: {volume} is more than the contract demand, {contract.contract_demand}")
    return contract.contract_demand if volume is None else volume
