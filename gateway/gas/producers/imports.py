"""Imports producers' contracts, their points' allocation methods, nominations and metered flows."""

from datetime import date
from pathlib import Path
from typing import Any, get_args

from gateway.errors import Refused
from gateway.gas.books import FigureFile, choice_reader, days_of, read_name
from gateway.gas.producers import accounts as producers
from gateway.gas.producers.accounts import (
    BOOK,
    METHODS,
    POINTS,
    Method,
    Producer,
    every_producer,
    producer_terms,
)
from gateway.imports.importing import Report
from gateway.instance.home import Instance
from gateway.store import audit_log, gas_books
from gateway.store.database import Connection
from gateway.tariffs.facts import read_rate
from transactions.cells import DateOrder

_REQUIRED = ("contract_id", "name", "start", "rate", "contract_demand", "receipt_point", "delivery_point")
_NUMBERS = ("contract_years", "priority", "facilities_cost", "letter_of_credit")


def import_producers(
    instance: Instance, path: Path, actor: str, date_order: DateOrder | None = None
) -> Report:
    terms, file = producer_terms(instance), FigureFile(path, _REQUIRED, ("end", *_NUMBERS), date_order)
    new: dict[str, Producer] = {}
    lines: dict[str, int] = {}

    def take(row: Any) -> None:
        producer, longest = Producer(**row), instance.tariff.facts["contract_years"].at_most
        if producer.rate not in terms.rates:
            raise Refused(f"rate: a producer's is one of {', '.join(terms.rates)}")
        if producer.end < producer.start:
            raise Refused("the contract ends before it starts")
        if longest and (producer.contract_years or 0) > longest:
            raise Refused(f"contract_years: the longest term is {longest}")
        if new.setdefault(producer.contract_id, producer) != producer:
            raise Refused(f"line {lines[producer.contract_id]} gives {producer.contract_id} other terms")
        lines[producer.contract_id] = file.line

    readers: dict[str, Any] = dict.fromkeys(("contract_id", "receipt_point", "delivery_point"), read_name)
    readers |= dict.fromkeys(("contract_demand", *_NUMBERS), file.quantity)
    readers |= {
        "name": str,
        "start": file.day,
        "end": file.day,
        "rate": lambda cell: read_rate(instance.tariff, cell),
    }
    file.read(readers, take)
    with instance.database.write() as db:
        held = every_producer(db)
        every = (held | new).values()
        both = {p.receipt_point for p in every} & {p.delivery_point for p in every}
        file.table.problems += [
            (lines[key], f"point {point} cannot both receive and deliver")
            for key, producer in new.items()
            for point in both & {producer.receipt_point, producer.delivery_point}
        ]
        file.check()
        for key, producer in new.items():
            if _differs(file.report, held.get(key), producer):
                gas_books.put_contract(db, BOOK, key, producer.model_dump_json())
                audit_log.record(
                    db, instance.now(db), actor, "producer imported", key, **producer.model_dump()
                )
    return file.report


def import_methods(instance: Instance, path: Path, actor: str, date_order: DateOrder | None = None) -> Report:
    terms, file = (
        producer_terms(instance),
        FigureFile(path, ("point", "start", "method"), ("swing",), date_order),
    )
    new: dict[tuple[str, date], Method] = {}
    with instance.database.write() as db:
        every, held, now = every_producer(db), producers.every_method(db), instance.now(db)

        def take(row: Any) -> None:
            point, method = row["point"], Method(method=row["method"], swing=row.get("swing", ""))
            users = [key for key, p in every.items() if point in (p.receipt_point, p.delivery_point)]
            if method.swing not in (users if method.method == "swing" else [""]):
                raise Refused(
                    "swing: name one of the point's contracts for the swing method, and none otherwise"
                )
            if method.method == "entitlement" and every[users[0]].receipt_point == point:
                raise Refused("entitlement allocates deliveries, not receipts")
            if new.setdefault((point, row["start"]), method) != method:
                raise Refused(f"an earlier line gives {point} another method from {row['start']}")

        readers = {
            "point": choice_reader(_points(db)),
            "method": choice_reader(get_args(producers.MethodName)),
        }
        file.read({**readers, "start": file.day, "swing": read_name}, take)
        file.check()
        agreed = set(held)
        for (point, start), method in new.items():
            if not _differs(file.report, held.setdefault(point, {}).get(start), method):
                continue
            if point in agreed and (start - instance.calendar.day_of(now)).days < terms.method_notice_days:
                file.report.warn(
                    f"{point} changes method on {start}; was {terms.method_notice_days} days' notice given?"
                )
            held[point][start] = method
            gas_books.put_contract(db, POINTS, point, METHODS.dump_json(held[point]).decode())
            audit_log.record(
                db, now, actor, "allocation method imported", point, start=start, **method.model_dump()
            )
    return file.report


def import_nominations(
    instance: Instance, path: Path, actor: str, date_order: DateOrder | None = None
) -> Report:
    producer_terms(instance)
    file = FigureFile(path, ("contract_id", "date", "quantity"), ("end", "delivery_quantity"), date_order)

    def take(row: Any) -> None:
        for day in days_of(row):
            file.put(row["contract_id"], day, producers.NOMINATION, row["quantity"])
            if "delivery_quantity" in row:
                file.put(row["contract_id"], day, producers.DELIVERY_NOMINATION, row["delivery_quantity"])

    with instance.database.write() as db:
        every, numbers = every_producer(db), dict.fromkeys(("quantity", "delivery_quantity"), file.quantity)
        known = {"contract_id": lambda cell: producers.find(every, read_name(cell)).contract_id}
        file.read({**known, "date": file.day, "end": file.day, **numbers}, take)
        return file.store(instance, db, BOOK, actor, "producer nominations")


def import_flows(instance: Instance, path: Path, actor: str, date_order: DateOrder | None = None) -> Report:
    producer_terms(instance)
    file = FigureFile(path, ("point", "date", "quantity"), ("end",), date_order)

    def take(row: Any) -> None:
        for day in days_of(row):
            file.put(row["point"], day, producers.FLOW, row["quantity"])

    with instance.database.write() as db:
        file.read(
            {
                "point": choice_reader(_points(db)),
                "date": file.day,
                "end": file.day,
                "quantity": file.quantity,
            },
            take,
        )
        return file.store(instance, db, POINTS, actor, "point flows")


def _points(db: Connection) -> list[str]:
    return sorted(
        {point for p in every_producer(db).values() for point in (p.receipt_point, p.delivery_point)}
    )


def _differs(report: Report, old: object, new: object) -> bool:
    report.added += old is None
    report.changed += old is not None and old != new
    report.unchanged += old == new
    return old != new
