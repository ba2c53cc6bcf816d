"""A site's fall to default supply.

It is written into the site's history when asked for, so it takes effect on its day whether or not the
daemon is running. Only the notices wait for that day.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.progress import BATCH
from gateway.sites.service import Served, tell_gained, tell_lost
from gateway.store import de_enrolments, sites
from gateway.store.database import Connection, Row
from gateway.store.de_enrolments import Fall

DEFAULT = "DEFAULT"


def schedule(instance: Instance, db: Connection, falls: Sequence[Fall]) -> None:
    de_enrolments.add(db, falls)
    _supply(instance, db, falls)


def call_off(db: Connection, falls: Sequence[Row], state: str, overtaken_on: date | None = None) -> None:
    sites.remove_service(db, [(fall.site_id, fall.effective) for fall in falls])
    de_enrolments.set_state(db, falls, state, overtaken_on)


def bring_back(instance: Instance, db: Connection, falls: Sequence[Row]) -> None:
    de_enrolments.set_state(db, falls, de_enrolments.PENDING)
    _supply(instance, db, falls)


def announce(instance: Instance, db: Connection, outbox: Outbox, today: date) -> None:
    """Tell the default supplier of each site that has fallen to it, and a discontinued retailer likewise."""
    supplier = instance.settings.default_supplier
    while falls := de_enrolments.due(db, today, BATCH):
        de_enrolments.set_state(db, falls, de_enrolments.DONE)
        tell_gained(db, outbox, supplier, [Served(f.site_id, f.effective, supplier) for f in falls], DEFAULT)
        unasked = [fall for fall in falls if fall.reason == de_enrolments.DISCONTINUED]
        histories = sites.service_of(db, [fall.site_id for fall in unasked])
        lost = defaultdict(list)
        for fall in unasked:
            served = sites.in_force(histories[fall.site_id], fall.effective - DAY)
            lost[fall.retailer_id].append((served, fall.effective))
        for retailer_id, ended in lost.items():
            tell_lost(outbox, retailer_id, ended)


def _supply(instance: Instance, db: Connection, falls: Sequence[Row]) -> None:
    supplier = instance.settings.default_supplier
    sites.add_service(db, [Served(fall.site_id, fall.effective, supplier) for fall in falls])
