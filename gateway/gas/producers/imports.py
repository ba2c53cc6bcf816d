"""Imports producers' contracts, their points' allocation methods, nominations and metered flows."""

from datetime import date
from decimal import Decimal
from functools import partial
from typing import NamedTuple, get_args

from gateway.errors import Refused
from gateway.gas.figure_file import FigureFile, days_of
from gateway.gas.producers import accounts
from gateway.gas.producers.accounts import BOOK, POINTS, Method, Producer, every_producer, producer_terms
from gateway.gas.quantities import gas_day
from gateway.imports.importing import Report
from gateway.imports.measures import all_in
from gateway.imports.readers import choice_reader, read_name
from gateway.imports.source import Source
from gateway.instance.home import Instance
from gateway.store import audit_log, gas_books
from gateway.tariffs.facts import read_rate
from rating.balancing import ZERO

_NAMES = ("contract_id", "receipt_point", "delivery_point")
_NUMBERS = ("contract_demand", "contract_years", "priority", "facilities_cost", "letter_of_credit")


class _Contract(NamedTuple):
    contract_id: str
    name: str
    start: date
    rate: str
    contract_demand: Decimal
    receipt_point: str
    delivery_point: str
    end: date = date.max
    contract_years: Decimal | None = None
    priority: Decimal | None = None
    facilities_cost: Decimal = ZERO
    letter_of_credit: Decimal = ZERO


class _Method(NamedTuple):
    point: str
    start: date
    method: accounts.MethodName
    swing: str = ""


class _Nomination(NamedTuple):
    contract_id: str
    date_: date
    quantity: Decimal
    end: date | None = None
    delivery_quantity: Decimal | None = None


class _Flow(NamedTuple):
    point: str
    date_: date
    quantity: Decimal
    end: date | None = None
    heat: Decimal | None = None


def import_producers(instance: Instance, source: Source, actor: str) -> Report:
    units = all_in(instance.tariff.unit, "contract_demand", facilities_cost="$", letter_of_credit="$")
    terms, file = producer_terms(instance), FigureFile(source, _Contract, units)
    new: dict[str, Producer] = {}
    lines: dict[str, int] = {}
    readers = {**dict.fromkeys(_NAMES, read_name), **dict.fromkeys(_NUMBERS, file.quantity)}
    for line, row in file.rows({**readers, "name": str, "rate": partial(read_rate, instance.tariff)}):
        with file.problems.at(line):
            producer, longest = Producer(**row._asdict()), instance.tariff.facts["contract_years"].at_most
            if row.rate not in terms.rates:
                raise Refused(f"rate: a producer's is one of {', '.join(terms.rates)}")
            if row.end < row.start:
                raise Refused("the contract ends before it starts")
            if longest and (row.contract_years or 0) > longest:
                raise Refused(f"contract_years: the longest term is {longest}")
            if new.setdefault(row.contract_id, producer) != producer:
                raise Refused(f"line {lines[row.contract_id]} gives {row.contract_id} other terms")
            lines[row.contract_id] = line
    with file.write(instance) as db:
        held, now = every_producer(db), instance.now(db)
        every = (held | new).values()
        both = {p.receipt_point for p in every} & {p.delivery_point for p in every}
        for key, producer in new.items():
            for point in both & producer.points:
                file.problems.add(lines[key], f"point {point} cannot both receive and deliver")
            if file.report.count(held.get(key), producer):
                gas_books.put_contract(db, BOOK, key, producer.model_dump_json())
                audit_log.record(db, now, actor, "producer imported", key, **producer.model_dump())
    return file.report


def import_methods(instance: Instance, source: Source, actor: str) -> Report:
    notice_days, file = producer_terms(instance).method_notice_days, FigureFile(source, _Method)
    new: dict[tuple[str, date], Method] = {}
    with file.write(instance) as db:
        every, held = every_producer(db), accounts.every_method(db)
        points, methods = (
            choice_reader(accounts.points_of(every)),
            choice_reader(get_args(accounts.MethodName)),
        )
        for line, row in file.rows({"point": points, "method": methods, "swing": read_name}):
            with file.problems.at(line):
                method = _method(row, [p for p in every.values() if row.point in p.points])
                if new.setdefault((row.point, row.start), method) != method:
                    raise Refused(f"an earlier line gives {row.point} another method from {row.start}")
        agreed = set(held)
        for (point, start), method in new.items():
            if not file.report.count(held.setdefault(point, {}).get(start), method):
                continue
            if point in agreed and (start - gas_day(instance, db)).days < notice_days:
                file.report.warn(f"{point} changes method on {start}; was {notice_days} days' notice given?")
            held[point][start] = method
            gas_books.put_contract(db, POINTS, point, accounts.METHODS.dump_json(held[point]).decode())
            detail = {"start": start, **method.model_dump()}
            audit_log.record(db, instance.now(db), actor, "allocation method imported", point, **detail)
    return file.report


def _method(row: _Method, users: list[Producer]) -> Method:
    if row.swing not in ([user.contract_id for user in users] if row.method == "swing" else [""]):
        raise Refused("swing: name one of the point's contracts for the swing method, and none otherwise")
    if row.method == "entitlement" and users[0].receipt_point == row.point:
        raise Refused("entitlement allocates deliveries, not receipts")
    return Method(method=row.method, swing=row.swing)


def import_nominations(instance: Instance, source: Source, actor: str) -> Report:
    producer_terms(instance)
    file = FigureFile(source, _Nomination, all_in(instance.tariff.unit, "quantity", "delivery_quantity"))
    with instance.database.read() as db:
        every = every_producer(db)
        known = {"contract_id": lambda cell: accounts.find(every, read_name(cell)).contract_id}
        for line, row in file.rows({**known, "delivery_quantity": file.quantity}):
            figures = {accounts.NOMINATION: row.quantity}
            if row.delivery_quantity is not None:
                figures[accounts.DELIVERY_NOMINATION] = row.delivery_quantity
            with file.problems.at(line):
                file.put(line, row.contract_id, days_of(row.date_, row.end), figures)
    return file.keep(instance, BOOK, actor, "producer nominations")


def import_flows(instance: Instance, source: Source, actor: str) -> Report:
    producer_terms(instance)
    file = FigureFile(source, _Flow, all_in(instance.tariff.unit, "quantity"))
    with instance.database.read() as db:
        points = choice_reader(accounts.points_of(every_producer(db)))
        for line, row in file.rows({"point": points, "heat": file.heat}):
            figures = {accounts.FLOW: row.quantity} | ({accounts.HEAT: row.heat} if row.heat else {})
            with file.problems.at(line):
                file.put(line, row.point, days_of(row.date_, row.end), figures)
    return file.keep(instance, POINTS, actor, "point flows")
