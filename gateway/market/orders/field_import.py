"""Imports the field system's results, and forecasts."""

from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from gateway.errors import Refused
from gateway.exchange.notices import notices
from gateway.imports.importing import Report
from gateway.imports.measures import Units, all_in
from gateway.imports.readers import read_line
from gateway.imports.row_steps import Lines, Recording, RowSteps, Step
from gateway.imports.source import Source
from gateway.imports.table_import import Readers, TableImport
from gateway.instance.home import Instance
from gateway.market.orders import field_work
from gateway.market.orders.field_work import Outcome
from gateway.market.orders.premises import Round
from gateway.progress import Progress, no_progress
from gateway.sites.catalogue import read_site_id, why_not_listed
from gateway.store import audit_log, field_orders, sites
from gateway.store.database import Connection
from gateway.store.field_orders import Forecasts, Order
from transactions.cells import Spelling, yes_or_no
from transactions.errors import BadValue, shown
from transactions.table import column_name

_RESULTS = {
    **dict.fromkeys(("done", "complete", "completed"), "done"),
    **dict.fromkeys(("failed", "fail"), "failed"),
    "limiter": "limiter",
}


class _Result(NamedTuple):
    order_id: int
    result: str = ""
    site_id: str = ""
    completed_at: int | None = None
    failure: str | None = None
    note: str = ""
    forecast_low: Decimal | None = None
    exception: str = ""
    cleared: bool = False
    fee: Decimal | None = None


class _Forecast(NamedTuple):
    date_: date
    low: Decimal
    site_id: str = field_orders.EVERYWHERE


def import_results(
    instance: Instance, source: Source, actor: str, *, progress: Progress = no_progress
) -> Report:
    """In the order the work was done. A row with no result, or one already recorded, changes nothing."""
    units = Units(
        {"forecast_low": "°C", "fee": "$"}, clocks=["completed_at"], zone=instance.calendar.zone.key
    )
    file = TableImport(source, _Result, headed=["result"], units=units)
    readers: Readers = {
        "order_id": partial(_order_number, file.spelling),
        "result": _result,
        "site_id": partial(read_site_id, instance),
        "completed_at": partial(read_instant, instance, file.spelling),
        "forecast_low": partial(read_low, file.spelling),
        "fee": file.spelling.number,
        "cleared": yes_or_no,
        "failure": column_name,
        "exception": column_name,
        "note": read_line,
    }
    with instance.database.read() as db:
        now = instance.now(db)

    def worked_at(lined: tuple[int, _Result]) -> int:
        _, row = lined
        return row.completed_at or now

    rows = sorted(file.rows(readers), key=worked_at)
    return RESULTS.load(instance, rows, Recording(actor, file.problems, file.report), progress)


def _record_results(instance: Instance, db: Connection, rows: Lines[_Result], recording: Recording) -> None:
    now = instance.now(db)
    report = recording.report
    site_ids = field_orders.sites_of(db, [row.order_id for _, row in rows])
    sites = Round(instance, db, set(site_ids.values()))
    with notices(instance, db, now) as outbox:
        for line, row in rows:
            number = row.order_id
            premises = sites.next_at(site_ids[number]) if number in site_ids else None
            with recording.problems.at(line):
                if premises and row.site_id not in ("", premises.site.id):
                    raise Refused(f"order {number} is for site {premises.site.id}, not {row.site_id}")
                outcome = _outcome(row)
                if outcome is None or (premises and _already_recorded(premises.order(number), outcome)):
                    report.unchanged += 1
                else:
                    field_work.record(instance, db, outbox, now, number, outcome, recording.actor, premises)
                    report.changed += 1
        report.files = outbox.publish()


def _describe(instance: Instance, row: _Result) -> str:
    when = f" at {instance.calendar.show(row.completed_at)}" if row.completed_at else ""
    return f"the result `{row.result}`{when} of order {row.order_id}"


RESULTS = RowSteps("orders", Step[_Result], _record_results, _describe, rows_a_step=20)


def import_forecasts(instance: Instance, source: Source, actor: str) -> Report:
    """A later forecast for the same night and place replaces the earlier."""
    file = TableImport(source, _Forecast, units=all_in("°C", "low"))
    readers: Readers = {
        "date": file.spelling.day,
        "low": partial(read_low, file.spelling),
        "site_id": partial(read_site_id, instance),
    }
    lows: Forecasts = {}
    lines = {}
    for line, row in file.rows(readers):
        key = row.date_, row.site_id
        # Several stations may report for one night; the coldest protects.
        if key not in lows or row.low < lows[key]:
            lows[key], lines[key] = row.low, line
    report = file.report
    with instance.database.read() as db:
        listed = sites.get_many(db, {site_id for _, site_id in lows})
    for (_, site_id), line in lines.items():
        if site_id and site_id not in listed:
            file.problems.add(line, why_not_listed(instance.profile, site_id))
    file.problems.check()
    with file.write(instance) as db:
        known = field_orders.forecasts_of(db, {day for day, _ in lows})
        news = {key: low for key, low in lows.items() if report.count(known.get(key), low)}
        field_orders.put_forecasts(db, news)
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


def _outcome(row: _Result) -> Outcome | None:
    if row.result != "failed" and row.failure is not None:
        raise Refused("the row gives a failure, and its result is not `failed`")
    if not row.result and row.completed_at is not None:
        raise Refused("the row says when the work was done, and gives no result")
    if row.result in ("done", "limiter") and row.completed_at is None:
        raise Refused("completed_at: work that was done needs its time")
    if not row.result:
        return None
    return Outcome(
        at=row.completed_at,
        failure=(row.failure or "work_failed") if row.result == "failed" else "",
        limiter=row.result == "limiter",
        forecast_low=row.forecast_low,
        exception=row.exception,
        cleared=row.cleared,
        fee=row.fee,
        note=row.note,
    )


def _already_recorded(order: Order, outcome: Outcome) -> bool:
    if outcome.failure:
        return order.state == field_orders.WITHDRAWN or (order.state, order.status) == (
            field_orders.FAILED,
            outcome.failure,
        )
    limited = outcome.limiter or order.work == field_orders.LIMITER
    return (
        order.worked_at is not None
        and 0 <= order.worked_at - (outcome.at or 0) < 60
        and limited == (order.effect == field_orders.LIMITED)
    )
