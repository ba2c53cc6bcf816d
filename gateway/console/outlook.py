"""The state of the whole market, which is too costly to work out for every page of a large one."""

import math
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from gateway.compliance.checklist import is_qualified
from gateway.console.settings import ConsoleSettings
from gateway.errors import Refused
from gateway.exchange.capability import Attention, Capability
from gateway.instance.home import Instance
from gateway.operations.status import attention, rank
from gateway.prudential import views
from gateway.store import browsing, journal, mailbox, retailers, sites, worklists
from gateway.store.database import Connection

_CHEAP_SECONDS, _STALEST_SECONDS = 0.15, 60
# A costly outlook is worked out again no sooner than this many times its cost.
_REST = 10
_DAY = 86_400


class Standing(NamedTuple):
    id: str
    name: str
    qualified: bool
    in_default: bool
    default_supplier: bool
    sites: int
    uncollected: int
    last_file: int | None
    quiet: bool


class Outlook(NamedTuple):
    at: int
    attention: list[Attention]
    retailers: list[Standing]
    sites: int
    received: dict[str, int]
    open_orders: int
    shortfalls: Sequence[Mapping[str, object]]


def survey(instance: Instance, settings: ConsoleSettings, capabilities: Sequence[Capability]) -> Outlook:
    with instance.database.read() as db:
        now = instance.now(db)
        standings = list(_standings(instance, db, now, now - settings.quiet_days * _DAY))
        quiet = [
            Attention(
                "notice",
                f"quiet {each.id}",
                f"{each.id} has sent nothing for over {settings.quiet_days} days",
                "Ask whether its connection works",
            )
            for each in standings
            if each.quiet
        ]
        items = sorted(
            attention(instance, db, now, capabilities) + quiet, key=lambda item: rank(item.severity)
        )
        short = [group for group in views.standings(instance, db) if group["shortfall"] != 0]
        return Outlook(
            now, items, standings, sites.count(db), journal.totals(db), worklists.open_orders(db), short
        )


def _standings(instance: Instance, db: Connection, now: int, quiet_since: int) -> Iterator[Standing]:
    served, heard = sites.served_counts(db, instance.calendar.day_of(now)), browsing.last_heard(db)
    waiting = {row.retailer_id: row.files for row in mailbox.uncollected(db)}
    for row in retailers.every(db):
        default = row.id == instance.settings.default_supplier
        yield Standing(
            row.id,
            row.name,
            qualified=is_qualified(instance, db, row.id),
            in_default=row.in_default,
            default_supplier=default,
            sites=served.get(row.id, 0),
            uncollected=waiting.get(row.id, 0),
            last_file=heard[row.id],
            quiet=bool(served.get(row.id)) and not default and (heard[row.id] or row.added_at) < quiet_since,
        )


class Outlooks:
    """A cheap outlook is always fresh. A costly one is reused for up to a minute, and renewed meanwhile."""

    def __init__(
        self, instance: Instance, settings: ConsoleSettings, capabilities: Sequence[Capability]
    ) -> None:
        self._instance, self._settings, self._capabilities = instance, settings, capabilities
        self._surveying = threading.Lock()
        self._held: Outlook | None = None
        self._made, self._cost = -math.inf, 0.0

    def current(self) -> Outlook:
        asked = time.monotonic()
        if self._held and self._cost > _CHEAP_SECONDS and asked - self._made < _STALEST_SECONDS:
            self.prepare(min(_REST * self._cost, _STALEST_SECONDS / 2))
            return self._held
        return self._renew(asked)

    def prepare(self, if_older_than: float = _STALEST_SECONDS / 2) -> None:
        """Start on a new outlook, unless it is cheap enough to wait for."""
        asked = time.monotonic()
        costly = not self._held or self._cost > _CHEAP_SECONDS
        if costly and asked - self._made > if_older_than and not self._surveying.locked():
            threading.Thread(target=self._renew_quietly, args=(asked,), daemon=True).start()

    def _renew(self, asked: float) -> Outlook:
        with self._surveying:
            began = time.monotonic()
            if not self._held or self._made - self._cost < asked:
                self._held = survey(self._instance, self._settings, self._capabilities)
                self._made = time.monotonic()
                self._cost = self._made - began
            return self._held

    def _renew_quietly(self, asked: float) -> None:
        """Once the outlook held is too old, a page meets the same fault and reports it."""
        with suppress(Refused):
            self._renew(asked)
