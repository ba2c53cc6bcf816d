"""Imports contracts: a row for each site, with the contract's terms on any or all of its rows."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from pathlib import Path
from typing import Any

from gateway.errors import Refused
from gateway.gas.books import FigureFile, choice_reader, read_name, retailer_reader
from gateway.gas.direct_purchase.contracts import BOOK, Contract, every_contract
from gateway.gas.direct_purchase.terms import DirectPurchaseTerms, purchase_terms
from gateway.gas.direct_purchase.withdrawals import served_spans
from gateway.imports.importing import Report
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import audit_log, gas_books, sites
from gateway.store.database import Connection
from gateway.tariffs.facts import load_facts
from rating.periods import add_months
from transactions.cells import DateOrder, yes_or_no
from transactions.ids import restore_digits

_REQUIRED = ("contract_id", "site_id", "retailer_id", "start", "end")
_NUMBERS = (
    *("mean_daily_volume", "most_nominated", "annual_volume", "deposit_volume"),
    *("minimum_volume", "minimum_multiple", "deficiency_price", "upstream_share"),
)
_OPTIONAL = (*_NUMBERS, "renews", "renewal", "delivery_area", "seasonal_option", "interruptible")


def import_contracts(
    instance: Instance, path: Path, actor: str, date_order: DateOrder | None = None
) -> Report:
    """A contract in the file replaces the stored one, sites and all."""
    terms, file = purchase_terms(instance), FigureFile(path, _REQUIRED, _OPTIONAL, date_order)
    drafts: dict[str, dict[str, Any]] = {}
    lines: dict[str, int] = {}

    def take(row: dict[str, Any]) -> None:
        contract_id, site_id, renewal = row.pop("contract_id"), row.pop("site_id"), row.pop("renewal", False)
        draft = drafts.setdefault(contract_id, {"id": contract_id, "sites": {}})
        lines.setdefault(contract_id, file.line)
        draft["sites"][site_id] = renewal
        for name, value in row.items():
            if draft.setdefault(name, value) != value:
                raise Refused(f"{name}: an earlier row of {contract_id} has {draft[name]}")

    with instance.database.write() as db:
        file.read(_readers(instance, db, file, terms), take, filled=_REQUIRED[:2])
        held, new = every_contract(db), {}
        for contract_id, draft in drafts.items():
            try:
                new[contract_id] = _complete(instance, db, terms, draft)
            except Refused as error:
                file.table.problems.append((lines[contract_id], f"{contract_id}: {error}"))
        for contract_id, contract in new.items():
            faults = [*_lacks(terms, contract), *_clashes(contract, held | new)]
            charged = any(map(sum, gas_books.charged(db, BOOK, contract_id).values()))
            if charged and held[contract_id].retailer_id != contract.retailer_id:
                faults.append(
                    f"it has been charged to {held[contract_id].retailer_id}; end or remove it first"
                )
            file.table.problems += [(lines[contract_id], f"{contract_id}: {fault}") for fault in faults]
        file.check()
        report = file.report
        for contract_id, contract in new.items():
            old = held.get(contract_id)
            if old == contract:
                report.unchanged += 1
                continue
            report.added, report.changed = report.added + (not old), report.changed + bool(old)
            gas_books.put_contract(db, BOOK, contract_id, contract.model_dump_json())
            detail = contract.model_dump(exclude={"sites", "renewal_sites", "id"}, exclude_none=True)
            audit_log.record(db, instance.now(db), actor, "contract imported", contract_id, **detail)
    return report


def _readers(
    instance: Instance, db: Connection, file: FigureFile, terms: DirectPurchaseTerms
) -> dict[str, Callable[[str], object]]:
    return {
        "contract_id": read_name,
        "renews": read_name,
        "site_id": lambda cell: restore_digits(
            file.table.spelling.digits(cell), instance.profile.fields["site_id"]
        ),
        "retailer_id": retailer_reader(instance, db),
        "start": file.day,
        "end": file.day,
        "renewal": yes_or_no,
        "interruptible": yes_or_no,
        "delivery_area": choice_reader(terms.overrun.general),
        "seasonal_option": choice_reader(terms.overrun.seasonal_options),
        **dict.fromkeys(_NUMBERS, file.quantity),
    }


def _complete(
    instance: Instance, db: Connection, terms: DirectPurchaseTerms, draft: dict[str, Any]
) -> Contract:
    """Add what the sites say: they are billed on their own rate and service, so the contract must agree."""
    if absent := [name for name in _REQUIRED[2:] if name not in draft]:
        raise Refused(f"it has no {' and no '.join(absent)}")
    start, end, site_ids = draft["start"], draft["end"], sorted(draft["sites"])
    if not start <= end <= add_months(start, 12):
        raise Refused(
            "a period runs forward for at most a year; give each year its own contract, with `renews`"
        )
    service, states = sites.service_of(db, site_ids), sites.states_of(db, site_ids)
    kinds: dict[tuple[str, str], tuple[str, str, Any]] = {}
    defaults = {name: fact.default for name, fact in instance.tariff.facts.items()}
    for site_id in site_ids:
        if site_id not in service:
            raise Refused(f"site {site_id} is not in the catalogue")
        spans = served_spans(service[site_id], draft["retailer_id"], start, end + DAY)
        if not spans:
            raise Refused(f"{draft['retailer_id']} does not serve site {site_id} in this period")
        state = sites.in_force(states[site_id], spans[0][0]) or states[site_id][0]
        facts: Any = defaults | dict(load_facts(state.facts))
        kinds[facts["service"], state.rate if state.rate in terms.rates else ""] = site_id, state.rate, facts
    (site_id, rate, facts), *others = kinds.values()
    if others:
        raise Refused(f"sites {site_id} and {others[0][0]} differ in their service or kind of rate")
    found: dict[str, Any] = {"sites": site_ids, "renewal_sites": [s for s in site_ids if draft["sites"][s]]}
    found |= {"rate": rate, "service": facts["service"]}
    if rate in terms.rates:
        stacked = instance.tariff.stacking.tiers if instance.tariff.stacking else ()
        if len(site_ids) > 1 or any(facts.get(tier.volume) and tier.rate != rate for tier in stacked):
            raise Refused(f"a contract on rate {rate} covers one site, with one rate at its meter")
        found |= {name: facts.get(name) for name in ("load_factor", "negotiated_price")}
        found |= {"contract_demand": facts.get(terms.demand_fact)}
        draft = {"interruptible": terms.rates[rate].interruptible} | draft
        draft["daily_recorder"] = bool(facts.get("daily_recorder"))
    return Contract.model_validate(draft | found)


def _lacks(terms: DirectPurchaseTerms, contract: Contract) -> Iterator[str]:
    rate, delivers = terms.rates.get(contract.rate), contract.service in terms.delivering
    if delivers != (contract.mean_daily_volume is not None):
        yield f"{contract.service} service {'needs a' if delivers else 'has no'} mean_daily_volume"
    if not rate:
        if delivers and len(terms.overrun.general) > 1 and not contract.delivery_area:
            yield f"it needs a delivery_area: {' or '.join(terms.overrun.general)}"
        if (contract.minimum_volume is None) != (contract.deficiency_price is None):
            yield "minimum_volume and deficiency_price go together"
        if contract.interruptible or contract.seasonal_option or contract.minimum_multiple:
            yield f"rate {contract.rate} has no interruptible, seasonal_option or minimum_multiple"
        return
    if not contract.contract_demand:
        yield f"its site needs a {terms.demand_fact}"
    source = {"load factor": "load_factor", "multiple": "minimum_multiple", "agreed": "minimum_volume"}[
        rate.minimum
    ]
    if contract.minimum_volume is None and getattr(contract, source) is None:
        yield f"rate {contract.rate} needs a {source}"
    if contract.deficiency_price is None and not rate.deficiency:
        yield f"rate {contract.rate} needs a deficiency_price"
    if contract.load_factor is None and any(price.load_factor for price in rate.deficiency):
        yield "its site needs a load_factor"
    if contract.upstream_share and rate.capped_at_negotiated and contract.negotiated_price is None:
        yield "its site needs a negotiated_price"


def _clashes(contract: Contract, every: dict[str, Contract]) -> Iterable[str]:
    faults, ours = [], set(contract.sites)
    if contract.renews is not None and contract.renews not in every:
        faults.append(f"it renews {contract.renews}, which is not a contract")
    for other in every.values():
        for earlier, later in ((other, contract), (contract, other)):
            if later.renews == earlier.id and _joint(earlier, earlier.end + DAY) != _joint(
                later, later.start
            ):
                faults.append(
                    f"{later.id} must begin the day after {earlier.id} ends, with the same retailer"
                )
        if other.id == contract.id or other.retailer_id != contract.retailer_id:
            continue
        if contract.renews and other.renews == contract.renews:
            faults.append(f"{other.id} also renews {contract.renews}")
        if other.start <= contract.end and contract.start <= other.end and (both := ours & set(other.sites)):
            faults.append(f"site {min(both)} is also in {other.id} at the time")
    return faults


def _joint(contract: Contract, day: date) -> tuple[str, date]:
    return contract.retailer_id, day
