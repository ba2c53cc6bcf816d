"""A made-up market in a database of its own, where the live rules decide a test file."""

import copy
import io
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

from gateway.compliance import made_up_bills, made_up_settlement
from gateway.compliance.live_rules import HANDLERS
from gateway.compliance.plan import BILL_FILE, HISTORY, SETTLED_HOURS, field_names, typed
from gateway.compliance.scenario import Scenario
from gateway.exchange.folders import Folders
from gateway.exchange.outbox import LIVE, Outbox
from gateway.exchange.processor import Processor
from gateway.instance.home import CLOCK_OFFSET, Instance, Version
from gateway.sites.changes import add_sites
from gateway.sites.timeline import Timeline
from gateway.store import blobs, counters, formats, journal, mailbox, requests, retailers
from gateway.store.database import Connection
from gateway.store.scratch import scratch_database
from gateway.store.sites import Service, Site, State
from transactions.offers import DIALS
from transactions.tree_writer import Branch

_HISTORY = timedelta(400)
# The IDs of what is sent come from the live arrival number, so that no two attempts share one.
_FIRST_ID, _IDS_A_FILE = 9 * 10**13, 10**4


class Sent(NamedTuple):
    file: mailbox.File
    content: bytes


class Decided(NamedTuple):
    entry: journal.Entry
    refusals: list[requests.Refusal]


class Playground:
    """It is given no connection to the live database, and shares only the configuration."""

    def __init__(self, instance: Instance, retailer_id: str, scenario: Scenario) -> None:
        self._instance, self._retailer_id, self._scenario = instance, retailer_id, scenario

    def give(self, price: Decimal) -> Scenario:
        """Write the files that the retailer must read. Returns the scenario with what they hold."""
        instance, scenario = self._instance, self._scenario
        kind = scenario.test.given
        with instance.database.write() as db:
            now = instance.now(db)
            if kind == BILL_FILE:
                return made_up_bills.send(instance, db, self._retailer_id, scenario, price, now)
            outbox = Outbox(instance, db, "given", now)
            if kind == SETTLED_HOURS:
                made_up_settlement.send(instance, outbox, self._retailer_id, scenario)
            elif kind:
                self._send_cases(db, outbox, kind)
            outbox.publish()
        return scenario

    def _send_cases(self, db: Connection, outbox: Outbox, kind: str) -> None:
        profile, scenario = self._instance.profile, self._scenario
        for case in scenario.cases:
            values = typed(profile, {scenario.key_field: case.key, **scenario.group_of(case).given})
            if "request_id" in field_names(profile, kind):
                values["request_id"] = f"T{counters.take(db, 'transaction')[0]}"
            if kind == HISTORY:
                self._send_history(outbox, values)
            else:
                outbox.send_columns(
                    self._retailer_id, kind, {name: [value] for name, value in values.items()}
                )

    def _send_history(self, outbox: Outbox, values: dict[str, object]) -> None:
        """A file for the site, with one read if the plan gives it any usage."""
        read = {**dict.fromkeys(DIALS), "unit": self._instance.tariff.unit, **values}
        details = [Branch("HU", {name: [value] for name, value in read.items()})] if "usage" in values else []
        outbox.send_tree(self._retailer_id, HISTORY, values, details)

    def decide(self, name: str, content: bytes, used_ids: Collection[str]) -> Decided:
        """`used_ids` are transaction IDs of earlier attempts, which the live rule refuses to see again."""
        instance, me = self._instance, self._retailer_id
        with instance.database.write() as db:
            made_up_bills.book(instance, db, me, self._scenario)
            requests.add(db, me, 0, "", requests.ValueNames((), ()), map(requests.NewRequest, used_ids))
        arrival = Folders(instance, me, LIVE, "test").accept(name, io.BytesIO(content))
        assert arrival
        Processor(instance, HANDLERS, gates=()).drain()
        with instance.database.read() as db:
            return Decided(journal.known(db, arrival), list(requests.refusals_of(db, arrival)))

    def sent(self) -> list[Sent]:
        with self._instance.database.read() as db:
            return [
                Sent(f, b"".join(blobs.chunks(db, f.blob_id)))
                for f in mailbox.waiting(db, self._retailer_id, LIVE, mailbox.DOWNLOAD)
            ]


@contextmanager
def playground(
    live: Instance, retailer_id: str, wants: formats.Formats, scenario: Scenario, arrival: int
) -> Iterator[Playground]:
    # Loaded before the instance is copied, so that every copy shares them.
    size, rate = live.profile.fields["retailer_id"].size, next(iter(live.tariff.rates))
    other, default = [digit * size for digit in "987" if digit * size != retailer_id][:2]
    with scratch_database() as database:
        instance = copy.copy(live)
        instance.use(database)
        instance.profiles = [Version(0, live.profile)]
        instance.settings = live.settings.model_copy(
            update={"sandbox": True, "database": "", "default_supplier": default}
        )
        with database.write() as db:
            now = instance.calendar.instant(scenario.clock)
            counters.put(db, CLOCK_OFFSET, now - int(time.time()))
            counters.put(db, "transaction", _FIRST_ID + arrival * _IDS_A_FILE)
            for each in (retailer_id, other, default):
                retailers.add(db, each, "Test retailer", True, now)
            formats.put(db, retailer_id, wants)
            add_sites(instance, db, _timelines(scenario, rate, {"you": retailer_id, "other": other}))
        yield Playground(instance, retailer_id, scenario)


def _timelines(scenario: Scenario, rate: str, servers: dict[str, str]) -> list[Timeline]:
    since = scenario.clock.date() - _HISTORY
    return [
        Timeline(
            Site(site_id, group.residential, address="", profile_class="", loss_class="", added_on=since),
            [Service(site_id, since, servers[group.served_by])],
            [State(site_id, since, rate, group.energized, facts="")],
        )
        for case in scenario.cases
        if (group := scenario.group_of(case)).served_by in servers
        for site_id in case.site_ids
    ]
