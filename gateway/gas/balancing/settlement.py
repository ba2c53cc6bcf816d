"""Imports settled monthly loads. One replaces the same run that the gateway has computed."""

import re
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.errors import Refused
from gateway.gas.balancing import computed, making_good
from gateway.gas.balancing.imports import Request
from gateway.gas.balancing.making_good import Part
from gateway.gas.figure_file import days_of
from gateway.gas.quantities import gas_day
from gateway.imports.importing import Report
from gateway.imports.readers import retailer_reader
from gateway.instance.market_time import DAY
from gateway.store import gas_days
from gateway.store.database import Connection
from gateway.store.gas_books import Key
from gateway.store.gas_days import Settlement
from rating.balancing import ZERO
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


def import_settlements(request: Request) -> Report:
    instance, file = request.instance, request.open(_Run)
    runs: dict[Key, _Run] = {}
    notices: dict[str, list[Part]] = {}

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
            making_good.send(instance, db, retailer_id, parts) for retailer_id, parts in notices.items()
        ]
    return file.report


def _read_run(cell: str) -> str:
    if cell.lower() not in _RUNS:
        raise BadValue(f"{shown(cell)} is not S1, S2 or S3")
    return _RUNS[cell.lower()]


def _settle(request: Request, db: Connection, row: _Run, report: Report) -> list[Part]:
    instance = request.instance
    retailer_id, month, run = row.retailer_id, row.month, row.run
    earlier = gas_days.settlements(db, retailer_id=retailer_id, month=month)
    held = next((old.load for old in reversed(earlier) if old.run == run), None)
    was_computed = computed.give_way(db, [Key(retailer_id, month, run)])
    if not report.count(held, row.load):
        return []
    if (imported := max(making_good.imported_runs(db, retailer_id, month), default=run)) > run:
        raise Refused(f"{month:%Y-%m} already has the later run {imported}")
    if held is not None and not was_computed and not request.correct:
        raise Refused(f"{run} for {month:%Y-%m} was {held}; give --correct to change it")
    if (standing := making_good.standing(earlier)) and standing.run > run:
        superseded = Settlement(retailer_id, month, run, row.load, ZERO)
        making_good.record(instance, db, superseded, request.actor, "imported")
        report.warn(
            f"{run} for {month:%Y-%m} is recorded for {retailer_id} and moves no gas, since the later "
            f"{standing.run} has been computed; import {standing.run} to replace that"
        )
        return []
    days = gas_days.between(db, retailer_id, month, next_month(month) - DAY)
    if not (days or earlier) or not making_good.is_balanced(db, retailer_id, month):
        raise Refused(f"{month:%Y-%m} is not balanced to its end for {retailer_id}")
    today = gas_day(instance, db)
    start = row.start or next_month(today)
    if start < today:
        raise Refused(f"start: gas day {start} has ended")
    spread = days_of(start, row.end or next_month(start) - DAY)
    settlement = making_good.restated(instance, db, retailer_id, month, run, row.load)
    return making_good.make_good(instance, db, settlement, spread, request.actor, "imported")
