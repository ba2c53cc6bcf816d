"""What the market offers the rest of the gateway."""

from collections.abc import Iterator, Sequence
from datetime import date

from gateway.deadlines import obligations
from gateway.exchange.capability import Attention, Capability
from gateway.exchange.outbox import LIVE
from gateway.instance.home import Instance
from gateway.market import terms
from gateway.market.customers.information import UCI
from gateway.market.daily import begin_day
from gateway.market.enrolment.de_enrolment import DSR
from gateway.market.enrolment.switches import SRR
from gateway.market.orders import book
from gateway.market.orders.requests import DER, ENR, ROR
from gateway.market.orders.terms import order_terms
from gateway.store import de_enrolments, field_orders, journal, sites
from gateway.store.database import Connection
from gateway.store.field_orders import DISCONNECT, ENERGIZE
from rating.periods import add_months
from transactions.errors import Unreadable
from transactions.names import parse_name

_DAY = 86_400
_NAMED = 5


def _some(names: Sequence[object]) -> str:
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return ", ".join(map(str, names[:_NAMED])) + more


def _orders(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    today = instance.calendar.local(now).date()
    due = [order for order in book.list_orders(instance, db) if order["not_before"] <= today]
    off = [o["order_id"] for o in due if o["work"] == ENERGIZE and o["residential"] is not False]
    critical = [o["order_id"] for o in due if o["work"] == DISCONNECT and o["critical_supply"]]
    held = [o["order_id"] for o in due if o["hold"]]
    withdrawn = [order.id for order in field_orders.withdrawn_since(db, now - _DAY)]
    unpriced = [order.id for order in field_orders.unpriced(db)]
    see = "See `gateway order list`"
    if due:
        yield Attention("notice", "orders open", f"Field orders due: {len(due):,}", see)
    if off:
        yield Attention(
            "warning", "orders to energize", f"Homes wait to be energized: order {_some(off)}", see
        )
    if critical:
        # Naming the orders would tell whose health it is to anyone who gets an alert.
        text = f"Someone depends on a supply that is to be disconnected, in {len(critical)} of the orders"
        remedy = "Find `critical_supply` in `gateway export orders`, and reach the customer first"
        yield Attention("warning", "orders critical", text, remedy)
    if held:
        yield Attention("notice", "orders held", f"On hold: order {_some(held)}", f"{see} for why")
    if withdrawn:
        text = f"Disconnects withdrawn in the last day: order {_some(withdrawn)}"
        yield Attention("warning", "orders withdrawn", text, "Make sure that no crew still holds them")
    if unpriced:
        text = f"The tariff has no price for the fee of order {_some(unpriced)}"
        yield Attention("warning", "orders unpriced", text, "Give it with `gateway order fee`")


def _long_disconnected(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    if rule := order_terms(instance).permanent:
        day = add_months(instance.calendar.day_of(now), -rule.after_months)
        if off := [order.site_id for order in field_orders.still_off(db, instance.calendar.start_of(day))]:
            text = (
                f"Off for over {rule.after_months} months, "
                f"and may become permanent ({rule.section}): {_some(off)}"
            )
            remedy = "To make it so, `gateway order raise SITE --work disconnect --reason permanent`"
            yield Attention("notice", "long disconnected", text, remedy)


def _unanswered(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    """A waiting file has no stored obligation yet, since nothing has opened it."""
    limit = terms.market_terms(instance).enrolment.answer
    for entry in journal.in_states(db, [journal.WAITING], 0):
        if limit and entry.area == LIVE and now > (due := limit.due(instance, entry.received_at)):
            try:
                kind = parse_name(instance.profile, entry.name).layout.name
            except Unreadable:
                continue
            if kind == SRR.kind:
                text = (
                    f"Missed: {terms.ENROLMENT_ANSWER} owed to {entry.retailer_id} for {entry.name}, "
                    f"due {instance.calendar.show(due)} (section {limit.section})"
                )
                yield Attention("urgent", f"unanswered {entry.arrival}", text, "Start `gateway serve`")


def _discontinuances(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    for notice in de_enrolments.every_discontinuance(db):
        if notice.effective > instance.calendar.day_of(now):
            text = f"The sites of {notice.retailer_id} fall to default supply on {notice.effective}"
            remedy = "Tell the customers. `gateway retailer reinstate` withdraws the notice"
            yield Attention("warning", f"discontinuance {notice.retailer_id}", text, remedy)


def _histories(instance: Instance, db: Connection) -> Iterator[str]:
    return (f"site {site_id} has no retailer or no rate" for site_id in sites.without_history(db))


def _departures(instance: Instance, db: Connection) -> Iterator[str]:
    for site_id in de_enrolments.without_default_supply(db, instance.settings.default_supplier):
        yield f"site {site_id} was de-enrolled, and has no default supply from that day"
    ended = de_enrolments.every_discontinuance(db)
    served = sites.served_counts(db, date.max) if ended else {}
    for notice in ended:
        if count := served.get(notice.retailer_id):
            yield f"{notice.retailer_id} is discontinued, and {count} sites remain with it"


MARKET = Capability(
    handlers=[SRR, DSR, ENR, DER, ROR, UCI],
    jobs={"begin the market day": begin_day},
    attention=[obligations.attention, _unanswered, _orders, _long_disconnected, _discontinuances],
    audits={
        "every site has a retailer and a rate": _histories,
        "every site that left its retailer has default supply": _departures,
    },
)
