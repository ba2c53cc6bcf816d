"""Imports the field system's results, and forecasts."""

from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

from gateway.errors import Refused
from gateway.exchange.notices import notices
from gateway.imports.importing import ImportRefused, Report, read_row
from gateway.instance.home import Instance
from gateway.market.orders import field_work
from gateway.market.orders.field_work import Outcome
from gateway.progress import Progress, no_progress
from gateway.sites.catalogue import read_site_id, why_not_listed
from gateway.store import audit_log, field_orders, sites
from gateway.store.database import Row
from transactions.cells import DateOrder, Spelling, yes_or_no
from transactions.errors import BadValue, shown
from transactions.table import Table, column_name

_REQUIRED = ("order_id", "result")
_OPTIONAL = ("site_id", "completed_at", "failure", "note", "forecast_low", "exception", "cleared", "fee")
_RESULTS = {
    **dict.fromkeys(("done", "complete", "completed"), "done"),
    **dict.fromkeys(("failed", "fail"), "failed"),
    "limiter": "limiter",
}


def import_results(
    instance: Instance,
    path: Path,
    actor: str,
    *,
    date_order: DateOrder | None = None,
    progress: Progress = no_progress,
) -> Report:
    """In the order the work was done. A row with no result, or one already recorded, changes nothing."""
    table = Table(path, _REQUIRED, _OPTIONAL, date_order)
    readers: dict[str, Callable[[str], object]] = {
        "order_id": partial(_order_number, table.spelling),
        "result": _result,
        "site_id": partial(read_site_id, instance),
        "completed_at": partial(read_instant, instance, table.spelling),
        "forecast_low": partial(read_low, table.spelling),
        "fee": table.spelling.number,
        "cleared": yes_or_no,
        "failure": column_name,
        "exception": column_name,
        "note": lambda cell: " ".join(cell.split()),
    }
    rows: list[tuple[int, Any]] = [
        (n, read_row(table, n, cells, readers, ["order_id"])) for n, cells in table.rows()
    ]
    report = Report(warnings=list(table.notes))
    with instance.database.write() as db:
        now = instance.now(db)
        rows = sorted((item for item in rows if item[1]), key=lambda item: item[1].get("completed_at", now))
        with notices(instance, db, now) as outbox:
            for done, (line, row) in enumerate(rows):
                progress(done, len(rows))
                order = field_orders.get(db, row["order_id"])
                try:
                    if order and row.get("site_id", order.site_id) != order.site_id:
                        raise Refused(f"order {order.id} is for site {order.site_id}, not {row['site_id']}")
                    outcome = _outcome(row)
                    if outcome is None or (order and _already_recorded(order, outcome)):
                        report.unchanged += 1
                        continue
                    field_work.record(instance, db, outbox, now, row["order_id"], outcome, actor)
                    report.changed += 1
                except Refused as error:
                    table.problems.append((line, str(error)))
            if table.problems:
                raise ImportRefused(table.problems)
            report.files = outbox.publish()
    return report


def import_forecasts(
    instance: Instance, path: Path, actor: str, *, date_order: DateOrder | None = None
) -> Report:
    """A later forecast for the same night and place replaces the earlier."""
    table = Table(path, ("date", "low"), ("site_id",), date_order)
    readers: dict[str, Callable[[str], object]] = {
        "date": table.spelling.day,
        "low": partial(read_low, table.spelling),
        "site_id": partial(read_site_id, instance),
    }
    lows: dict[tuple[date, str], tuple[int, Decimal]] = {}
    for line, cells in table.rows():
        row: Any = read_row(table, line, cells, readers, ("date", "low"))
        if row:
            key = row["date"], row.get("site_id", field_orders.EVERYWHERE)
            # Several stations may report for one night; the coldest protects.
            lows[key] = min(lows.get(key, (line, row["low"])), (line, row["low"]), key=lambda item: item[1])
    report = Report(warnings=list(table.notes))
    with instance.database.write() as db:
        listed = sites.get_many(db, {site_id for _, site_id in lows})
        table.problems += [
            (line, why_not_listed(instance.profile, site_id))
            for (_, site_id), (line, _) in lows.items()
            if site_id and site_id not in listed
        ]
        if table.problems:
            raise ImportRefused(table.problems)
        known = field_orders.forecasts_of(db, {day for day, _ in lows})
        report.added = len(lows.keys() - known.keys())
        report.unchanged = sum(known.get(key) == low for key, (_, low) in lows.items())
        report.changed = len(lows) - report.added - report.unchanged
        field_orders.put_forecasts(db, {key: low for key, (_, low) in lows.items()})
        audit_log.record(
            db, instance.now(db), actor, "forecasts imported", added=report.added, changed=report.changed
        )
    return report


def read_instant(instance: Instance, spelling: Spelling, cell: str) -> int:
    moment = spelling.moment(cell)
    if not isinstance(moment, datetime):
        raise BadValue(f"{shown(cell)} has no time of day, which decides the fee; write 2025-01-31 14:30")
    return instance.calendar.instant(moment)


def read_low(spelling: Spelling, cell: str) -> Decimal:
    return field_work.check_low(spelling.number(cell.upper().removesuffix("C").rstrip(" °")))


def _order_number(spelling: Spelling, cell: str) -> int:
    number = spelling.number(cell)
    if number != int(number):
        raise BadValue(f"{shown(cell)} is not an order's number")
    return int(number)


def _result(cell: str) -> str:
    if cell.lower() not in _RESULTS:
        raise BadValue(f"{shown(cell)} is not done, failed or limiter")
    return _RESULTS[cell.lower()]


def _outcome(row: dict[str, Any]) -> Outcome | None:
    result = row.get("result")
    if result != "failed" and "failure" in row:
        raise Refused("the row gives a failure, and its result is not `failed`")
    if result is None and "completed_at" in row:
        raise Refused("the row says when the work was done, and gives no result")
    if result in ("done", "limiter") and "completed_at" not in row:
        raise Refused("completed_at: work that was done needs its time")
    if result is None:
        return None
    return Outcome(
        at=row.get("completed_at"),
        failure=row.get("failure", "work_failed") if result == "failed" else "",
        limiter=result == "limiter",
        **{
            name: row[name] for name in ("forecast_low", "exception", "cleared", "fee", "note") if name in row
        },
    )


def _already_recorded(order: Row, outcome: Outcome) -> bool:
    if outcome.failure:
        return bool(
            order.state == field_orders.WITHDRAWN
            or (order.state, order.status) == (field_orders.FAILED, outcome.failure)
        )
    limited = outcome.limiter or order.work == field_orders.LIMITER
    return (
        order.worked_at is not None
        and 0 <= order.worked_at - (outcome.at or 0) < 60
        and limited == (order.effect == field_orders.LIMITED)
    )
