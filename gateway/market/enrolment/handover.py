"""Days that change hands after their reads were sent. `sites.changes` has them billed again."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import date

from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.meter.delivery import deliver
from gateway.meter.shares import Shares
from gateway.sites.timeline import timelines
from gateway.store import reads
from gateway.store.database import Connection
from gateway.store.reads import Read


@contextmanager
def reads_follow(
    instance: Instance, db: Connection, outbox: Outbox, site_ids: Collection[str], since: date
) -> Iterator[None]:
    """Cancel and send again each read from `since` whose retailers or shares change within the block."""
    start_of = instance.calendar.start_of
    sent = reads.overlapping(db, site_ids, start_of(since)) if start_of(since) <= instance.now(db) else {}
    if not sent:
        yield
        return
    before = timelines(db, sent)
    yield
    after = timelines(db, sent)
    moved = []
    for site_id, own in sent.items():
        old = Shares(instance.calendar, instance.tariff, before[site_id])
        new = Shares(instance.calendar, instance.tariff, after[site_id])
        moved += [read for read in own if _as_sent(old, read) != _as_sent(new, read)]
    deliver(instance, outbox, moved, before, cancelled=True)
    deliver(instance, outbox, moved, after)


def _as_sent(shares: Shares, read: Read) -> list[tuple[str, Read]]:
    """Each retailer with its part of a read."""
    starts = [shares.calendar.start_of(service.start) for service in shares.timeline.service]
    ends = [*starts[1:], reads.END_OF_TIME]
    return [
        (service.retailer_id, shares.part(read, start_at, end_at))
        for service, start_at, end_at in zip(shares.timeline.service, starts, ends, strict=True)
        if start_at < read.end_at and end_at > read.start_at
    ]
