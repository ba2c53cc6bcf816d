"""Imports contracts: a row for each site, with the contract's terms on any or all of its rows."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from gateway.errors import Refused
from gateway.gas.direct_purchase.contracts import BOOK, Contract, every_contract
from gateway.gas.direct_purchase.terms import DirectPurchaseTerms, purchase_terms
from gateway.gas.direct_purchase.withdrawals import served_spans
from gateway.gas.figure_file import FigureFile
from gateway.imports.importing import Report
from gateway.imports.measures import all_in
from gateway.imports.readers import choice_reader, read_name, retailer_reader
from gateway.imports.source import Source
from gateway.imports.table_import import NO_FACTS, Readers
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.sites.timeline import timelines
from gateway.store import audit_log, gas_books
from gateway.store.database import Connection
from gateway.tariffs.facts import load_facts
from rating.periods import add_months
from transactions.cells import yes_or_no
from transactions.ids import restore_digits

_NEEDED_ON_SOME_ROW = ("retailer_id", "start", "end")
_NUMBERS = (
    *("mean_daily_volume", "most_nominated", "annual_volume", "deposit_volume"),
    *("minimum_volume", "minimum_multiple", "deficiency_price", "upstream_share"),
)
_VOLUMES = ("mean_daily_volume", "most_nominated", "annual_volume", "deposit_volume", "minimum_volume")
_UNITS = all_in("m³", *_VOLUMES, deficiency_price="$/m³")
_TERMS = (*_NUMBERS, "renews", "delivery_area", "seasonal_option", "interruptible")
_MINIMUM_FROM = {"load factor": "load_factor", "multiple": "minimum_multiple", "agreed": "minimum_volume"}


class _Row(NamedTuple):
    """`facts` are the contract's other terms, by the names that they have in `Contract`."""

    contract_id: str
    site_id: str
    retailer_id: str | None = None
    start: date | None = None
    end: date | None = None
    renewal: bool = False
    facts: Mapping[str, object] = NO_FACTS


@dataclass
class _Draft:
    """A contract's first line, whether each of its sites is a renewal, and its terms from all of its rows."""

    line: int
    sites: dict[str, bool]
    terms: dict[str, object]


def import_contracts(instance: Instance, source: Source, actor: str) -> Report:
    """A contract in the file replaces the stored one, sites and all."""
    terms = purchase_terms(instance)
    file = FigureFile(source, _Row, _UNITS, facts=_TERMS, headed=_NEEDED_ON_SOME_ROW)
    drafts: dict[str, _Draft] = {}
    with instance.database.read() as db:
        for line, row in file.rows(_readers(instance, db, file, terms)):
            with file.problems.at(line):
                _gather(drafts.setdefault(row.contract_id, _Draft(line, {}, {})), row, file.table.columns)
        held, new = every_contract(db), {}
        for contract_id, draft in drafts.items():
            try:
                new[contract_id] = _complete(instance, db, terms, contract_id, draft)
            except Refused as error:
                file.problems.add(draft.line, f"{contract_id}: {error}")
    faults = list(_faults(terms, new, held))
    with file.write(instance) as db:
        if (latest := every_contract(db)) != held:
            held, faults = latest, list(_faults(terms, new, latest))
        for contract_id, fault in faults:
            file.problems.add(drafts[contract_id].line, f"{contract_id}: {fault}")
        for contract_id, contract in new.items():
            old = held.get(contract_id)
            if old and old.retailer_id != contract.retailer_id and _is_charged(db, contract_id):
                fault = f"it has been charged to {old.retailer_id}; end or remove it first"
                file.problems.add(drafts[contract_id].line, f"{contract_id}: {fault}")
            if file.report.count(old, contract):
                gas_books.put_contract(db, BOOK, contract_id, contract.model_dump_json())
                detail = contract.model_dump(exclude={"sites", "renewal_sites", "id"}, exclude_none=True)
                audit_log.record(db, instance.now(db), actor, "contract imported", contract_id, **detail)
    return file.report


def _faults(
    terms: DirectPurchaseTerms, new: dict[str, Contract], held: dict[str, Contract]
) -> Iterator[tuple[str, str]]:
    every = held | new
    for contract_id, contract in new.items():
        for fault in (*_lacks(terms, contract), *_clashes(contract, every)):
            yield contract_id, fault


def _is_charged(db: Connection, contract_id: str) -> bool:
    return any(map(sum, gas_books.charged(db, BOOK, contract_id).values()))


def _readers(
    instance: Instance, db: Connection, file: FigureFile[_Row], terms: DirectPurchaseTerms
) -> Readers:
    return {
        "contract_id": read_name,
        "renews": read_name,
        "site_id": lambda cell: restore_digits(
            file.spelling.digits(cell), instance.profile.fields["site_id"]
        ),
        "retailer_id": retailer_reader(instance, db),
        "renewal": yes_or_no,
        "interruptible": yes_or_no,
        "delivery_area": choice_reader(terms.overrun.general),
        "seasonal_option": choice_reader(terms.overrun.seasonal_options),
        **dict.fromkeys(_NUMBERS, file.quantity),
    }


def _gather(draft: _Draft, row: _Row, columns: Iterable[str]) -> None:
    draft.sites[row.site_id] = row.renewal
    given = {"retailer_id": row.retailer_id, "start": row.start, "end": row.end, **row.facts}
    for name in columns:
        if given.get(name) is not None and draft.terms.setdefault(name, given[name]) != given[name]:
            raise Refused(f"{name}: an earlier row of {row.contract_id} has {draft.terms[name]}")


def _complete(
    instance: Instance, db: Connection, terms: DirectPurchaseTerms, contract_id: str, draft: _Draft
) -> Contract:
    """Add what the sites say: they are billed on their own rate and service, so the contract must agree."""
    if absent := [name for name in _NEEDED_ON_SOME_ROW if name not in draft.terms]:
        raise Refused(f"it has no {' and no '.join(absent)}")
    site_ids = sorted(draft.sites)
    given = {"id": contract_id, "sites": site_ids, "renewal_sites": [s for s in site_ids if draft.sites[s]]}
    bare = Contract.model_validate({**given, **draft.terms, "rate": "", "service": ""})
    if not bare.start <= bare.end <= add_months(bare.start, 12):
        raise Refused(
            "a period runs forward for at most a year; give each year its own contract, with `renews`"
        )
    rate, facts = _common_to_sites(instance, db, terms, bare)
    found: dict[str, object] = {"rate": rate, "service": facts["service"]}
    if rate in terms.rates:
        stacked = instance.tariff.stacking.tiers if instance.tariff.stacking else ()
        if len(site_ids) > 1 or any(facts.get(tier.volume) and tier.rate != rate for tier in stacked):
            raise Refused(f"a contract on rate {rate} covers one site, with one rate at its meter")
        found |= {name: facts.get(name) for name in ("load_factor", "negotiated_price")}
        found["contract_demand"] = facts.get(terms.demand_fact)
        found["interruptible"] = draft.terms.get("interruptible", terms.rates[rate].interruptible)
        found["daily_recorder"] = bool(facts.get("daily_recorder"))
    return Contract.model_validate({**given, **draft.terms, **found})


def _common_to_sites(
    instance: Instance, db: Connection, terms: DirectPurchaseTerms, contract: Contract
) -> tuple[str, Mapping[str, object]]:
    """The rate and facts of one site, which stands for all. Each is taken as it first joins the contract."""
    listed = timelines(db, contract.sites)
    defaults = {name: fact.default for name, fact in instance.tariff.facts.items()}
    kinds = {}
    for site_id in contract.sites:
        if site_id not in listed:
            raise Refused(f"site {site_id} is not in the catalogue")
        spans = served_spans(listed[site_id], contract, contract.end + DAY)
        if not spans:
            raise Refused(f"{contract.retailer_id} does not serve site {site_id} in this period")
        state = listed[site_id].state_on(spans[0].start)
        facts = {**defaults, **load_facts(state.facts)}
        kinds[facts["service"], state.rate if state.rate in terms.rates else ""] = state
    state, *others = kinds.values()
    if others:
        raise Refused(
            f"sites {state.site_id} and {others[0].site_id} differ in their service or kind of rate"
        )
    return state.rate, {**defaults, **load_facts(state.facts)}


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
    source = _MINIMUM_FROM[rate.minimum]
    if contract.minimum_volume is None and getattr(contract, source) is None:
        yield f"rate {contract.rate} needs a {source}"
    if contract.deficiency_price is None and not rate.deficiency:
        yield f"rate {contract.rate} needs a deficiency_price"
    if contract.load_factor is None and any(price.load_factor for price in rate.deficiency):
        yield "its site needs a load_factor"
    if contract.upstream_share and rate.capped_at_negotiated and contract.negotiated_price is None:
        yield "its site needs a negotiated_price"


def _clashes(contract: Contract, every: dict[str, Contract]) -> Iterator[str]:
    ours = set(contract.sites)
    if contract.renews is not None and contract.renews not in every:
        yield f"it renews {contract.renews}, which is not a contract"
    for other in every.values():
        for earlier, later in ((other, contract), (contract, other)):
            follows = later.retailer_id == earlier.retailer_id and later.start == earlier.end + DAY
            if later.renews == earlier.id and not follows:
                yield f"{later.id} must begin the day after {earlier.id} ends, with the same retailer"
        if other.id == contract.id or other.retailer_id != contract.retailer_id:
            continue
        if contract.renews and other.renews == contract.renews:
            yield f"{other.id} also renews {contract.renews}"
        if other.start <= contract.end and contract.start <= other.end and (both := ours & set(other.sites)):
            yield f"site {min(both)} is also in {other.id} at the time"
