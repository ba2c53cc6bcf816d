"""Charges what each contract has come to, less what it was charged before, and sends its statements."""

import zlib
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import groupby

from gateway.errors import Refused
from gateway.exchange.notices import send_table
from gateway.gas.charging import charge_difference, lump, total
from gateway.gas.direct_purchase import deposits
from gateway.gas.direct_purchase.account import Account, account
from gateway.gas.direct_purchase.contracts import BOOK, Contract, every_contract, find, renewal_of
from gateway.gas.direct_purchase.lines import Charges
from gateway.gas.direct_purchase.terms import purchase_terms
from gateway.gas.quantities import last_ended, tidy
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import audit_log, counters, gas_books
from gateway.store.database import Connection
from rating.direct_purchase import ZERO, ContractDay
from rating.engine import Line
from rating.errors import RatingError
from rating.periods import next_month

# Where contracts past their debit limit are noted, for the list of what needs attention.
OVER_LIMIT = "contract limit"
# Likewise, those that took gas while they were curtailed.
NOT_CURTAILED = "contract not curtailed"


@dataclass
class Outcome:
    """`through` is the last day whose charges are settled, and `charged` what this run added."""

    contract_id: str
    through: date | None = None
    balance: Decimal | None = None
    charged: Decimal = Decimal("0.00")
    files: list[str] = field(default_factory=list)
    held_up: str = ""


def run_contracts(
    instance: Instance, through: date | None, actor: str, *, ending_from: date = date.min
) -> list[Outcome]:
    """Through a day, or else the last that has ended. One contract held up does not stop the rest."""
    purchase_terms(instance)
    with instance.database.read() as db:
        ended, listed = last_ended(instance, db), every_contract(db)
    if through and through > ended:
        raise Refused(f"{through} has not ended; the last day that has is {ended}", field="through")
    outcomes = []
    for contract_id in (key for key, contract in listed.items() if contract.end >= ending_from):
        with instance.database.write() as db:
            every = every_contract(db)
            if contract_id in every:
                outcomes.append(_run(instance, db, every, every[contract_id], through or ended, actor))
    return outcomes


def remove_contract(instance: Instance, contract_id: str, actor: str) -> Decimal:
    """Take back a contract made in error, and credit its charges. Importing it again finds its figures."""
    with instance.database.write() as db:
        every = every_contract(db)
        contract = find(every, contract_id)
        if renewal := renewal_of(every, contract_id):
            raise Refused(f"{renewal.id} renews {contract_id}; remove or change that first")
        if deposits.held_under(db, contract):
            remedy = "import it with no deposit_volume, then `gateway contract return-deposit`"
            raise Refused(f"{contract_id} still has a deposit; {remedy}")
        raised = charge_difference(
            db, BOOK, contract_id, contract.retailer_id, _nothing(db, contract, date.max)
        )
        gas_books.remove_contract(db, BOOK, contract_id)
        for book in (BOOK, OVER_LIMIT, NOT_CURTAILED):
            gas_books.hold(db, book, contract_id, "")
        audit_log.record(db, instance.now(db), actor, "contract removed", contract_id)
        return total(raised)


def excess(found: Account) -> Decimal:
    """How far the debit is over its limit, if no notice is running."""
    if found.limit is None or not found.days or found.complete:
        return ZERO
    running = any(notice.due > found.days[-1].day for notice in found.notices)
    return ZERO if running else max(-found.days[-1].balance - found.limit, ZERO)


def _run(
    instance: Instance,
    db: Connection,
    every: dict[str, Contract],
    contract: Contract,
    through: date,
    actor: str,
) -> Outcome:
    found, outcome = account(instance, db, every, contract, through), Outcome(contract.id)
    lines: dict[str, Line] = {}
    try:
        for day, stage in Charges(instance, db, every, found).stages(through):
            outcome.through = day
            lines |= {f"{line.charge} {line.end - DAY}": line for line in stage}
    except (Refused, RatingError) as error:
        outcome.held_up = str(error)
    # Figures for a month still running are not late.
    if min(next_month(contract.start + DAY * len(found.days)) - DAY, contract.end) <= through:
        outcome.held_up = outcome.held_up or found.lacking
    settled = through if found.complete and not outcome.held_up else outcome.through or date.min
    lines = _nothing(db, contract, settled) | lines
    raised = charge_difference(db, BOOK, contract.id, contract.retailer_id, dict(sorted(lines.items())))
    outcome.charged = total(raised)
    outcome.files = _send_statements(instance, db, found, outcome.through or date.min)
    if found.days and contract.mean_daily_volume is not None:
        outcome.balance = tidy(found.days[-1].balance)
    try:
        deposits.keep_up(instance, db, every, contract)
    except Refused as error:
        outcome.held_up = outcome.held_up or str(error)
    gas_books.hold(db, BOOK, contract.id, outcome.held_up)
    taken = tidy(round(_taken_while_curtailed(found), 3))
    gas_books.hold(db, NOT_CURTAILED, contract.id, f"{taken:,} {instance.tariff.unit}" if taken else "")
    over = tidy(round(excess(found), 3))
    gas_books.hold(db, OVER_LIMIT, contract.id, f"{over:,} {instance.tariff.unit}" if over else "")
    if raised or outcome.files:
        detail = {"through": outcome.through, "charged": outcome.charged}
        audit_log.record(db, instance.now(db), actor, "contract charged", contract.id, **detail)
    return outcome


def _taken_while_curtailed(found: Account) -> Decimal:
    curtailed = {flow.day for flow in found.flows if flow.curtailed and found.contract.interruptible}
    beyond = (
        day.withdrawn - (day.authorized_volume or ZERO) - day.authorized_overrun
        for day in found.days
        if day.day in curtailed
    )
    return sum((volume for volume in beyond if volume > 0), ZERO)


def _nothing(db: Connection, contract: Contract, through: date) -> dict[str, Line]:
    """A line of nothing for each item charged up to a day, which stands unless the item is still due."""
    lines = {}
    for item in gas_books.charged(db, BOOK, contract.id):
        code, dated = item.split()
        day = date.fromisoformat(dated)
        if day <= through or day < contract.start:
            name = f"{code.replace('_', ' ').capitalize()}, contract {contract.id}"
            lines[item] = lump(code, name, day, day + DAY, ZERO, "the contract")
    return lines


def _send_statements(instance: Instance, db: Connection, found: Account, through: date) -> list[str]:
    """One file, of the settled months that are new or have changed."""
    contract, rows = found.contract, []
    for month, days in groupby(
        (day for day in found.days if day.day <= through), lambda day: day.day.replace(day=1)
    ):
        shown = [(contract.id, *map(tidy, day)) for day in days]
        name, digest = f"contract statement {contract.id} {month}", zlib.crc32(repr(shown).encode()) + 1
        if counters.get(db, name) != digest:
            counters.put(db, name, digest)
            rows += shown
    if not rows:
        return []
    header = ("contract_id", *ContractDay._fields)
    return [send_table(instance, db, contract.retailer_id, "CONTRACT", header, rows, source="gas statement")]
