"""Imports system load, loss factors and deemed profiles. A row replaces what was held for its period."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from operator import attrgetter
from typing import NamedTuple

from gateway.errors import Refused
from gateway.imports.importing import Report
from gateway.imports.measures import all_in
from gateway.imports.readers import read_quantity
from gateway.imports.source import Source
from gateway.imports.table_import import Readers, TableImport
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.settlement.electric.system_load import HOUR, in_zone
from gateway.settlement.electric.timed_table import TimedTable
from gateway.settlement.terms import FLAT, NET, settles_gas
from gateway.sites.classes import class_name
from gateway.store import audit_log, settlement_inputs
from gateway.store.database import Connection
from gateway.store.rows import grouped
from gateway.store.settlement_inputs import Flow, LossFactor, Point, Weight
from rating.money import plain
from transactions.errors import BadValue, shown

_LONGEST_NAME = 100
# Beyond any zone's hour, and short of what whole ten-thousandths can hold.
_MOST_KWH = 10**10
_LONGEST_WEIGHT = 3660 * 24 * HOUR


class _FlowRow(NamedTuple):
    energy: Decimal
    start: str = ""
    end: str = ""
    date_: str = ""
    hour_ending: str = ""
    zone: str = ""
    point: str = ""

    @property
    def owner(self) -> tuple[str, str]:
        return self.zone, self.point

    @property
    def figure(self) -> Decimal:
        return self.energy


class _WeightRow(NamedTuple):
    profile_class: str
    weight: Decimal
    start: str = ""
    end: str = ""
    date_: str = ""
    hour_ending: str = ""

    @property
    def owner(self) -> str:
        return self.profile_class

    @property
    def figure(self) -> Decimal:
        return self.weight


class _LossRow(NamedTuple):
    loss_class: str
    start: date
    percent: Decimal
    end: date = date.max


class _Period(NamedTuple):
    """In seconds or in days."""

    start: int
    end: int
    value: str


class _Exchange(NamedTuple):
    """What a file of system load changes."""

    old: set[Flow]
    new: list[Flow]
    points: list[Point]
    report: Report


def applies(instance: Instance) -> bool:
    return not settles_gas(instance)


def import_system_load(instance: Instance, source: Source, actor: str) -> Report:
    _check_electric(instance)
    table = TimedTable(instance, source, _FlowRow, energy="kWh")
    file = table.file

    def energy(cell: str) -> Decimal:
        if abs(number := file.spelling.number(cell)) > _MOST_KWH:
            raise BadValue(f"{shown(cell)} kWh is more than any zone takes in an hour")
        return number or abs(number)

    given = []
    for line, span, row in table.rows({"energy": energy, "zone": _read_name, "point": _read_name}):
        into_hour = (
            span.start_at - instance.calendar.start_of(instance.calendar.day_of(span.start_at))
        ) % HOUR
        if into_hour + span.end_at - span.start_at > HOUR:
            file.problems.add(line, "system load is settled by the hour, so a row must lie within one hour")
        given.append(Flow(span.start_at, row.zone, row.point, span.end_at, plain(row.energy)))
    file.problems.check()
    # Comparing takes longer than storing, so it is done under the lock only if it must be done again.
    with instance.database.read() as db:
        seen, exchange = settlement_inputs.changes(db), _compared(db, given)
    with file.write(instance) as db:
        if settlement_inputs.changes(db) != seen:
            exchange = _compared(db, given)
        settlement_inputs.replace_flows(db, exchange.old, exchange.new)
        settlement_inputs.put_points(db, exchange.points)
        file.report.include(exchange.report)
        from_at = min((flow.start_at for flow in (*exchange.old, *exchange.new)), default=0)
        _log(instance, db, actor, "system load imported", file.report, from_at)
    return file.report


def _compared(db: Connection, given: Sequence[Flow]) -> _Exchange:
    exchange = _Exchange(old=set(), new=[], points=[], report=Report())
    if not given:
        return exchange
    whose = attrgetter("zone", "point")
    start_at, end_at = min(flow.start_at for flow in given), max(flow.end_at for flow in given)
    near = settlement_inputs.flows(db, start_at - HOUR, end_at)
    held = grouped((flow for flow in near if flow.end_at > start_at), whose)
    points = {whose(point): point for point in settlement_inputs.points(db)}
    for (zone, name), flows in grouped(given, whose).items():
        own = held.get((zone, name), [])
        ends = [flow.end_at for flow in own]
        for flow in flows:
            replaced = own[bisect_right(ends, flow.start_at) : bisect_right(ends, flow.end_at) + 1]
            replaced = [each for each in replaced if each.start_at < flow.end_at]
            if exchange.report.count(replaced or None, [flow]):
                exchange.old.update(replaced)
                exchange.new.append(flow)
        exchange.points.append(_extended(points.get((zone, name)), flows))
        if name and (zone, "") in held:
            exchange.report.warn(f"point {name} is added to the load{in_zone(zone)} that names no point")
    return exchange


def _extended(point: Point | None, flows: Sequence[Flow]) -> Point:
    first, last = flows[0], flows[-1]
    given = Point(first.zone, first.point, first.start_at, last.end_at, last.energy)
    if point is None:
        return given
    latest = given if given.end_at >= point.end_at else point
    return latest._replace(start_at=min(point.start_at, given.start_at))


def import_profiles(instance: Instance, source: Source, actor: str) -> Report:
    _check_electric(instance)
    table = TimedTable(instance, source, _WeightRow)
    file = table.file

    def profile_class(cell: str) -> str:
        if (name := _read_name(cell)) in (FLAT, NET):
            raise BadValue(f"{name} is built in; give the shape another name")
        return name

    given: dict[str, list[_Period]] = {}
    readers: Readers = {"profile_class": profile_class, "weight": partial(read_quantity, file.spelling)}
    for line, span, row in table.rows(readers):
        if span.end_at - span.start_at > _LONGEST_WEIGHT:
            file.problems.add(line, "the period lasts over ten years")
        given.setdefault(row.profile_class, []).append(_Period(*span, plain(row.weight)))
    file.problems.check()
    with file.write(instance) as db:
        for name, periods in given.items():
            old = settlement_inputs.weights(db, name)
            held = [_Period(each.start_at, each.end_at, each.weight) for each in old]
            new = {Weight(name, *period) for period in _overlaid(held, periods, file.report)}
            settlement_inputs.replace_weights(db, name, set(old) - new, new - set(old))
        _log(instance, db, actor, "profiles imported", file.report)
    return file.report


def import_loss_factors(instance: Instance, source: Source, actor: str) -> Report:
    _check_electric(instance)
    file = TableImport(source, _LossRow, headed=["end"], units=all_in("%", "percent"))
    spelling = file.spelling

    def percent(cell: str) -> Decimal:
        if not -100 < (number := spelling.number(cell.removesuffix("%").strip())) < 100:
            raise BadValue(f"{shown(cell)} is not a percentage of load")
        return number or abs(number)

    readers = {"loss_class": _read_name, "start": spelling.day, "end": spelling.day, "percent": percent}
    given: dict[str, list[_Period]] = {}
    for line, row in sorted(file.rows(readers), key=lambda lined: lined[1]):
        last = min(row.end, date.max - DAY)
        period = _Period(row.start.toordinal(), last.toordinal() + 1, plain(row.percent))
        own = given.setdefault(row.loss_class, [])
        if last < row.start:
            file.problems.add(line, "the period ends before it starts")
        elif not own or own[-1].end <= period.start:
            own.append(period)
        elif own[-1].value == period.value:
            own[-1] = own[-1]._replace(end=max(own[-1].end, period.end))
        else:
            file.problems.add(line, f"it overlaps another percentage for {row.loss_class} in this file")
    file.problems.check()
    with file.write(instance) as db:
        old = grouped(settlement_inputs.every_loss_factor(db), attrgetter("loss_class"))
        for name, periods in given.items():
            held = [_Period(f.start.toordinal(), f.end.toordinal(), f.percent) for f in old.get(name, [])]
            factors = [
                LossFactor(name, date.fromordinal(each.start), date.fromordinal(each.end), each.value)
                for each in _overlaid(held, periods, file.report)
            ]
            settlement_inputs.replace_loss_factors(db, name, factors)
        _log(instance, db, actor, "loss factors imported", file.report)
    return file.report


def _overlaid(held: Sequence[_Period], given: Sequence[_Period], report: Report) -> Iterator[_Period]:
    """Those given, and what they leave of those held. Each list is in order, and does not overlap itself."""
    for period in given:
        under = list(_touching(held, period))
        covered = sum(min(each.end, period.end) - max(each.start, period.start) for each in under)
        values = {each.value for each in under}
        is_new = values <= {period.value} and covered < period.end - period.start
        report.count(None if is_new else values, {period.value})
        yield period
    for period in held:
        start = period.start
        for over in _touching(given, period):
            if start < over.start:
                yield _Period(start, over.start, period.value)
            start = over.end
        if start < period.end:
            yield _Period(start, period.end, period.value)


def _touching(periods: Sequence[_Period], period: _Period) -> Iterator[_Period]:
    position = bisect_right(periods, period.start, key=attrgetter("end"))
    while position < len(periods) and periods[position].start < period.end:
        yield periods[position]
        position += 1


def _read_name(cell: str) -> str:
    name = class_name(cell)
    if not name.isprintable() or len(name) > _LONGEST_NAME:
        raise BadValue(f"{shown(cell)} is not a name of up to {_LONGEST_NAME} printable characters")
    return name


def _check_electric(instance: Instance) -> None:
    if settles_gas(instance):
        raise Refused(f"{instance.terms.name} settles gas, which takes temperatures and no such file")


def _log(
    instance: Instance, db: Connection, actor: str, action: str, report: Report, from_at: int = 0
) -> None:
    if report.added or report.changed:
        settlement_inputs.note_change(db, from_at)
    audit_log.record(db, instance.now(db), actor, action, "", added=report.added, changed=report.changed)
