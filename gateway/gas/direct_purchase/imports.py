"""Imports a contract's daily figures, and gas prices. A changed figure is corrected by the next run."""

from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from gateway.errors import Refused
from gateway.gas.books import FigureFile, choice_reader, days_of, read_name
from gateway.gas.direct_purchase import contracts
from gateway.gas.direct_purchase.contracts import BOOK, Contract, every_contract, find
from gateway.gas.direct_purchase.terms import DirectPurchaseTerms, purchase_terms
from gateway.imports.importing import Report
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import gas_books
from gateway.store.gas_books import EVERYONE
from transactions.cells import DateOrder

# Our own bounds, in MJ/m³, which catch a value in another unit.
_HEAT = Decimal(30), Decimal(50)


def import_deliveries(
    instance: Instance, path: Path, actor: str, date_order: DateOrder | None = None
) -> Report:
    terms = purchase_terms(instance)
    file = FigureFile(path, ("contract_id", "date", "volume"), ("end", "heat"), date_order)
    late = terms.bank.adjustment_days if terms.bank else 0

    def take(row: Any) -> None:
        heat = row.get("heat", terms.standard_heat)
        if heat is not None and not _HEAT[0] <= heat <= _HEAT[1]:
            raise Refused(f"heat: {heat} is not from {_HEAT[0]} to {_HEAT[1]} MJ/m³")
        for day in _within(_delivering(row["contract_id"]), days_of(row), late):
            file.put(row["contract_id"].id, day, contracts.DELIVERY, row["volume"])
            if day == max(row["date"], row["contract_id"].end + DAY):
                file.report.warn(
                    f"line {file.line}: gas after the contract's end only repays an elected debit"
                )
            if terms.standard_heat:
                file.put(row["contract_id"].id, day, contracts.HEAT, heat)

    with instance.database.write() as db:
        file.read(_readers(file, every_contract(db)) | {"heat": file.quantity}, take)
        return file.store(instance, db, BOOK, actor, "deliveries")


def import_nominations(
    instance: Instance, path: Path, actor: str, date_order: DateOrder | None = None
) -> Report:
    purchase_terms(instance)
    file = FigureFile(path, ("contract_id", "date", "volume"), (), date_order)
    with instance.database.write() as db:

        def take(row: Any) -> None:
            contract = _delivering(row["contract_id"])
            [day] = _within(contract, [row["date"]])
            agreed = gas_books.figures(db, BOOK, contract.id, day, day).get(day, {}).get(contracts.ADJUSTMENT)
            if row["volume"] > most_nominated(contract) and not agreed:
                raise Refused(
                    f"{contract.id} may go over {most_nominated(contract)} only on an adjustment day"
                )
            file.put(contract.id, day, contracts.NOMINATION, row["volume"])

        file.read(_readers(file, every_contract(db)), take)
        return file.store(instance, db, BOOK, actor, "standing nominations")


def import_events(instance: Instance, path: Path, actor: str, date_order: DateOrder | None = None) -> Report:
    """Curtailments, authorized overrun and adjustment days. A volume of 0 takes one back."""
    terms = purchase_terms(instance)
    file = FigureFile(path, ("contract_id", "date", "event"), ("end", "volume"), date_order)
    events = [contracts.CURTAILMENT, contracts.GRANTED, contracts.ADJUSTMENT]
    events += [contracts.ALLOWED] * terms.overrun.may_go_unsold

    def take(row: Any) -> None:
        contract = row["contract_id"]
        volume = _event_volume(terms, contract, row["event"], row.get("volume"))
        for day in _within(contract, days_of(row)):
            file.put(contract.id, day, row["event"], volume)

    with instance.database.write() as db:
        file.read(_readers(file, every_contract(db)) | {"event": choice_reader(events)}, take)
        return file.store(instance, db, BOOK, actor, "contract days")


def import_gas_prices(
    instance: Instance, path: Path, actor: str, date_order: DateOrder | None = None
) -> Report:
    terms, file = (
        purchase_terms(instance),
        FigureFile(path, ("name", "start", "end", "price"), ("per",), date_order),
    )
    units = {"m3": Decimal(1), "m³": Decimal(1)} | (
        {"gj": terms.standard_heat / 1000} if terms.standard_heat else {}
    )

    def take(row: Any) -> None:
        for day in days_of({"date": row["start"], "end": row["end"]}):
            file.put(EVERYONE, day, row["name"], row["price"] * units[row.get("per", "m3")])

    readers = {"name": choice_reader(terms.price_names()), "per": choice_reader(units)}
    file.read({**readers, "start": file.day, "end": file.day, "price": file.number}, take)
    with instance.database.write() as db:
        return file.store(instance, db, BOOK, actor, "gas prices")


def most_nominated(contract: Contract) -> Decimal:
    return max(contract.most_nominated or Decimal(0), contract.mean_daily_volume or Decimal(0))


def _readers(file: FigureFile, known: dict[str, Contract]) -> dict[str, Any]:
    return {
        "contract_id": lambda cell: find(known, read_name(cell)),
        "date": file.day,
        "end": file.day,
        "volume": file.quantity,
    }


def _delivering(contract: Contract) -> Contract:
    if contract.mean_daily_volume is None:
        raise Refused(f"{contract.id} is for {contract.service} service, and delivers no gas")
    return contract


def _within(contract: Contract, days: list[date], late: int = 0) -> list[date]:
    if days[0] < contract.start or days[-1] > contract.end + DAY * late:
        raise Refused(f"{contract.id} runs from {contract.start} to {contract.end}")
    return days


def _event_volume(
    terms: DirectPurchaseTerms, contract: Contract, event: str, volume: Decimal | None
) -> Decimal:
    if event == contracts.ADJUSTMENT:
        _delivering(contract)
        return Decimal(volume != 0)
    if contract.rate not in terms.rates or contract.contract_demand is None:
        raise Refused(f"{contract.id} is general service, which has no contract demand to curtail or exceed")
    if event != contracts.CURTAILMENT:
        if volume is None:
            raise Refused("volume: a value is required")
        return volume
    if volume and volume > contract.contract_demand:
        raise Refused(f"volume: {volume} is more than the contract demand, {contract.contract_demand}")
    return contract.contract_demand if volume is None else volume
