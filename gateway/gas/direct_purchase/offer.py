"""What direct purchase offers the rest of the gateway."""

from collections.abc import Iterator
from datetime import timedelta

from gateway.exchange.capability import Attention, Capability
from gateway.gas.charging import unmatched
from gateway.gas.direct_purchase import curtailment, deposits
from gateway.gas.direct_purchase.contracts import BOOK
from gateway.gas.direct_purchase.run import OVER_LIMIT, run_contracts
from gateway.gas.direct_purchase.terms import offers_contracts
from gateway.gas.quantities import last_ended
from gateway.instance.home import Instance
from gateway.store import counters, gas_books
from gateway.store.database import Connection

_LAST_RUN = "contracts run through"
_STILL_WATCHED = timedelta(400)


def _daily(instance: Instance) -> None:
    with instance.database.read() as db:
        ended, done = last_ended(instance, db), counters.get(db, _LAST_RUN)
    if done != ended.toordinal() and offers_contracts(instance):
        run_contracts(instance, ended, "gateway", ending_from=ended - _STILL_WATCHED)
        with instance.database.write() as db:
            counters.put(db, _LAST_RUN, ended.toordinal())


def _attention(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    for row in gas_books.held(db, BOOK):
        text = f"Contract {row.holder} is held up: {row.reason}"
        yield Attention("warning", f"contract {row.holder}", text, "Import it, then `gateway contract run`")
    for row in gas_books.held(db, OVER_LIMIT):
        text = f"The banked gas account of {row.holder} is {row.reason} over its debit limit"
        yield Attention(
            "warning", f"debit limit {row.holder}", text, f"`gateway contract notice {row.holder}`"
        )


def _audit(instance: Instance, db: Connection) -> Iterator[str]:
    for book in (BOOK, deposits.BOOK):
        yield from unmatched(db, book)


DIRECT_PURCHASE = Capability(
    jobs={"direct purchase contracts": _daily},
    attention=[_attention, curtailment.attention, deposits.attention],
    audits={"contracts' charges are those raised": _audit},
)
