"""What the market offers the rest of the gateway."""

from collections.abc import Iterator
from datetime import date

from gateway.deadlines import obligations
from gateway.exchange.capability import Attention, Capability
from gateway.exchange.outbox import LIVE
from gateway.imports import row_steps, steps
from gateway.instance.home import Instance
from gateway.market import site_steps, terms
from gateway.market.customers.information import UCI
from gateway.market.daily import begin_day
from gateway.market.enrolment.de_enrolment import DSR
from gateway.market.enrolment.switches import SRR
from gateway.market.orders import attention
from gateway.market.orders.access import VISITS
from gateway.market.orders.field_import import RESULTS
from gateway.market.orders.requests import DER, ENR, ROR
from gateway.sites.changes import states_astray
from gateway.store import de_enrolments, journal, sites
from gateway.store.database import Connection
from transactions.errors import Unreadable
from transactions.names import parse_name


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
    jobs={
        "begin the market day": begin_day,
        "abandoned site imports": site_steps.STEPS.settle_abandoned,
        "abandoned order imports": RESULTS.steps.settle_abandoned,
        "abandoned visit imports": VISITS.steps.settle_abandoned,
    },
    attention=[
        obligations.attention,
        _unanswered,
        attention.open_orders,
        attention.long_disconnected,
        attention.without_access,
        _discontinuances,
        steps.unfinished,
        row_steps.left_out,
    ],
    audits={
        "every site has a retailer and a rate": _histories,
        "every site's rate, facts and supply follow from its dated changes": states_astray,
        "every site that left its retailer has default supply": _departures,
    },
)
