"""Settlement restates a month's load. The difference is made good in kind, over days still to come."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from gateway.exchange.notices import send_table
from gateway.gas.balancing import computed
from gateway.gas.balancing.figures import BACKCAST, BOOK, SETTLEMENT
from gateway.gas.balancing.terms import balancing_terms
from gateway.gas.quantities import each_day, gas_day, tidy
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.store import audit_log, gas_books, gas_days
from gateway.store.database import Connection
from gateway.store.gas_books import EVERYONE, Key
from gateway.store.gas_days import Settlement
from rating.balancing import ZERO, settlement_adjustment, shares
from rating.money import plain
from rating.periods import next_month

_LATEST_FIRST = ("S3", "S2", "S1")


class Part(NamedTuple):
    """A row of the retailer's notice."""

    month: str
    run: str
    settled_load: Decimal
    day: date
    adjustment: Decimal


def is_balanced(db: Connection, retailer_id: str, month: date) -> bool:
    """To the month's end, or until the account came to rest."""
    last = gas_days.latest(db, retailer_id)
    return last is not None and (last.day >= next_month(month) - DAY or not last.load)


def restated(
    instance: Instance, db: Connection, retailer_id: str, month: date, run: str, load: Decimal
) -> Settlement:
    """Its adjustment is the gas due, less what earlier runs have given."""
    days = gas_days.between(db, retailer_id, month, next_month(month) - DAY)
    percent = balancing_terms(instance).unaccounted_on(days[-1].day if days else month)
    given = sum(old.adjustment for old in gas_days.settlements(db, retailer_id=retailer_id, month=month))
    return Settlement(retailer_id, month, run, load, settlement_adjustment(days, load, percent) - given)


def standing(earlier: Sequence[Settlement]) -> Settlement | None:
    """The last word on a month's latest run. An earlier run may have been imported since."""
    return max(reversed(earlier), key=attrgetter("run"), default=None)


def record(instance: Instance, db: Connection, settlement: Settlement, actor: str, how: str) -> None:
    retailer_id, month, run, load, due = settlement
    gas_days.add_settlement(db, settlement)
    values = {"month": month, "run": run, "load": plain(load), "adjustment": plain(due)}
    audit_log.record(db, instance.now(db), actor, f"gas settlement {how}", retailer_id, **values)


def make_good(
    instance: Instance, db: Connection, settlement: Settlement, days: Sequence[date], actor: str, how: str
) -> list[Part]:
    retailer_id, month, run, load, due = settlement
    record(instance, db, settlement, actor, how)
    parts = dict(zip(days, shares(due, [Decimal(1)] * len(days)), strict=True))
    kind = f"{SETTLEMENT}{month:%Y-%m} {len(gas_days.settlements(db, retailer_id=retailer_id, month=month))}"
    gas_books.put_figures(
        db, BOOK, {Key(retailer_id, day, kind): part for day, part in parts.items() if part}
    )
    return [Part(f"{month:%Y-%m}", run, load, day, Decimal(plain(part))) for day, part in parts.items()]


def send(instance: Instance, db: Connection, retailer_id: str, parts: Sequence[Part]) -> str:
    return send_table(instance, db, retailer_id, "SETTLEMENT", Part._fields, parts, source="gas statement")


def imported_runs(db: Connection, retailer_id: str, month: date) -> set[str]:
    ours = computed.entered(db, retailer_id, month)
    stored = gas_days.settlements(db, retailer_id=retailer_id, month=month)
    return {row.run for row in stored if Key(retailer_id, month, row.run) not in ours}


def enter_computed(instance: Instance, db: Connection, actor: str) -> list[str]:
    """Each month waits until its accounts are balanced to its end. Returns the names of the files sent."""
    months = computed.awaiting_settlement(db)
    openings = computed.openings(instance, db) if months else {}
    start = next_month(gas_day(instance, db))
    spread, files = list(each_day(start, next_month(start))), []
    for month in months:
        ready = [retailer_id for retailer_id in openings if is_balanced(db, retailer_id, month)]
        for retailer_id in ready:
            if news := _news(instance, db, retailer_id, month, openings[retailer_id]):
                computed.mark(db, [Key(retailer_id, month, news.run)])
                files.append(
                    send(instance, db, retailer_id, make_good(instance, db, news, spread, actor, "computed"))
                )
        if ready and len(ready) == len(openings):
            computed.settlement_entered(db, month)
    return files


def _news(
    instance: Instance, db: Connection, retailer_id: str, month: date, opens: date
) -> Settlement | None:
    """The latest computed run of a month, unless the account has it, or that run or a later was imported."""
    for run in _LATEST_FIRST:
        if (load := _load(db, retailer_id, run, max(month, opens), next_month(month) - DAY)) is None:
            continue
        held = standing(gas_days.settlements(db, retailer_id=retailer_id, month=month))
        if run in imported_runs(db, retailer_id, month) or (held and held.run > run):
            return None
        found = restated(instance, db, retailer_id, month, run, load)
        is_same = (held.run, held.load) == (run, load) if held else not load
        return None if is_same and not found.adjustment else found
    return None


def _load(db: Connection, retailer_id: str, run: str, first: date, last: date) -> Decimal | None:
    """None until the run covers the month. Only a day whose backcast was imported may stand unsettled.

    None too for a retailer with no sites here, whose backcasts were all imported.
    """
    covered = computed.of(db, run, EVERYONE, first, last)
    others = [each for each in gas_days.between(db, retailer_id, first, last) if each.day not in covered]
    ours = computed.entered(db, retailer_id, first)
    if last not in covered or any(Key(retailer_id, each.day, BACKCAST) in ours for each in others):
        return None
    settled = computed.of(db, run, retailer_id, first, last)
    if not settled and not any(key.kind == BACKCAST and key.day <= last for key in ours):
        return None
    return tidy(sum(settled.values(), ZERO) + sum(each.load for each in others))
