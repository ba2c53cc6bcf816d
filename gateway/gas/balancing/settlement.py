"""Settlement restates a month's load. The difference is made good in kind, over days still to come."""

import re
from datetime import date
from decimal import Decimal
from typing import Any

from gateway.errors import Refused
from gateway.exchange.notices import send_table
from gateway.gas.balancing.figures import BOOK, SETTLEMENT
from gateway.gas.balancing.imports import Request
from gateway.gas.balancing.terms import balancing_terms
from gateway.gas.books import days_of, retailer_reader
from gateway.imports.importing import Report
from gateway.instance.market_time import DAY
from gateway.store import audit_log, gas_books, gas_days
from gateway.store.database import Connection
from gateway.store.gas_books import Key
from rating.balancing import settlement_adjustment, shares
from rating.money import plain
from rating.periods import next_month
from transactions.errors import BadValue, shown

_RUNS = {"s1": "S1", "initial": "S1", "s2": "S2", "interim": "S2", "s3": "S3", "final": "S3"}
_COLUMNS = ("month", "run", "settled_load", "day", "adjustment")


def import_settlements(request: Request) -> Report:
    instance, file = request.instance, request.open(("retailer_id", "month", "run", "load"), "start", "end")
    rows: dict[tuple[str, date, str], Any] = {}
    notices: dict[str, list[tuple[object, ...]]] = {}

    def month(cell: str) -> date:
        return file.day(f"{cell}-01" if re.fullmatch(r"\d{4}-\d\d", cell) else cell).replace(day=1)

    def run(cell: str) -> str:
        if cell.lower() not in _RUNS:
            raise BadValue(f"{shown(cell)} is not S1, S2 or S3")
        return _RUNS[cell.lower()]

    with instance.database.write() as db:

        def take(row: Any) -> None:
            file.put(row["retailer_id"], row["month"], f"{row['run']} load", row["load"])
            rows[row["retailer_id"], row["month"], f"{row['run']} load"] = row

        readers = {"month": month, "run": run, "load": file.quantity, "start": file.day, "end": file.day}
        file.read({"retailer_id": retailer_reader(instance, db), **readers}, take)
        for key in sorted(rows):
            try:
                notices.setdefault(key[0], []).extend(_settle(request, db, rows[key], file.report))
            except Refused as error:
                file.table.problems.append((file.lines[key], str(error)))
        file.check()
        for retailer_id, lines in notices.items():
            if lines:
                file.report.files.append(
                    send_table(
                        instance, db, retailer_id, "SETTLEMENT", _COLUMNS, lines, source="gas statement"
                    )
                )
    return file.report


def _settle(request: Request, db: Connection, row: Any, report: Report) -> list[tuple[object, ...]]:
    instance, retailer_id, month, run = request.instance, row["retailer_id"], row["month"], row["run"]
    earlier = gas_days.settlements(db, retailer_id=retailer_id, month=month)
    same = [old.load for old in earlier if old.run == run]
    if same[-1:] == [row["load"]]:
        report.unchanged += 1
        return []
    if earlier and earlier[-1].run > run:
        raise Refused(f"{month:%Y-%m} already has the later run {earlier[-1].run}")
    if same and not request.correct:
        raise Refused(f"{run} for {month:%Y-%m} was {same[-1]}; give --correct to change it")
    days, last = (
        gas_days.between(db, retailer_id, month, next_month(month) - DAY),
        gas_days.latest(db, retailer_id),
    )
    if not days or not last or (last.day < next_month(month) - DAY and last.load):
        raise Refused(f"{month:%Y-%m} is not balanced to its end for {retailer_id}")
    today = instance.calendar.day_of(instance.now(db))
    start = row.get("start", next_month(today))
    if start < today:
        raise Refused(f"start: gas day {start} has ended")
    spread = days_of({"date": start, "end": row.get("end", next_month(start) - DAY)})
    due = settlement_adjustment(days, row["load"], balancing_terms(instance).unaccounted_on(days[-1].day))
    due -= sum(old.adjustment for old in earlier)
    values = {"month": month, "run": run, "load": plain(row["load"]), "adjustment": plain(due)}
    gas_days.add_settlement(db, gas_days.Settlement(retailer_id, month, run, row["load"], due))
    parts = dict(zip(spread, shares(due, [Decimal(1)] * len(spread)), strict=True))
    kind = f"{SETTLEMENT}{month:%Y-%m} {len(earlier) + 1}"
    gas_books.put_figures(
        db, BOOK, {Key(retailer_id, day, kind): part for day, part in parts.items() if part}
    )
    report.added, report.changed = report.added + (not same), report.changed + bool(same)
    audit_log.record(db, instance.now(db), request.actor, "gas settlement imported", retailer_id, **values)
    return [(f"{month:%Y-%m}", run, row["load"], day, Decimal(plain(part))) for day, part in parts.items()]
