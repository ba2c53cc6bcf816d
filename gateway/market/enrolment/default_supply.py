"""A site's fall to default supply.

It is written into the site's history when asked for, so it takes effect on its day whether or not the
daemon is running. Only the notices wait for that day.
"""

from collections.abc import Iterable, Sequence
from datetime import date

from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.market.enrolment.notices import tell_gained, tell_lost
from gateway.progress import BATCH
from gateway.sites import changes
from gateway.sites.timeline import timelines
from gateway.store import de_enrolments
from gateway.store.database import Connection
from gateway.store.de_enrolments import DeEnrolment, Fall
from gateway.store.sites import Service

DEFAULT = "DEFAULT"


def schedule(instance: Instance, db: Connection, falls: Sequence[Fall]) -> None:
    de_enrolments.add(db, falls)
    changes.start_service(instance, db, _supply(instance, falls))


def call_off(
    instance: Instance,
    db: Connection,
    falls: Sequence[DeEnrolment],
    state: str,
    overtaken_on: date | None = None,
) -> None:
    changes.remove_service(instance, db, _supply(instance, falls))
    de_enrolments.set_state(db, falls, state, overtaken_on)


def bring_back(instance: Instance, db: Connection, falls: Sequence[DeEnrolment]) -> None:
    de_enrolments.set_state(db, falls, de_enrolments.PENDING)
    changes.start_service(instance, db, _supply(instance, falls))


def announce(instance: Instance, db: Connection, outbox: Outbox, today: date) -> None:
    """Tell the default supplier of each site that has fallen to it, and a discontinued retailer likewise."""
    while falls := de_enrolments.due(db, today, BATCH):
        de_enrolments.set_state(db, falls, de_enrolments.DONE)
        tell_gained(db, outbox, instance.settings.default_supplier, _supply(instance, falls), DEFAULT)
        unasked = [fall for fall in falls if fall.reason == de_enrolments.DISCONTINUED]
        known = timelines(db, [fall.site_id for fall in unasked])
        ended = ((known[fall.site_id].service_on(fall.effective - DAY), fall.effective) for fall in unasked)
        tell_lost(outbox, [(service, day) for service, day in ended if service])


def _supply(instance: Instance, falls: Iterable[Fall | DeEnrolment]) -> list[Service]:
    return [Service(fall.site_id, fall.effective, instance.settings.default_supplier) for fall in falls]
