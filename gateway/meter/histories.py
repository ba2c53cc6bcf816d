"""Loads as much of some sites' histories as their reads need."""

from collections.abc import Collection, Iterable

from gateway.instance.home import Instance
from gateway.meter.shares import Shares
from gateway.sites.timeline import timelines
from gateway.store import sites
from gateway.store.database import Connection
from gateway.store.reads import Read


class Histories:
    """Most reads need only their site's retailers. The whole timeline is for dividing one."""

    def __init__(self, instance: Instance, db: Connection, site_ids: Collection[str]) -> None:
        self._instance = instance
        self._db = db
        self.service = sites.service_of(db, sorted(site_ids))
        self.shares: dict[str, Shares] = {}

    def load(self, site_ids: Iterable[str]) -> None:
        if missing := set(site_ids) - self.shares.keys():
            for site_id, timeline in timelines(self._db, missing).items():
                self.shares[site_id] = Shares(self._instance.calendar, self._instance.tariff, timeline)

    def load_for(self, reads: Iterable[Read]) -> None:
        """For those that begin before their site's latest retailer did."""
        start_of = self._instance.calendar.start_of
        self.load(
            read.site_id for read in reads if read.start_at < start_of(self.service[read.site_id][-1].start)
        )

    def at_switches(self, reads: Iterable[Read]) -> list[Read]:
        """Those that begin or end as their site changes hands."""
        start_of = self._instance.calendar.start_of
        switches = {
            site_id: {start_of(service.start) for service in own[1:]}
            for site_id, own in self.service.items()
            if len(own) > 1
        }
        return [r for r in reads if r.site_id in switches and switches[r.site_id] & {r.start_at, r.end_at}]
