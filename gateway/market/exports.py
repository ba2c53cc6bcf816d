"""Tables for the distributor's other systems."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.market.orders import book
from gateway.market.site_list import every_site
from gateway.progress import Progress, batched, no_progress
from gateway.sites.classes import Classes, class_changes, classes_on
from gateway.sites.timeline import Timeline
from gateway.store import audit_log, de_enrolments, field_orders, sites
from gateway.store.database import Connection
from gateway.tariffs.facts import load_facts

_LAST_DAY = date(2999, 12, 31)
_ORDER_COLUMNS = (
    "order_id", "site_id", "work", "reason", "hold", "not_before", "priority", "address", "residential",
    "critical_supply", "retailer_id", "request_id", "received",
)  # fmt: skip


class Export(NamedTuple):
    header: Sequence[str]
    rows: Iterator[Sequence[object]]


def switches(instance: Instance, db: Connection, first: date | None, last: date | None) -> Export:
    """SRW: each change of retailer dated within the days given, then each correction made within them."""
    if first and last and last < first:
        raise Refused(f"--to {last} is before --from {first}", field="to")
    calendar = instance.calendar
    start, end = first or sites.ALWAYS, (last or _LAST_DAY) + DAY
    today = calendar.day_of(instance.now(db))

    def rows() -> Iterator[Sequence[object]]:
        for row in sites.switches(db, start, end):
            unasked = (
                "default_supply" if row.retailer_id == instance.settings.default_supplier else "amendment"
            )
            cause = "enrolment" if row.request_id else unasked
            yield "SRW", row.site_id, row.start, row.retailer_id, row.previous, cause, row.start > today
        for undone in de_enrolments.undone_between(db, calendar.start_of(start), calendar.start_of(end)):
            day = undone.start
            yield (
                "SRW",
                undone.site_id,
                day,
                undone.restored_to,
                undone.retailer_id,
                "correction",
                day > today,
            )

    return Export(
        ("type", "site_id", "switch_date", "retailer_id", "previous_retailer_id", "cause", "pending"), rows()
    )


def catalogue(
    instance: Instance, db: Connection, on: date | None, progress: Progress = no_progress
) -> Export:
    """The columns are those of `gateway import sites`."""
    day, facts = on or instance.calendar.day_of(instance.now(db)), list(instance.tariff.facts)
    unless_a_fact = [] if "zone" in facts else ["zone"]

    def rows() -> Iterator[Sequence[object]]:
        total = sites.count(db)
        for done, (timeline, classes) in enumerate(_with_classes(db, day), 1):
            site = timeline.site
            served = timeline.service_on(day) or timeline.service[0]
            state = timeline.state_on(day)
            yield (
                site.id,
                state.rate,
                served.retailer_id,
                None if served.start == sites.ALWAYS else served.start,
                site.residential,
                state.energized if on else timeline.energized,
                site.address,
                classes.profile_class,
                classes.loss_class,
                *map(load_facts(state.facts).get, facts),
                *(getattr(classes, name) for name in unless_a_fact),
            )
            progress(done, total)

    header = ("site_id", "rate", "retailer_id", "since", "residential", "energized", "address")
    return Export((*header, "profile_class", "loss_class", *facts, *unless_a_fact), rows())


def _with_classes(db: Connection, day: date) -> Iterator[tuple[Timeline, Classes]]:
    for page in batched(timeline for _, timeline in every_site(db)):
        known = class_changes(db, [timeline.site.id for timeline in page])
        for timeline in page:
            yield timeline, classes_on(timeline.site, known.get(timeline.site.id, []), day)


def open_orders(instance: Instance, actor: str, *, ready: bool = False) -> Export:
    """This names the customer's contact, so it is audited. `ready` leaves out the orders on hold."""
    with instance.database.write() as db:
        listed = field_orders.listed(db)
        rows = [
            (*map(told.get, _ORDER_COLUMNS), order.contact, order.phone, order.message)
            for order, told in zip(listed, book.describe(instance, db, listed), strict=True)
            if not (ready and told["hold"])
        ]
        audit_log.record(db, instance.now(db), actor, "orders exported", orders=len(rows))
    return Export((*_ORDER_COLUMNS, "contact", "phone", "message"), iter(rows))
