"""Settlement restates a month's load. The difference is made good in kind, over days still to come."""

import re
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.errors import Refused
from gateway.exchange.notices import send_table
from gateway.gas.balancing.figures import BOOK, SETTLEMENT
from gateway.gas.balancing.imports import Request
from gateway.gas.balancing.terms import balancing_terms
from gateway.gas.figure_file import days_of
from gateway.gas.quantities import gas_day
from gateway.imports.importing import Report
from gateway.imports.readers import retailer_reader
from gateway.instance.market_time import DAY
from gateway.store import audit_log, gas_books, gas_days
from gateway.store.database import Connection
from gateway.store.gas_books import Key
from rating.balancing import settlement_adjustment, shares
from rating.money import plain
from rating.periods import next_month
from transactions.errors import BadValue, shown

_RUNS = {"s1": "S1", "initial": "S1", "s2": "S2", "interim": "S2", "s3": "S3", "final": "S3"}


class _Run(NamedTuple):
    retailer_id: str
    month: date
    run: str
    load: Decimal
    start: date | None = None
    end: date | None = None


class _Part(NamedTuple):
    """A row of the retailer's notice."""

    month: str
    run: str
    settled_load: Decimal
    day: date
    adjustment: Decimal


def import_settlements(request: Request) -> Report:
    instance, file = request.instance, request.open(_Run)
    runs: dict[Key, _Run] = {}
    notices: dict[str, list[_Part]] = {}

    def month(cell: str) -> date:
        return file.day(f"{cell}-01" if re.fullmatch(r"\d{4}-\d\d", cell) else cell).replace(day=1)

    with file.write(instance) as db:
        readers = {"retailer_id": retailer_reader(instance, db), "month": month, "run": _read_run}
        for line, row in file.rows({**readers, "load": file.quantity}):
            with file.problems.at(line):
                file.put(line, row.retailer_id, [row.month], {f"{row.run} load": row.load})
                runs[Key(row.retailer_id, row.month, f"{row.run} load")] = row
        for key in sorted(runs):
            with file.problems.at(file.lines[key]):
                if parts := _settle(request, db, runs[key], file.report):
                    notices.setdefault(key.holder, []).extend(parts)
        file.problems.check()
        file.report.files += [
            send_table(instance, db, retailer_id, "SETTLEMENT", _Part._fields, parts, source="gas statement")
            for retailer_id, parts in notices.items()
        ]
    return file.report


def _read_run(cell: str) -> str:
    if cell.lower() not in _RUNS:
        raise BadValue(f"{shown(cell)} is not S1, S2 or S3")
    return _RUNS[cell.lower()]


def _settle(request: Request, db: Connection, row: _Run, report: Report) -> list[_Part]:
    instance = request.instance
    retailer_id, month, run = row.retailer_id, row.month, row.run
    earlier = gas_days.settlements(db, retailer_id=retailer_id, month=month)
    held = next((old.load for old in reversed(earlier) if old.run == run), None)
    if not report.count(held, row.load):
        return []
    if earlier and earlier[-1].run > run:
        raise Refused(f"{month:%Y-%m} already has the later run {earlier[-1].run}")
    if held is not None and not request.correct:
        raise Refused(f"{run} for {month:%Y-%m} was {held}; give --correct to change it")
    days = gas_days.between(db, retailer_id, month, next_month(month) - DAY)
    last = gas_days.latest(db, retailer_id)
    if not days or not last or (last.day < next_month(month) - DAY and last.load):
        raise Refused(f"{month:%Y-%m} is not balanced to its end for {retailer_id}")
    today = gas_day(instance, db)
    start = row.start or next_month(today)
    if start < today:
        raise Refused(f"start: gas day {start} has ended")
    spread = days_of(start, row.end or next_month(start) - DAY)
    due = settlement_adjustment(days, row.load, balancing_terms(instance).unaccounted_on(days[-1].day))
    due -= sum(old.adjustment for old in earlier)
    values = {"month": month, "run": run, "load": plain(row.load), "adjustment": plain(due)}
    gas_days.add_settlement(db, gas_days.Settlement(retailer_id, month, run, row.load, due))
    parts = dict(zip(spread, shares(due, [Decimal(1)] * len(spread)), strict=True))
    kind = f"{SETTLEMENT}{month:%Y-%m} {len(earlier) + 1}"
    gas_books.put_figures(
        db, BOOK, {Key(retailer_id, day, kind): part for day, part in parts.items() if part}
    )
    audit_log.record(db, instance.now(db), request.actor, "gas settlement imported", retailer_id, **values)
    return [_Part(f"{month:%Y-%m}", run, row.load, day, Decimal(plain(part))) for day, part in parts.items()]
